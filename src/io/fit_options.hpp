#pragma once

// The one list of a fit's options. It feeds a batch's cache key, the command's switches and the
// text that repeats them, the Python module, and sagfit_set_option, which the MEX file calls.

#include <array>

#include "sagfit/fit.hpp"

namespace sagfit::detail {

/// Where the command offers a switch. A design has only those of `model`.
enum class SwitchGroup { often_needed, model, noise };

/// An option that is on or off. Its flag gives the opposite of its default.
struct FitSwitch {
  const char* name;
  bool FitOptions::*member;
  const char* flag;
  const char* help;
  SwitchGroup group;
};

inline constexpr std::array kFitSwitches = {
    FitSwitch{"base", &FitOptions::base, "--no-base",
              "Use the spline alone, with no conic or polynomial to smooth towards",
              SwitchGroup::model},
    FitSwitch{"even_noise", &FitOptions::even_noise, "--even-noise",
              "Learn no weights: take the noise as even, or as the given weights say",
              SwitchGroup::noise},
    FitSwitch{"keep_residuals", &FitOptions::keep_residuals, "--keep-residuals",
              "Save every sample's residual, for a band of a few pixels on a large frame",
              SwitchGroup::noise},
    FitSwitch{"robust", &FitOptions::robust, "--robust", "Reject outliers",
              SwitchGroup::often_needed},
    FitSwitch{"pieces", &FitOptions::pieces, "--pieces", "Split at creases, and fit each piece",
              SwitchGroup::often_needed}};

/// Calls visit(name, member) for each option that can change a result: all but `threads` and
/// `progress`. `Options` is FitOptions, const or not.
template <class Options, class Visit>
void for_each_fit_option(Options& options, const Visit& visit) {
  // This stops compiling when FitOptions gains a member. Visit it below, or list it as a switch.
  auto& [spans, smoothing, pins, domain, heights, robust, unit, threads, progress, base, nominal,
         lenslet, even_noise, tiles, pieces, piece_labels, keep_residuals] = options;
  visit("spans", spans);
  visit("smoothing", smoothing);
  visit("pins", pins);
  visit("domain", domain);
  visit("heights", heights);
  visit("unit", unit);
  visit("nominal", nominal);
  visit("lenslet", lenslet);
  visit("tiles", tiles);
  visit("piece_labels", piece_labels);
  for (const FitSwitch& entry : kFitSwitches) visit(entry.name, options.*entry.member);
}

}  // namespace sagfit::detail
