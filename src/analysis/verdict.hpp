#pragma once

// A part passes only on figures that the data determine.

#include <span>
#include <string>

#include "sagfit/analysis.hpp"

namespace sagfit::detail {

void leave_undecided(Check& check, const std::string& code, Analysis& analysis);

/// Leaves the figures undecided that these warnings undermine, in any pieces too, and sets the
/// verdict.
void heed_warnings(std::span<const Warning> warnings, Analysis& analysis);

/// A verdict as people are told it, from the best to the worst.
enum class Standing { none, pass, close_pass, undecided, fail };

Standing standing_of(const Check& check);
Standing standing_of(const Analysis& analysis);
/// "-", "pass", "UNDECIDED" or "FAIL". Whoever shows a close pass says more.
const char* word_for(Standing standing);
/// The class of its colour in a page.
const char* style_of(Standing standing);

}  // namespace sagfit::detail
