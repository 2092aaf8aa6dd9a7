#pragma once

#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// The most spans per axis that the density of the samples supports: about 0.8 of a span for each
/// sample along an axis.
Spans supported_spans(const SampleSet& samples, std::size_t usable);

/// Scales both axes alike until the product is at most `cells`.
Spans limit_cells(Spans spans, double cells);

}  // namespace sagfit::detail
