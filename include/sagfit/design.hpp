#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sagfit/fit.hpp"
#include "sagfit/trace.hpp"

namespace sagfit {

/// A ray from the source, and the system's (x, y) at which it should land on the last element.
struct LandingTarget {
  Ray ray{};
  Vec2 landing{};
};

/// A ray from the source, and what it should do at the last element, however that stands.
struct RayTarget {
  enum class Kind {
    point,      ///< pass through (x, y, z), in the system's axes
    own_point,  ///< land at (x, y) in the element's own axes; z is not read
    /// Leave along this vector, in the system's axes. The landing error is the angle times the
    /// distance from the unknown element to the last.
    direction
  };
  Kind kind = Kind::point;
  Ray ray{};
  Vec3 wanted{};
};

/// Kim's exposure case. Light through one aperture of the mask should land at `point` on the last
/// element, and with the system as given it lands at point + error.
struct LandingError {
  Vec2 point{}, error{};
};

struct DesignOptions {
  /// The rms landing error that counts as reaching the targets; by default 0.1 um.
  std::optional<double> tolerance{};
  int max_passes = 30;
  /// For each fit. The pins and the unit come from the system.
  FitOptions fit{};
  /// How a warning names a target, given its index from 0. By default as "sample 7".
  std::function<std::string(std::size_t)> name_target{};
  /// Multiply the targets' squared landing errors. Empty means 1, and 0 leaves a target out.
  std::vector<double> weights{};
};

/// The weighted landing error of the rays that arrive, and the number that do not.
struct DesignPass {
  double rms = 0, largest = 0;
  std::size_t lost = 0;
};

struct Design {
  /// The best surface found, in the element's own axes. If it misses the tolerance, its summary
  /// has the warning `targets_not_reached`.
  Reconstruction lens;
  /// The first entry is for the system as given.
  std::vector<DesignPass> passes{};
  std::size_t best_pass = 0;
  /// Actual minus wanted landing with the best surface, for each target; NaN if it was left out.
  /// Its length is the distance in the last surface. It points as in the system's x and y where the
  /// targets are given so, and as in the surface's own axes otherwise.
  std::vector<Vec2> errors{};
  /// Whether the rms landing error at the targets is within the tolerance. The summary's `landing`
  /// also has the estimate between them.
  bool reached = false;
  /// For each pass, in words, why it is the result or is not.
  std::vector<std::string> remarks{};
};

/// Finds the shape of element `unknown` (from 0), and holds the height that it has on the axis. A
/// flat will do as its shape. Throws Error if the passes diverge, and SampleError for a target that
/// no surface z(x, y) can meet.
Design design_surface(const System& system, std::size_t unknown,
                      std::span<const LandingTarget> targets, const DesignOptions& options = {});

/// The same for points in space, points in the last element's own axes, and directions.
Design design_surface(const System& system, std::size_t unknown, std::span<const RayTarget> targets,
                      const DesignOptions& options = {});

/// The same for rays through fixed apertures of the element `mask`.
Design design_surface(const System& system, std::size_t unknown, std::size_t mask,
                      std::span<const LandingError> errors, const DesignOptions& options = {});

}  // namespace sagfit
