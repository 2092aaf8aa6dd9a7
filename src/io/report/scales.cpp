#include "io/report/scales.hpp"

#include <algorithm>
#include <cmath>

#include "sagfit/units.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

std::string quantity(double value, const ShownUnit& unit) {
  if (!std::isfinite(value)) return std::isnan(value) ? "unknown" : "infinite";
  return fmt::format("{:.4g} {}", value * unit.factor, unit.name);
}

}  // namespace

ShownUnit shown_length_unit(const std::string& unit, double size) {
  const auto metres = metres_per_unit(unit);
  if (!metres) return {unit};
  if (!(std::abs(size) > 0)) return {unit == "um" ? "µm" : unit};
  for (const auto& [name, length] : {std::pair{"m", 1.0}, {"mm", 1e-3}, {"µm", 1e-6}}) {
    if (std::abs(size) * *metres >= length) return {name, *metres / length};
  }
  return {"nm", *metres / 1e-9};
}

ShownUnit shown_slope_unit(double size) {
  if (size >= 1e-3) return {"mrad", 1e3};
  return size >= 1e-6 ? ShownUnit{"µrad", 1e6} : ShownUnit{"nrad", 1e9};
}

std::string length_text(double value, const std::string& unit) {
  return quantity(value, shown_length_unit(unit, value));
}

std::string slope_text(double value) {
  return quantity(value, shown_slope_unit(value));
}

std::vector<Tick> ticks_between(double low, double high, double characters) {
  const double range = high - low;
  std::vector<Tick> ticks;
  constexpr double kNarrowest = 1e-13;  // labels would not differ
  constexpr double kOnTick = 1e-9;      // an end that is a round number, to rounding, gets its tick
  constexpr int kMostTicks = 102;       // the first step gives up to 100, and the two ends
  if (!std::isnormal(range) || range < kNarrowest * std::abs(high)) return ticks;
  const double decade = std::pow(10, std::floor(std::log10(range / 10)));
  for (const double multiple : {1, 2, 5, 10, 20, 50, 100}) {
    const double step = multiple * decade;
    ticks.clear();
    size_t longest = 0;
    const double first = std::ceil(low / step - kOnTick);
    for (int k = 0; k < kMostTicks && (first + k) * step <= high + kOnTick * range; ++k) {
      const double value = (first + k) * step + 0.0;
      ticks.push_back({(value - low) / range, fmt::format("{:.13g}", value)});
      longest = std::max(longest, ticks.back().label.size());
    }
    if (characters * step / range >= std::max(7.0, static_cast<double>(longest) + 3)) break;
  }
  return ticks;
}

Colour colour_at(double t, bool is_diverging) {
  using Stops = std::array<Colour, 7>;
  constexpr Stops kRising = {{{68, 1, 84},
                              {68, 57, 131},
                              {49, 104, 142},
                              {33, 145, 140},
                              {53, 183, 121},
                              {144, 215, 67},
                              {253, 231, 37}}};
  constexpr Stops kDiverging = {{{16, 58, 120},
                                 {56, 124, 186},
                                 {156, 198, 226},
                                 {247, 246, 242},
                                 {250, 200, 134},
                                 {222, 126, 36},
                                 {128, 58, 8}}};
  const Stops& stops = is_diverging ? kDiverging : kRising;
  const double place = std::clamp(t, 0.0, 1.0) * 6;
  const size_t below = std::min<size_t>(static_cast<size_t>(place), 5);
  Colour colour{};
  for (size_t k = 0; k < 3; ++k) {
    colour[k] = static_cast<std::uint8_t>(std::lround(
        std::lerp(stops[below][k], stops[below + 1][k], place - static_cast<double>(below))));
  }
  return colour;
}

}  // namespace sagfit::detail
