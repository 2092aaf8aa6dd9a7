#include "io/flag_text.hpp"

#include <fmt/format.h>

#include <cmath>

#include <fmt/ranges.h>
#include <numbers>
#include "analysis/judged_figures.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

double flag_number(std::string_view text) {
  const auto number = parse_number(text);
  if (!number) fail("it is not a number");
  return number->value;
}

std::vector<double> flag_numbers(std::string_view text) {
  std::vector<std::string_view> cells;
  split_cells(text, ',', cells);
  std::vector<double> values;
  for (const std::string_view cell : cells) {
    const auto number = parse_number(cell);
    if (!number || !std::isfinite(number->value)) fail("{} is not a finite number", excerpt(cell));
    values.push_back(number->value);
  }
  return values;
}

namespace {

// A number and the text after it. The number is NaN if there is none, or if it is not finite.
Length number_with_unit(std::string_view text) {
  const std::size_t end = text.find_last_of("0123456789.") + 1;
  const auto number = parse_number(trim(text.substr(0, end)));
  return {number && std::isfinite(number->value) ? number->value : kNan,
          std::string(trim(text.substr(end)))};
}

}  // namespace

Length flag_signed_length(std::string_view text) {
  const Length length = number_with_unit(text);
  if (std::isnan(length.value)) fail("it is not a length, such as 4.1mm");
  return {length.value, length.unit.empty() ? "" : required_length_unit(length.unit)};
}

Length flag_length(std::string_view text) {
  if (!(number_with_unit(text).value > 0)) fail("it is not a positive length, such as 632.8nm");
  return flag_signed_length(text);
}

double flag_angle(std::string_view text, double bare_unit) {
  const Length given = number_with_unit(text);
  const SlopeUnit unit = given.unit.empty() ? SlopeUnit{} : required_slope_unit(given.unit);
  if (!(given.value > 0) || unit.needs_wavelength)
    fail("it is not a positive angle, such as 3mrad");
  return given.value * (given.unit.empty() ? bare_unit : unit.factor);
}

DrawnEllipse flag_ellipse(std::string_view text) {
  std::vector<std::string_view> cells;
  split_cells(text, ',', cells);
  if (cells.size() != 3) fail("give two distances and the grazing angle, such as 40m,0.4m,3mrad");
  return {flag_length(cells[0]), flag_length(cells[1]), flag_angle(cells[2], 1)};
}

Ellipse ellipse_in(const DrawnEllipse& drawn, const std::string& unit) {
  return {length_in(drawn.p, unit), length_in(drawn.q, unit), drawn.angle};
}

void take_clear_size(std::string_view text, Drawing& drawing) {
  const std::size_t times = text.find_first_of("xX");
  drawing.clear_aperture = flag_length(text.substr(0, times));
  drawing.clear_height.reset();
  if (times == std::string_view::npos) return;
  // One unit serves both, as in 200x20mm.
  Length &width = *drawing.clear_aperture,
         &height = drawing.clear_height.emplace(flag_length(text.substr(times + 1)));
  if (width.unit.empty()) width.unit = height.unit;
  if (height.unit.empty()) height.unit = width.unit;
}

void take_tolerance(std::string_view figure, std::string_view limit, Tolerances& tolerances) {
  std::string name = replace_all(lower_case(trim(figure)), "-", "_");
  if (is_one_of(name, {"band_rms", "slope_rms", "band_slope_rms", "radius_error"}))
    name.resize(name.rfind('_'));
  if (name == "decenter") name = "decentre";
  const auto known = std::ranges::find(kJudgedFigures, name, &JudgedFigure::name);
  if (known == kJudgedFigures.end() || name == "radius_y") {
    std::string names;
    for (const JudgedFigure& one : std::span(kJudgedFigures).first(kJudgedFigures.size() - 2))
      names += fmt::format("{}{}", names.empty() ? "" : ", ", one.name);
    fail("{} is none of {} and radius", excerpt(figure), names);
  }
  if (known->is_limited(tolerances)) fail("{} has two tolerances", name);
  const Length given = number_with_unit(limit);
  if (known->length != nullptr) {
    const bool is_relative =
        known->kind == kRadius ? given.unit == "%" : known->kind != kDecentre && given.unit == "fr";
    tolerances.*known->length = is_relative && given.value > 0 ? given : flag_length(limit);
  } else if (known->kind == kTilt) {
    constexpr double kDegree = std::numbers::pi / 180;
    tolerances.tilt = flag_angle(limit, kDegree) / kDegree;
  } else {
    const SlopeUnit unit = given.unit.empty() ? SlopeUnit{} : required_slope_unit(given.unit);
    if (!(given.value > 0) || unit.needs_wavelength)
      fail("it is not a positive slope, such as 50urad");
    tolerances.*known->number =
        unit.is_angle ? std::tan(unit.factor * given.value) : unit.factor * given.value;
  }
}

