#pragma once

#include <span>
#include <vector>

#include "optics/sequence.hpp"
#include "sagfit/design.hpp"

namespace sagfit::detail {

/// A SampleError unless it is finite, and not negative.
void check_ray_weight(double weight, std::size_t ray);

/// A point of the unknown surface, and the directions that it should join.
struct Deflection {
  Vec3 point{}, incoming{}, outgoing{};
  /// Of a measured ray: the change of `outgoing` with its spot's x and y, and their weights.
  Vec3 turn_x{}, turn_y{};
  Vec2 weight{};
};

/// What rays should do, or were seen to do. The stages hold the current shape of the unknown
/// surface.
class RayGoals {
 public:
  virtual ~RayGoals() = default;
  virtual std::size_t size() const = 0;
  /// An exact goal that no surface could meet is a SampleError. A measured one is left out.
  virtual bool are_exact() const = 0;
  /// For a bundle of rays from this one on.
  virtual void deflections(const Sequence& stages, std::size_t first,
                           std::span<Deflection> wanted) const = 0;
};

class DesignGoals : public RayGoals {
 public:
  bool are_exact() const override { return true; }
  void deflections(const Sequence& stages, std::size_t first,
                   std::span<Deflection> all) const override;
  /// Throws SampleError if the target's ray cannot be traced.
  virtual Deflection wanted(const Sequence& stages, std::size_t target) const = 0;
  /// The target's ray on the last stage.
  virtual TracedRay traced(const Sequence& stages, std::size_t target) const = 0;
  virtual Vec2 landing(std::size_t target) const = 0;

  /// Actual minus wanted landing; NaN if the ray is lost.
  Vec2 landing_error(const Sequence& stages, std::size_t target) const;
};

/// Fixed rays from the source.
class LaunchGoals : public DesignGoals {
 public:
  LaunchGoals(std::size_t unknown, std::span<const LandingTarget> targets);
  std::size_t size() const override { return targets_.size(); }
  Deflection wanted(const Sequence& stages, std::size_t target) const override;
  TracedRay traced(const Sequence& stages, std::size_t target) const override;
  Vec2 landing(std::size_t target) const override { return targets_[target].landing; }

 private:
  std::size_t unknown_;
  std::vector<LandingTarget> targets_;
};

/// Fixed apertures in a mask: each, with its wanted landing, fixes a ray on the panel's side.
class MaskGoals : public DesignGoals {
 public:
  MaskGoals(const Source& source, const Sequence& start, std::size_t unknown, std::size_t mask,
            std::span<const LandingError> errors);
  std::size_t size() const override { return targets_.size(); }
  Deflection wanted(const Sequence& stages, std::size_t target) const override;
  TracedRay traced(const Sequence& stages, std::size_t target) const override;
  Vec2 landing(std::size_t target) const override { return targets_[target].landing; }

 private:
  struct Target {
    Vec3 aperture;
    Vec2 landing;
    Ray backward;  // leaves the element after the unknown one, towards it
    Vec3 first_hit;
  };
  Source source_;
  std::size_t unknown_, mask_;
  std::vector<Target> targets_;
};

}  // namespace sagfit::detail
