#pragma once

#include <optional>

#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// The most spans per axis that the density of the samples supports: about 0.8 of a span for each
/// sample along an axis.
Spans supported_spans(const SampleSet& samples, std::size_t usable);

/// One span for each step of the grid that the samples lie on, if they do and if they fill it.
std::optional<Spans> pixel_spans(const SampleSet& samples, std::size_t usable, Spans supported);

inline double cells(Spans spans) {
  return static_cast<double>(spans.x) * spans.y;
}

/// Scales both axes alike until the product is at most `most`.
Spans limit_cells(Spans spans, double most);

}  // namespace sagfit::detail
