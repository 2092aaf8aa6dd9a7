#include "analysis/verdict.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include <cmath>
#include "analysis/judged_figures.hpp"

namespace sagfit::detail {
namespace {

// A figure that a warning can only have made too small still fails when it is over its limit.
enum Effect : unsigned { kTooSmall = 1, kTooLarge = 2, kEitherWay = 3 };

struct Undermining {
  std::string_view code;
  Effect effect = kEitherWay;
  unsigned kinds = ~0U;
};

constexpr unsigned kBands = kBandHeight | kBandSlope;

constexpr auto kUndermining = std::to_array<Undermining>({
    // The file may have been misread, or is no longer the one that was fitted.
    {"zero_filled"},
    {"fill_value"},
    {"mask_unclear"},
    {"mostly_skipped"},
    {"sign_not_applied"},
    {"implausible_slopes"},
    {"unit_unclear"},
    {"angles_as_slopes"},
    {"thousands_unclear"},
    {"header_unclear"},
    {"no_reference"},
    {"input_changed"},
    // The surface does not stand for the data.
    {"outliers"},
    {"robust_unsettled"},
    {"not_integrable"},
    {"creased"},
    {"equal_slopes"},
    {"heights_disagree"},
    {"repeated_positions"},
    {"detector_turned"},
    {"tiles_apart"},
    {"tiles_disagree"},
    {"disconnected"},
    {"step_unseen"},
    {"under_resolved", kTooSmall, kHeight | kSlope},
    // Some of the part was not judged.
    {"aperture_not_covered", kTooSmall},
    {"nominal_too_small", kTooSmall},
    {"reference_too_small", kTooSmall},
    {"aperture_too_small", kTooSmall},

    // It was judged against the wrong thing.
    {"wrong_nominal", kTooSmall},
    {"aperture_not_placed"},
    {"band_holds_form", kTooLarge, kBands},
    {"decentre_undetermined", kEitherWay, kDecentre},
});

}  // namespace

void leave_undecided(Check& check, const std::string& code, Analysis& analysis) {
  check.passes = false;
  check.is_undecided = true;
  if (std::ranges::count(analysis.undecided, code) == 0) analysis.undecided.push_back(code);
}

void heed_warnings(std::span<const Warning> warnings, Analysis& analysis) {
  for (Analysis& piece : analysis.pieces) heed_warnings(warnings, piece);
  for (const Warning& warning : warnings) {
    const auto rule = std::ranges::find(kUndermining, warning.code, &Undermining::code);
    if (rule == kUndermining.end()) continue;
    for (Check& check : analysis.checks) {
      const Effect misleading = std::abs(check.value) <= check.limit ? kTooSmall : kTooLarge;
      if ((rule->effect & misleading) != 0 && (rule->kinds & figure_of(check).kind) != 0)
        leave_undecided(check, warning.code, analysis);
    }
  }
  if (analysis.checks.empty() || analysis.verdict == Verdict::fail) return;
  analysis.verdict =
      std::ranges::all_of(analysis.checks, &Check::passes) ? Verdict::pass : Verdict::fail;
}

Standing standing_of(const Check& check) {
  if (check.is_undecided) return Standing::undecided;
  if (!check.passes) return Standing::fail;
  return check.is_near_limit ? Standing::close_pass : Standing::pass;
}

Standing standing_of(const Analysis& analysis) {
  if (analysis.verdict == Verdict::none) return Standing::none;
  Standing worst = analysis.undecided.empty() ? Standing::pass : Standing::undecided;
  for (const Check& check : analysis.checks) worst = std::max(worst, standing_of(check));
  return analysis.verdict == Verdict::fail && worst < Standing::undecided ? Standing::fail : worst;
}

const char* word_for(Standing standing) {
  return std::array{"-", "pass", "pass", "UNDECIDED", "FAIL"}.at(
      static_cast<std::size_t>(standing));
}

const char* style_of(Standing standing) {
  return std::array{"none", "pass", "warned", "warned", "fail"}.at(
      static_cast<std::size_t>(standing));
}

}  // namespace sagfit::detail
