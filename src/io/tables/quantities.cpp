#include "io/tables/quantities.hpp"

#include <cmath>
#include <numbers>

#include "io/tables/unit_names.hpp"
#include "io/text/strings.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

void scale(std::vector<double>& values, double factor) {
  if (factor == 1) return;
  for (double& value : values) value *= factor;
}

void scale_pixels(Table& table, const ReadOptions& options) {
  for (const char* role : {"x", "y"}) {
    if (!table.has(role) || !is_pixel_unit(table.columns[role].unit)) continue;
    if (!options.pitch) fail("{} is in pixels; give the pixel size with --pitch", role);
    scale(table[role], *role == 'x' ? options.pitch->x : options.pitch->y);
    table.columns[role].unit.clear();
    table.used_pitch = true;
  }
  if (options.pitch && !table.used_pitch) {
    table.warnings.push_back({"option_ignored", "--pitch is ignored: the file has coordinates"});
  }
}

// Without a unit of its own, 632.8 would be millimetres.
double small_length(const char* flag, const Length& length, const std::string& unit) {
  constexpr double kLargestBare = 0.1;  // mm: beyond any optical wavelength and any pixel
  const Length whole{length.value, length.unit.empty() ? unit : length.unit};
  if (length.unit.empty() && length_in(whole, "mm") > kLargestBare)
    fail("{} {} would be {} {}; write its unit too, as in 632.8nm or 5.5um", flag, length.value,
         length.value, unit);
  return length_in(whole, unit);
}

std::optional<std::string> stated_length(const Table& table, const std::string& role) {
  if (!table.has(role)) return std::nullopt;
  const std::string& text = table.columns.at(role).unit;
  if (is_one_of(trim(text), {"", "-"})) return std::nullopt;
  if (auto unit = length_unit(text)) return unit;
  if (role == "z" && (is_waves(text) || is_phase_unit(text)))
    fail("z is in {}; give the wavelength with --wavelength",
         is_waves(text) ? "waves" : "radians of phase");
  fail("the unit of {}, {}, is not known; use nm, um, mm, cm, m or in, or overrule it with --unit",
       role, excerpt(text));
}

std::optional<std::string> position_unit(const Table& table) {
  const auto unit = stated_length(table, "x");
  return unit ? unit : stated_length(table, "y");
}

void rescale(Table& table, const Roles& roles, const std::string& assumed,
             const std::string& unit) {
  const auto z_unit = stated_length(table, "z");
  for (const std::string& role : roles) {
    if (!table.has(role)) continue;
    const std::string own =
        stated_length(table, role).value_or(role == "sigma_z" && z_unit ? *z_unit : assumed);
    scale(table[role], length_in({1, own}, unit));
    table.record_unit(role, own);
  }
}

void warn_once(Table& table, Warning warning) {
  const auto is_same = [&](const Warning& other) { return other.message == warning.message; };
  if (std::ranges::none_of(table.warnings, is_same)) table.warnings.push_back(std::move(warning));
}

// `assumed` is the unit of those that state none.
void name_length_doubts(Table& table, const Roles& roles, const std::string& assumed) {
  for (const std::string& role : roles) {
    if (!table.has(role)) continue;
    const Column& column = table.columns.at(role);
    if (column.doubt.place.empty() || !column.unit.empty() ||
        length_unit(column.doubt.unit) == assumed)
      continue;
    warn_once(table,
              {"unit_unclear",
               fmt::format("{} speaks of a unit, but the lengths were read in {}; state each "
                           "column's unit, as in x [um]",
                           column.doubt.place, assumed)});
  }
}

void waves_to_heights(Table& table, const ReadOptions& options, const std::string& unit) {
  if (!table.has("z") || !options.wavelength) return;
  Column& z = table.columns["z"];
  const bool is_phase = is_phase_unit(z.unit);
  if (!z.unit.empty() && !is_waves(z.unit) && !is_phase)
    return ignore_option(table, "--wavelength", "the heights are not in waves");
  const double wavelength = small_length("--wavelength", *options.wavelength, unit);
  scale(z.values, is_phase ? wavelength / (2 * std::numbers::pi) : wavelength);
  if (z.unit.empty() && is_phase_unit(z.doubt.unit))
    table.warnings.push_back(
        {"unit_unclear", z.doubt.place + " speaks of radians, but the heights were read in waves; "
                                         "write Height unit: rad if they are a phase"});
  z.unit = unit;
  table.note(fmt::format("z is in {} of {:.7g} nm",
                         is_phase ? "radians of phase, with a wave" : "waves",
                         length_in({wavelength, unit}, "nm")));
}

