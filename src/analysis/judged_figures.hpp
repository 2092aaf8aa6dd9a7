#pragma once

#include <array>
#include <string>
#include <string_view>

#include "sagfit/analysis.hpp"

namespace sagfit::detail {

/// What a figure is about, which decides its unit and the warnings that undermine it.
enum FigureKind : unsigned {
  kHeight = 1,
  kSlope = 2,
  kBandHeight = 4,
  kBandSlope = 8,
  kRadius = 16,
  kDecentre = 32,
  kTilt = 64,
};

/// A figure that can have a tolerance. Its limit is in one of the two members.
struct JudgedFigure {
  std::string_view name, words;
  FigureKind kind;
  std::optional<Length> Tolerances::*length = nullptr;
  std::optional<double> Tolerances::*number = nullptr;

  bool is_limited(const Tolerances& t) const {
    return length != nullptr ? (t.*length).has_value() : (t.*number).has_value();
  }
};

/// In the order of the checks.
inline constexpr auto kJudgedFigures = std::to_array<JudgedFigure>({
    {"pv", "Peak to valley", kHeight, &Tolerances::pv},
    {"rms", "Rms", kHeight, &Tolerances::rms},
    {"slope", "Rms slope", kSlope, nullptr, &Tolerances::slope_rms},
    {"tangential", "Tangential rms slope", kSlope, nullptr, &Tolerances::tangential},
    {"sagittal", "Sagittal rms slope", kSlope, nullptr, &Tolerances::sagittal},
    {"band", "Rms in the band", kBandHeight, &Tolerances::band_rms},
    {"band_slope", "Rms slope in the band", kBandSlope, nullptr, &Tolerances::band_slope_rms},
    {"power", "Power", kHeight, &Tolerances::power},
    {"irregularity", "Irregularity", kHeight, &Tolerances::irregularity},
    {"rii", "Rotationally invariant irregularity", kHeight, &Tolerances::rii},
    {"rms_t", "Total rms deviation", kHeight, &Tolerances::rms_t},
    {"rms_i", "Rms irregularity", kHeight, &Tolerances::rms_i},
    {"rms_a", "Rms asymmetry", kHeight, &Tolerances::rms_a},
    {"decentre", "Decentre", kDecentre, &Tolerances::decentre},
    {"tilt", "Tilt", kTilt, nullptr, &Tolerances::tilt},
    {"radius", "Radius error", kRadius, &Tolerances::radius},
    {"radius_y", "Radius error along y", kRadius, &Tolerances::radius},
});

/// A check that the caller made up counts as a height.
inline const JudgedFigure& figure_of(const Check& check) {
  for (const JudgedFigure& figure : kJudgedFigures) {
    if (figure.name == check.figure) return figure;
  }
  return kJudgedFigures[0];
}

}  // namespace sagfit::detail
