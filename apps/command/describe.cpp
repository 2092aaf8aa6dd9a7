#include "describe.hpp"

#include <cmath>

#include <fmt/ranges.h>
#include <algorithm>
#include "console.hpp"
#include "sagfit/io/inspection.hpp"
#include "support/fail.hpp"

namespace sagfit::command {
namespace {

// An interpolated surface has no summary of its own.
FitSummary summary_of(const Reconstruction& result) {
  FitSummary summary = result.summary;
  summary.domain = result.surface.domain();
  summary.spans = {static_cast<int>(result.surface.knots_x().size()) - 7,
                   static_cast<int>(result.surface.knots_y().size()) - 7};
  if (summary.samples == 0) {
    summary.cutoff_wavelength = summary.smoothing = summary.slope_residual_rms =
        summary.slope_noise = detail::kNan;
  }
  return summary;
}

std::string tiles_text(const std::vector<Tile>& tiles) {
  double tilt = 0, residual = 0;
  for (const Tile& tile : tiles) {
    tilt = std::fmax(tilt, std::hypot(tile.tilt.x, tile.tilt.y));
    residual = std::fmax(residual, tile.slope_residual_rms);
  }
  return fmt::format("{}, with tilts of up to {} and residuals of up to {} rms", tiles.size(),
                     slope_text(tilt), slope_text(residual));
}

}  // namespace

std::string describe(const ReadAs& read_as) {
  std::string text;
  for (const std::string& line : read_as_lines(read_as))
    text += labelled(text.empty() ? "read as" : "", line);
  return text;
}

Json json_of(const ReadAs& read_as) {
  return Json::parse(summary_json({.read_as = read_as})).at("read_as");
}

std::string describe(const Reconstruction& result) {
  const FitSummary summary = summary_of(result);
  const Domain& box = summary.domain;
  std::string text =
      describe(summary.read_as) +
      labelled("domain", fmt::format("x {:.7g} to {:.7g}, y {:.7g} to {:.7g} {}", box.x_min,
                                     box.x_max, box.y_min, box.y_max, result.unit));
  if (summary.samples == 0) {
    return text + labelled("spans", fmt::format("{} x {}", summary.spans.x, summary.spans.y));
  }
  text += labelled("samples",
                   fmt::format("{} used, {} skipped{}", summary.samples, summary.samples_skipped,
                               summary.robust ? fmt::format(", {} of those used rejected",
                                                            summary.samples_rejected)
                                              : ""));
  if (!summary.pieces.empty())
    text += labelled("pieces",
                     fmt::format("{}, of {} to {} samples", summary.pieces.size(),
                                 summary.pieces.back().samples, summary.pieces.front().samples));
  if (summary.pieces.size() < 2)
    text += labelled("model", fmt::format("--spans {},{} --smoothing {}", summary.spans.x,
                                          summary.spans.y, summary.smoothing));
  text += labelled("cut-off", length_text(summary.cutoff_wavelength, result.unit) +
                                  ": waves of about this length are halved");
  if (summary.base) text += labelled("base", summary.base->description);
  const Search& search = summary.search;
  if (!search.trials.empty() && search.trials[search.chosen].stop == "out_of_trials") {
    text += labelled("search", "ran out of trials, so another smoothing may be a little better");
  }
  for (const Vec3 pin : summary.pins) {
    text += labelled("pin", fmt::format("z = {:.7g} at ({:.7g}, {:.7g})", pin.z, pin.x, pin.y));
  }
  const auto length = [&](double value) { return length_text(value, result.unit); };
  const auto estimate = [](double value, const std::string& shown) {
    return std::isnan(value) ? "unknown: no samples to spare" : shown + ", estimated";
  };
  if (const auto& noise = summary.height_noise) {
    text += labelled("height noise", estimate(*noise, length(*noise)));
  } else {
    text += labelled("slope residual", slope_text(summary.slope_residual_rms) + " rms");
    text += labelled("slope noise", estimate(summary.slope_noise, slope_text(summary.slope_noise)));
  }
  if (!summary.tiles.empty()) text += labelled("tiles", tiles_text(summary.tiles));
  if (!summary.frame.empty()) text += labelled("frame", summary.frame);
  if (const auto& spread = summary.repeatability)
    text += labelled("repeatability", fmt::format("{} rms over {} frames, less piston and tilt",
                                                  length(spread->rms), spread->frames));
  if (summary.slope_noise_length > 0)
    text += labelled("noise length", "correlated over about " + length(summary.slope_noise_length));
  if (summary.uneven_noise) text += labelled("uneven noise", summary.uneven_noise->description);
  if (summary.lenslet > 0)
    text += labelled("lenslet", fmt::format("{:.7g} {}", summary.lenslet, result.unit));
  if (const auto& rays = summary.rays) {
    text += labelled("spot residual", length(rays->landing_error_rms) + " rms");
    text += labelled(
        "pinned distance",
        std::isnan(rays->rms_per_distance)
            ? "its effect is unknown"
            : fmt::format("1 {0} more adds {1:.2g} /{0} of curvature, and {2} rms", result.unit,
                          rays->power_per_distance, length(rays->rms_per_distance)));
  }
  if (const auto& landing = summary.landing) {
    text +=
        labelled("landing error", fmt::format("{} rms at the targets, and {}{} between them",
                                              length(landing->at_targets),
                                              std::isnan(landing->between_targets) ? "" : "about ",
                                              length(landing->between_targets)));
  }
  if (summary.heights > 0)
    text += labelled(
        "height residual",
        fmt::format("{} rms, at {} heights", length(summary.height_residual_rms), summary.heights));
  return text;
}

std::string describe(const Analysis& analysis) {
  std::string text;
  for (const std::vector<std::string>& row : piece_rows(analysis)) {
    for (const std::string& cell : row)
      text += fmt::format(" {:>{}}", cell, &cell == row.data() ? 6 : 11);
    text += "\n";
  }
  if (text.empty()) {
    for (const auto& [label, value] : analysis_lines(analysis)) text += labelled(label, value);
  }
  if (analysis.verdict == Verdict::none) return text;
  std::string verdict = verdict_word(analysis);
  if (verdict == "UNDECIDED")
    verdict += fmt::format(", because of {}", fmt::join(analysis.undecided, ", "));
  if (verdict == "pass" && std::ranges::any_of(analysis.checks, &Check::is_near_limit))
    verdict += ", but too close to call";
  return text + labelled("verdict", verdict);
}

std::string exceptions_text(const Analysis& analysis) {
  std::string text;
  for (const Check& check : analysis.checks) {
    if (check.passes && !check.is_near_limit) continue;
    text += fmt::format("{}{} {}", text.empty() ? " (" : ", ", check.figure,
                        check.is_undecided     ? "is undecided"
                        : !check.is_near_limit ? "is out"
                        : check.passes         ? "is barely in"
                                               : "is barely out");
  }
  return text.empty() ? "" : text + ")";
}

void Verdicts::add(const std::optional<Analysis>& analysis) {
  if (analysis && analysis->verdict == Verdict::pass) ++passed_;
  if (analysis && analysis->verdict == Verdict::fail)
    ++(verdict_word(*analysis) == std::string_view("FAIL") ? failed_ : undecided_);
}

std::string Verdicts::text() const {
  if (passed_ + failed_ + undecided_ == 0) return "";
  return fmt::format("{} in tolerance, {} out of it{}\n", passed_, failed_,
                     undecided_ > 0 ? fmt::format(", {} undecided", undecided_) : "");
}

Json describe_as_json(FitSummary summary, const std::string& unit) {
  if (summary.heights == 0) summary.height_residual_rms = detail::kNan;
  Json object = {{"unit", unit}};
  object.update(Json::parse(summary_json(summary)));
  return object;
}

Json describe_as_json(const Reconstruction& result) {
  return describe_as_json(summary_of(result), result.unit);
}

Json json_of(const std::vector<Warning>& warnings) {
  return Json::parse(summary_json({.warnings = warnings})).at("warnings");
}

std::string to_line(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace sagfit::command