// The name of the unit that a role's slopes are taken in; empty for plain numbers.
std::string slope_unit_name(const Table& table, const std::string& role, const Roles& roles,
                            const ReadOptions& options, const std::string& length) {
  if (options.slope_unit) return *options.slope_unit;
  const std::string& text = table.columns.at(role).unit;
  for (const std::string& other : roles) {
    const std::string& theirs = table.columns.at(other).unit;
    if (!text.empty() || theirs.empty() || slope_unit(theirs) == SlopeUnit{}) continue;
    fail("{} is in {} but {} has no unit; state both, or give --slope-unit", other, excerpt(theirs),
         role);
  }
  if (text.empty()) return options.wavelength ? "waves/" + length : options.angles ? "rad" : "";
  if (slope_unit(text)) return text;
  if (options.slope_scale) return "";
  if (is_waves(text))
    fail("{} is in waves, but per what length? Say so, as in --slope-unit waves/mm", role);
  fail(
      "the unit of {}, {}, is not a known unit of slope; give the right one with --slope-unit, or "
      "a factor with --slope-scale",
      role, excerpt(text));
}

void name_slope_doubts(Table& table, const Column& column, const ReadOptions& options,
                       const SlopeUnit& used) {
  if (options.slope_unit && slope_unit(column.unit).value_or(used) != used) {
    warn_once(table, {"unit_overruled", fmt::format("--slope-unit {} overrules the file's {}",
                                                    *options.slope_unit, excerpt(column.unit))});
  }
  if (column.unit.empty() && !options.slope_unit && !options.slope_scale &&
      !column.doubt.place.empty() && slope_unit(column.doubt.unit) != used) {
    warn_once(table,
              {"unit_unclear", column.doubt.place +
                                   " speaks of a unit, but the slopes were read as plain numbers; "
                                   "--slope-unit settles it"});
  }
}

void take_tangents(Table& table, const std::string& role) {
  std::vector<double>& values = table[role];
  for (size_t row = 0; row < values.size(); ++row) {
    if (std::abs(values[row]) >= std::numbers::pi / 2) {
      fail("{}: {} is {:.6g} degrees, and a slope must be under 90", table.place(row), role,
           values[row] * 180 / std::numbers::pi);
    }
    values[row] = std::tan(values[row]);
  }
}

void warn_if_tangent_matters(Table& table, const Roles& roles, const std::string& unit) {
  constexpr double kLargeAngle = 0.02;  // its tangent is 1.3e-4 more: 17 nm of sag in 25 mm
  double largest = 0;
  for (const std::string& role : roles) largest = std::max(largest, largest_size(table[role]));
  if (largest <= kLargeAngle || largest >= std::numbers::pi / 2) return;
  table.warnings.push_back(
      {"angles_as_slopes",
       fmt::format("values in {} were taken as slopes, and the tangent of the largest is {:.2g} % "
                   "more; if they are angles give --angles, and if not, a ratio such as "
                   "--slope-unit mm/m for mrad",
                   unit, 100 * (std::tan(largest) / largest - 1))});
}

}  // namespace

void ignore_option(Table& table, const char* flag, const char* cause) {
  table.warnings.push_back({"option_ignored", fmt::format("{} is ignored: {}", flag, cause)});
}

double pixel_size_in(const Length& size, const std::string& unit) {
  return small_length("--pixel-size", size, unit);
}

double convert_pixels(Column& column, const Length& size, const std::string& unit) {
  const double factor = pixel_size_in(size, unit);
  scale(column.values, factor);
  column.unit = unit;
  return factor;
}

std::string settle_lengths(Table& table, const Roles& roles, const ReadOptions& options) {
  scale_pixels(table, options);
  const std::string asked = required_length_unit(options.unit.value_or("mm"));
  for (const std::string& role : roles) {
    if (!options.unit || !table.has(role)) continue;
    Column& column = table.columns[role];
    if (!length_unit(column.unit) && !is_waves(column.unit) &&
        !(role == "z" && is_phase_unit(column.unit)))
      column.unit.clear();
    if (role != "z") column.doubt = {};
  }
  std::string unit = position_unit(table).value_or(asked);
  if (options.unit && unit != asked) {
    table.warnings.push_back(
        {"option_ignored", fmt::format("--unit {} is ignored: the file is in {}", asked, unit)});
  }
  const std::string& of_pitch = table.pitch_unit.value_or(options.pitch_unit);
  for (const char* role : {"x", "y"}) {
    if (table.used_pitch && table.has(role)) scale(table[role], length_in({1, of_pitch}, unit));
  }
  waves_to_heights(table, options, unit);
  name_length_doubts(table, roles, unit);
  rescale(table, roles, unit, unit);
  return unit;
}

