#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "sagfit/aperture.hpp"
#include "sagfit/error.hpp"
#include "sagfit/shape.hpp"

namespace sagfit {

/// One surface of a system. Its axes are the system's, tilted and moved to `position`.
struct Element {
  Shape shape{};
  Vec3 position{};
  /// The refractive index after the surface; without one, the medium stays the same.
  std::optional<double> index{};
  bool mirror = false;
  /// Rays further than this from the element's axis miss it.
  std::optional<double> semi_diameter{};
  std::string name{};
  /// Where a fitted shape was measured. A ray outside it goes on, and is marked as extrapolated.
  std::optional<Aperture> aperture{};
  /// In degrees about x, then the new y, then the new z, each right-handed.
  Vec3 tilt{};
};

struct Ray {
  Vec3 position{}, direction{};
};

struct Source {
  enum class Kind { point, collimated };
  Kind kind = Kind::point;
  Vec3 position{};
  /// Of a collimated beam.
  Vec3 direction{0, 0, 1};
  double index = 1;

  /// From a point, the ray with direction cosines (a, b), towards +z. In a collimated beam, the
  /// ray that starts at position + (a, b, 0).
  Ray launch(double a, double b) const;
};

/// Rays meet the elements in order.
struct System {
  Source source{};
  std::vector<Element> elements{};
  std::string unit = "mm";
};

enum class Outcome { ok, miss, total_internal_reflection };

struct TracedRay {
  /// On the last element that the ray met, with its unit direction from there.
  Ray ray{};
  Outcome outcome = Outcome::ok;
  /// The element at which it ended, from 0.
  int element = 0;
  double optical_path = 0;
  /// Whether it met an element outside that element's measured aperture.
  bool is_extrapolated = false;
};

/// `outside_aperture`, for this many extrapolated rays among all.
Warning extrapolation_warning(std::size_t extrapolated, std::size_t rays);

/// A system prepared for tracing. Any number of threads may use one.
class Tracer {
 public:
  explicit Tracer(const System& system);

  TracedRay trace(const Ray& ray) const;
  /// `threads` = 0 uses all cores.
  void trace(std::span<const Ray> rays, std::span<TracedRay> results, int threads = 0) const;

 private:
  struct Data;
  std::shared_ptr<const Data> data_;
};

}  // namespace sagfit