std::vector<Length> flag_lengths(std::string_view text) {
  std::vector<std::string_view> cells;
  split_cells(text, ',', cells);
  std::vector<Length> lengths;
  for (const std::string_view cell : cells) {
    if (std::isnan(number_with_unit(cell).value)) fail("{} is not a finite number", excerpt(cell));
    lengths.push_back(flag_signed_length(cell));
  }
  return lengths;
}

void take_pitch(std::string_view text, ReadOptions& options) {
  const std::vector<Length> steps = flag_lengths(text);
  if (steps.empty() || steps.size() > 2) fail("too {} numbers", steps.empty() ? "few" : "many");
  if (steps.front().value <= 0 || steps.back().value <= 0)
    fail("it must be positive, and --flip-y makes y descend");
  options.pitch_unit = steps.back().unit.empty() ? steps.front().unit : steps.back().unit;
  options.pitch = {length_in(steps.front(), options.pitch_unit), steps.back().value};
}

void take_unit(const std::string& text, ReadOptions& options) {
  options.unit = required_length_unit(text);
}

void take_slope_unit(const std::string& text, ReadOptions& options) {
  required_slope_unit(text);
  options.slope_unit = text;
}

void take_columns(const std::string& text, ReadOptions& options) {
  using std::string;
  string* name = nullptr;
  for (std::size_t start = 0; start <= text.size();) {
    const string part = text.substr(start, text.find(',', start) - start);
    start += part.size() + 1;
    if (const std::size_t equals = part.find('='); equals != string::npos) {
      name =
          &(options.columns[string(trim(part.substr(0, equals)))] = trim(part.substr(equals + 1)));
    } else if (name == nullptr) {
      fail("a role and = must come first");
    } else {
      name->append(",").append(part);  // a comma inside a name
    }
  }
}

std::string shown_flag(std::string_view name, std::string_view value) {
  return fmt::format("{} {}", name, excerpt(value));
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](char c) {
    return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') ||
           std::string_view("_-./,=+:").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::all_of(text.begin(), text.end(), is_plain)) return std::string(text);
  return "'" + replace_all(std::string(text), "'", R"('\'')") + "'";
}

std::string flags_of(const ReadOptions& options) {
  std::string flags;
  if (options.unit) flags += " --unit " + shell_word(*options.unit);
  if (options.slope_unit) flags += " --slope-unit " + shell_word(*options.slope_unit);
  if (options.pitch)
    flags += fmt::format(" --pitch {0}{2},{1}{2}", options.pitch->x, options.pitch->y,
                         options.pitch_unit);
  for (const auto& [role, name] : options.columns) {
    flags += " --columns " + shell_word(fmt::format("{}={}", role, name));
  }
  if (options.flip_y) flags += " --flip-y";
  if (options.no_data) flags += fmt::format(" --no-data={}", *options.no_data);
  if (const auto& sides = options.interface) {
    flags += sides->mirror ? " --mirror"
                           : fmt::format(" --index {},{}", sides->index_in, sides->index_out);
  }
  for (const auto& [flag, path] : {std::pair{"y-slopes", &options.y_slopes},
                                   {"mask", &options.mask},
                                   {"reference", &options.reference}}) {
    if (!path->empty()) flags += fmt::format(" --{} {}", flag, shell_word(path->string()));
  }
  for (const auto& [flag, length] : {std::pair{"wavelength", &options.wavelength},
                                     {"focal-length", &options.focal_length},
                                     {"pixel-size", &options.pixel_size}}) {
    if (*length)
      flags += fmt::format(" --{} {}", flag,
                           shell_word(fmt::format("{}{}", (*length)->value, (*length)->unit)));
  }
  if (options.slope_scale) flags += fmt::format(" --slope-scale={}", *options.slope_scale);
  if (!options.tiles.empty()) flags += " --tiles " + shell_word(options.tiles);
  if (!options.frames.empty()) flags += " --frames " + shell_word(options.frames);
  if (!options.piece_labels.empty()) flags += " --piece-labels " + shell_word(options.piece_labels);
  if (options.angles) flags += " --angles";
  return flags;
}