void convert_lengths(Table& table, const Roles& roles, const std::string& unit) {
  const bool states_any = std::any_of(roles.begin(), roles.end(), [&](const std::string& role) {
    return stated_length(table, role).has_value();
  });
  name_length_doubts(table, roles, position_unit(table).value_or(unit));
  for (const std::string& role : roles) table.record_unit(role, unit);
  if (!states_any) return;
  const std::string target = required_length_unit(unit);
  rescale(table, roles, position_unit(table).value_or(target), target);
}

void settle_slopes(Table& table, const Roles& roles, const ReadOptions& options,
                   const std::string& length) {
  std::string taken_as_slopes;
  for (const std::string& role : roles) {
    const std::string name = slope_unit_name(table, role, roles, options, length);
    const SlopeUnit unit = name.empty() ? SlopeUnit{} : required_slope_unit(name);
    name_slope_doubts(table, table.columns[role], options, unit);
    double factor = unit.factor * options.slope_scale.value_or(1);
    if (unit.needs_wavelength) {
      if (!options.wavelength)
        fail(
            "{} is in {}; give the wavelength with --wavelength, as in 632.8nm, and beside a limit "
            "in fringes, --slope-unit too",
            role, excerpt(name));
      const double metres =
          length_in({small_length("--wavelength", *options.wavelength, length), length}, "m");
      factor *= metres;
      table.note(fmt::format("the wavelength is {:.7g} nm", 1e9 * metres));
    }
    scale(table[role], factor);
    const bool is_angle = unit.is_angle || (unit.may_be_angle && options.angles);
    if (is_angle) take_tangents(table, role);
    if (unit.may_be_angle && !is_angle) taken_as_slopes = name;
    table.record_unit(role, name.empty() ? "1" : name);
    if (is_angle) table.note("the slopes are the tangents of angles");
    if (role != roles[0]) continue;
    if (options.wavelength && !unit.needs_wavelength)
      ignore_option(table, "--wavelength", "the slopes are not in waves");
    if (options.angles && !is_angle)
      ignore_option(table, "--angles", "the slopes' unit is a ratio");
  }
  if (options.slope_scale)
    table.note(fmt::format("the slopes are scaled by {}", *options.slope_scale));
  if (!taken_as_slopes.empty()) warn_if_tangent_matters(table, roles, taken_as_slopes);
}

void require_plain_numbers(const Table& table) {
  for (const auto& [role, column] : table.columns) {
    const bool is_cosine = is_one_of(role, {"l", "m", "n", "nx", "ny", "nz"}) ||
                           role.ends_with("_in") || role.ends_with("_out");
    const std::optional<SlopeUnit> unit = slope_unit(column.unit);
    if (is_cosine && unit && (!unit->is_plain() || unit->may_be_angle)) {
      fail(
          "{} is in {}, and a direction cosine is needed; convert the angles, and leave out the "
          "unit",
          role, excerpt(column.unit));
    }
  }
}

void require_same_places(Table& table, Table& reference) {
  constexpr double kOfSize = 1e-5;  // files give five digits or more
  if (reference.rows() != table.rows())
    fail("it has {} samples and the reference has {}", table.rows(), reference.rows());
  for (const char* axis : {"x", "y"}) {
    if (!table.has(axis) || !reference.has(axis)) continue;
    const double size = largest_size(table[axis]);
    for (size_t row = 0; row < table.rows(); ++row) {
      if (std::abs(table[axis][row] - reference[axis][row]) > kOfSize * size)
        fail("{}: {} is {}, and in the reference it is {}", table.place(row), axis,
             table[axis][row], reference[axis][row]);
    }
  }
}

void require_values(const Table& table, const Roles& roles) {
  for (const std::string& role : roles) {
    if (!table.has(role)) continue;
    const std::vector<double>& values = table.columns.at(role).values;
    const auto gap =
        std::find_if(values.begin(), values.end(), [](double v) { return std::isnan(v); });
    if (gap == values.end()) continue;
    fail("{}: {} is missing (NaN), and every value is needed here",
         table.place(static_cast<size_t>(gap - values.begin())), role);
  }
}

void apply_mask(Table& table, const Roles& roles) {
  const std::vector<double> mask = table.take("mask");
  table.columns.erase("mask");
  for (const std::string& role : roles) {
    if (!table.has(role)) continue;
    std::vector<double>& values = table[role];
    for (size_t row = 0; row < mask.size(); ++row) {
      if (mask[row] == 0 || std::isnan(mask[row])) values[row] = kNan;
    }
  }
}

}  // namespace sagfit::detail
