#include "io/tables/unit_names.hpp"

#include <numbers>

#include "io/text/strings.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"
#include "support/shown_units.hpp"

namespace sagfit::detail {
namespace {

// In one pass, since every cell that might be a header comes here.
std::string simplified(std::string_view text) {
  using Spelling = std::pair<std::string_view, std::string_view>;
  static constexpr Spelling kSigns[] = {
      {"µ", "u"},
      {"μ", "u"},
      {"Μ", "u"},
      // The micro sign as Windows-1252 shows it: from UTF-8, Japanese, Chinese and Korean files.
      {"Âµ", "u"},
      {"ƒÊ", "u"},
      {"¦Ì", "u"},
      {"£g", "u"},
      {"¥ì", "u"},
      // Russian, and the same from Windows-1251.
      {"град", "deg"},
      {"рад", "rad"},
      {"мк", "u"},
      {"м", "m"},
      {"н", "n"},
      {"с", "c"},
      {"ãðàä", "deg"},
      {"ðàä", "rad"},
      {"ìê", "u"},
      {"ì", "m"},
      {"í", "n"},
      {"ñ", "c"},
      {"微", "u"},
      {"毫", "m"},
      {"纳", "n"},
      {"米", "m"},
      {"弧度", "rad"},
      {"㎜", "mm"},
      {"㎛", "um"},
      {"㎚", "nm"}};
  static constexpr std::pair<std::string_view, std::string_view> kWords[] = {
      {"micro", "u"}, {"milli", "m"},    {"centi", "c"},    {"nano", "n"},     {"meter", "m"},
      {"metre", "m"}, {"radian", "rad"}, {"degree", "deg"}, {"second", "sec"}, {"minute", "min"}};
  constexpr std::size_t kLongestUnit = 40, kShortestWord = 4;
  text = trim(text);
  if (text.size() > kLongestUnit) return "?";
  std::string lower = lower_case(text), name;
  std::erase(lower, ' ');
  for (std::string_view rest = lower; !rest.empty();) {
    const auto is_next = [&](const auto& entry) { return rest.starts_with(entry.first); };
    const auto* sign =
        (rest[0] & 0x80) != 0 ? std::ranges::find_if(kSigns, is_next) : std::end(kSigns);
    const auto* word = rest.size() >= kShortestWord &&
                               std::string_view("mcnrds").find(rest[0]) != std::string_view::npos
                           ? std::ranges::find_if(kWords, is_next)
                           : std::end(kWords);
    if (word != std::end(kWords)) {
      name += word->second;
      rest.remove_prefix(word->first.size());
      if (rest == "s") break;
    } else {
      name += sign != std::end(kSigns) ? sign->second : rest.substr(0, 1);
      rest.remove_prefix(sign != std::end(kSigns) ? sign->first.size() : 1);
    }
  }
  return name;
}

}  // namespace

std::optional<std::string> length_unit(std::string_view text) {
  std::string name = simplified(text);
  if (is_one_of(lower_case(trim(text)), {"micron", "microns", "mikrometer"})) return "um";
  if (is_one_of(name, {"inch", "inches", "zoll", "\"", "\"\"", "''", "″", "”"})) return "in";
  if (metres_per_unit(name)) return name;
  return std::nullopt;
}

std::string required_length_unit(std::string_view text) {
  if (auto unit = length_unit(text)) return *unit;
  fail("{} is not a length unit; use nm, um, mm, cm, m or in", excerpt(text));
}

std::optional<SlopeUnit> slope_unit(std::string_view text) {
  constexpr double kDegree = std::numbers::pi / 180;
  const std::string name = simplified(text);
  if (name == "rad") return SlopeUnit{1, false, true};
  if (is_one_of(name, {"1", "-", "slope", "tan", "none", "unitless", "dimensionless"})) {
    return SlopeUnit{1};
  }
  if (is_one_of(name, {"%", "percent"})) return SlopeUnit{1e-2};
  if (name == "mrad") return SlopeUnit{1e-3, false, true};
  if (is_one_of(name, {"urad", "murad"})) return SlopeUnit{1e-6, false, true};
  if (name == "nrad") return SlopeUnit{1e-9, false, true};
  if (is_one_of(name, {"deg", "°"})) return SlopeUnit{kDegree, true};
  if (is_one_of(name, {"arcmin", "′", "'"})) return SlopeUnit{kDegree / 60, true};
  if (is_one_of(name, {"arcsec", "″", "\"", "\"\"", "''", "”"}))
    return SlopeUnit{kDegree / 3600, true};
  // As NetCDF's conventions write a ratio: mm m-1.
  if (const std::size_t gap = text.find(' '); text.ends_with("-1") && gap < text.size() - 2)
    return slope_unit(
        fmt::format("{}/{}", text.substr(0, gap), text.substr(gap + 1, text.size() - gap - 3)));
  const std::size_t slash = text.find('/');
  if (slash == std::string_view::npos) return std::nullopt;
  const auto rise = metres_per_unit(length_unit(text.substr(0, slash)).value_or(""));
  const auto run = metres_per_unit(length_unit(text.substr(slash + 1)).value_or(""));
  if (rise && run) return SlopeUnit{*rise / *run};
  const bool is_phase = is_phase_unit(text.substr(0, slash));
  if (run && (is_phase || is_waves(text.substr(0, slash))))
    return SlopeUnit{.factor = (is_phase ? 1 / (2 * std::numbers::pi) : 1) / *run,
                     .needs_wavelength = true};
  return std::nullopt;
}

SlopeUnit required_slope_unit(std::string_view text) {
  if (const auto unit = slope_unit(text)) return *unit;
  fail(
      "{} is not a slope unit; use rad, mrad, urad, nrad, deg, arcmin, arcsec or a ratio like "
      "um/mm or waves/mm",
      excerpt(text));
}

double length_in(const Length& length, const std::string& unit) {
  if (length.unit.empty()) return length.value;
  return convert_length({length.value, required_length_unit(length.unit)},
                        required_length_unit(unit));
}

bool is_waves(std::string_view text) {
  return is_one_of(simplified(text), {"wave", "waves", "wv", "λ", "lambda"});
}

bool is_phase_unit(std::string_view text) {
  return simplified(text) == "rad";
}

bool is_pixel_unit(std::string_view text) {
  return is_one_of(simplified(text), {"px", "pix", "pixel", "pixels"});
}

bool is_known_unit(std::string_view text) {
  // No unit but "1" has a digit, and most cells that are tried are numbers.
  if (std::ranges::any_of(text, is_digit)) return trim(text) == "1";
  return length_unit(text) || slope_unit(text) || is_pixel_unit(text) || is_waves(text);
}

}  // namespace sagfit::detail