std::string switch_flags(const FitOptions& options) {
  std::string flags;
  for (const FitSwitch& entry : kFitSwitches) {
    if (options.*entry.member != FitOptions().*entry.member) flags.append(" ").append(entry.flag);
  }
  return flags;
}

std::string nominal_flags(const std::filesystem::path& file, const std::optional<Shape>& nominal) {
  if (!file.empty()) return " --nominal " + shell_word(file.string());
  if (!nominal) return "";
  const auto* shape = std::get_if<Prescription>(&*nominal);
  if (shape == nullptr || !shape->terms.empty() ||
      (shape->along_y && !shape->along_y->even_terms.empty()))
    return " --nominal NOMINAL";
  std::string flags;
  if (shape->curvature != 0)
    flags += fmt::format(" --radius={} --conic={}", 1 / shape->curvature, shape->conic);
  const auto add_list = [&](const char* flag, const std::vector<double>& values) {
    if (!values.empty()) flags += fmt::format(" {}={}", flag, fmt::join(values, ","));
  };
  add_list("--asphere", shape->asphere);
  if (const auto& y = shape->along_y) {
    flags += fmt::format("{} --radius-y={} --conic-y={}{}",
                         shape->curvature == 0 && !shape->ellipse ? " --radius=inf" : "",
                         1 / y->curvature, y->conic, y->is_toroid ? " --toroid" : "");
  }
  if (const auto& forbes = shape->forbes) {
    add_list("--q-radius", {forbes->radius});
    add_list("--q-con", forbes->con);
    add_list("--q-bfs", forbes->bfs);
  }
  if (const auto& e = shape->ellipse) add_list("--ellipse", {e->p, e->q, e->angle});
  return flags;
}

std::string domain_flag(const Domain& box) {
  return fmt::format(" --domain={},{},{},{}", box.x_min, box.x_max, box.y_min, box.y_max);
}

std::string repeat_command(const Reconstruction& result) {
  const FitSummary& summary = result.summary;
  if (result.source_flags.starts_with("design ")) return "sagfit " + result.source_flags;
  // Each piece has a model of its own, which no flags can give.
  if (summary.pieces.size() > 1) {
    std::string flags;
    for (const Vec3 pin : summary.pins)
      flags += fmt::format(" --pin={},{},{}", pin.x, pin.y, pin.z);
    return fmt::format("sagfit {} {}{}{}{}", summary.rays ? "measure" : "fit",
                       result.source.empty() ? "INPUT" : shell_word(result.source),
                       result.source_flags, flags,
                       switch_flags({.robust = summary.robust, .pieces = true}));
  }
  std::string command =
      fmt::format("sagfit {} {}{} --spans {},{} --smoothing {}", summary.rays ? "measure" : "fit",
                  result.source.empty() ? "INPUT" : shell_word(result.source), result.source_flags,
                  summary.spans.x, summary.spans.y, summary.smoothing);
  // Measured rays move from pass to pass, and their last domain would cut some off in the first.
  if (!summary.rays) command += domain_flag(summary.domain);
  if (summary.lenslet > 0) command += fmt::format(" --lenslet {}", summary.lenslet);
  for (const Vec3 pin : summary.pins)
    command += fmt::format(" --pin={},{},{}", pin.x, pin.y, pin.z);
  return command + switch_flags({.robust = summary.robust,
                                 .base = summary.base.has_value(),
                                 .even_noise = !summary.uneven_noise});
}

}  // namespace sagfit::detail
