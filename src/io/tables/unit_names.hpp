#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "sagfit/units.hpp"

namespace sagfit::detail {

inline constexpr double kMmPerMetre = 1e3;

/// One of nm, um, mm, cm, m and in, from any usual spelling.
std::optional<std::string> length_unit(std::string_view text);
/// The same for a unit that the user gave; an Error if it is none.
std::string required_length_unit(std::string_view text);

/// convert_length for any usual spelling.
double length_in(const Length& length, const std::string& unit);

struct SlopeUnit {
  double factor = 1;
  /// If so, the slope is the tangent of factor times the value.
  bool is_angle = false;
  /// Radians and their parts are taken as slopes, unless the user says that they are angles.
  bool may_be_angle = false;
  /// If so, the factor is per metre of wavelength.
  bool needs_wavelength = false;
  bool is_plain() const { return factor == 1 && !is_angle && !needs_wavelength; }
  bool operator==(const SlopeUnit& other) const {
    return factor == other.factor && is_angle == other.is_angle &&
           needs_wavelength == other.needs_wavelength;
  }
};

std::optional<SlopeUnit> slope_unit(std::string_view text);
SlopeUnit required_slope_unit(std::string_view text);

bool is_waves(std::string_view text);
bool is_pixel_unit(std::string_view text);
bool is_known_unit(std::string_view text);

/// Radians, which for a height are those of a phase.
bool is_phase_unit(std::string_view text);

}  // namespace sagfit::detail
