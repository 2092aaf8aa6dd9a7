#pragma once

#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// The samples of one fit, and what is known of their layout.
struct Problem {
  SampleSet samples;
  std::size_t usable;
  /// The most spans that the density of the samples supports.
  Spans supported;
  bool has_islands;
};

}  // namespace sagfit::detail
