#pragma once

// Tables that go with a surface or a system. Lengths that state a unit are converted to that of
// the surface or system, and others are taken to be in it.

#include <functional>

#include "sagfit/design.hpp"
#include "sagfit/io/read.hpp"

namespace sagfit {

/// Where a user finds an entry in its file, such as "line 12". For the index of a SampleError.
using RowPlaces = std::function<std::string(std::size_t index)>;

struct HeightData {
  /// `sigma` is empty if the file has none.
  std::vector<double> x{}, y{}, z{}, sigma{};
  std::vector<Warning> warnings{};
  ReadAs read_as{};

  Heights view() const { return {x, y, z, sigma}; }
};

/// Reads measured heights at any points, for FitOptions::heights.
HeightData read_heights(const std::filesystem::path& path, const std::string& unit = "mm",
                        const ReadOptions& options = {});

struct PointData {
  std::vector<double> x{}, y{};
  std::vector<Warning> warnings{};
};

PointData read_points(const std::filesystem::path& path, const std::string& unit = "mm",
                      const ReadOptions& options = {});

struct CurveData {
  /// Those of x, y and z that the file has, and the points one after another, in x's unit.
  std::vector<std::string> names{};
  std::vector<double> points{};
  std::vector<Warning> warnings{};
  RowPlaces places{};
};

CurveData read_curve_points(const std::filesystem::path& path, const ReadOptions& options = {});

struct RayData {
  std::vector<Ray> rays{};
  std::vector<Warning> warnings{};
  RowPlaces places{};
};

/// What a row leaves out comes from the system's source.
RayData read_rays(const std::filesystem::path& path, const System& system,
                  const ReadOptions& options = {});

struct TargetData {
  /// From `target_x,target_y`, and from `error_x,error_y`. At most one is filled.
  std::vector<LandingTarget> targets{};
  std::vector<LandingError> errors{};
  std::vector<Warning> warnings{};
  RowPlaces places{};
  ReadAs read_as{};
  /// For DesignOptions. Empty if all are 1, and 0 for a row that is masked or has no landing.
  std::vector<double> weights{};
  /// From `target_u,target_v` or `target_l,target_m`; or, beside `targets`, with `target_z`.
  std::vector<RayTarget> ray_targets{};
};

/// Reads any form of the targets of a design.
TargetData read_targets(const std::filesystem::path& path, const SystemFile& system,
                        const ReadOptions& options = {});

}  // namespace sagfit
