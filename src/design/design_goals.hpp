#pragma once

#include <span>
#include <vector>

#include "design/destination.hpp"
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

/// Each target has a ray that is the same whatever shape the unknown surface has.
class DesignGoals {
 public:
  virtual ~DesignGoals() = default;
  std::size_t size() const { return destinations_.size(); }
  /// That ray, which heads for the surface.
  const Ray& fixed_ray(std::size_t target) const { return fixed_rays_[target]; }
  const Destination& destination(std::size_t target) const { return destinations_[target]; }

  /// At a point of the fixed ray. `near` is one like it, if any is known. Throws SampleError if no
  /// ray would do.
  virtual Deflection wanted_at(const Sequence& stages, std::size_t target, Vec3 point,
                               const Deflection* near) const = 0;
  /// A SampleError that says why the fixed ray does not meet the surface.
  [[noreturn]] virtual void fail_on_miss(const Sequence& stages, std::size_t target) const = 0;
  /// The target's ray on the last stage.
  virtual TracedRay traced(const Sequence& stages, std::size_t target) const = 0;
  /// Actual minus wanted landing; NaN if the ray is lost.
  Vec2 landing_error(const Sequence& stages, std::size_t target) const;

 protected:
  void add(const Ray& fixed, const Destination& destination);

 private:
  std::vector<Ray> fixed_rays_;
  std::vector<Destination> destinations_;
};

/// Fixed rays from the source.
class LaunchGoals : public DesignGoals {
 public:
  LaunchGoals(const Sequence& stages, std::size_t unknown, std::span<const LandingTarget> targets);
  LaunchGoals(const Sequence& stages, std::size_t unknown, std::span<const RayTarget> targets);
  Deflection wanted_at(const Sequence& stages, std::size_t target, Vec3 point,
                       const Deflection* near) const override;
  [[noreturn]] void fail_on_miss(const Sequence& stages, std::size_t target) const override;
  TracedRay traced(const Sequence& stages, std::size_t target) const override;
  const Ray& launch(std::size_t target) const { return launches_[target]; }

 private:
  void add_launch(const Sequence& stages, Ray ray, const Destination& destination);

  std::size_t unknown_;
  std::vector<Ray> launches_;
};

/// Fixed apertures in a mask: each, with its wanted landing, fixes a ray on the panel's side.
class MaskGoals : public DesignGoals {
 public:
  MaskGoals(const Source& source, const Sequence& start, std::size_t unknown, std::size_t mask,
            std::span<const LandingError> errors);
  Deflection wanted_at(const Sequence& stages, std::size_t target, Vec3 point,
                       const Deflection* near) const override;
  [[noreturn]] void fail_on_miss(const Sequence& stages, std::size_t target) const override;
  TracedRay traced(const Sequence& stages, std::size_t target) const override;

 private:
  struct Target {
    Vec3 aperture, first_hit;
  };
  Source source_;
  std::size_t unknown_, mask_;
  std::vector<Target> targets_;
};

}  // namespace sagfit::detail
