#pragma once

#include <optional>

#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// With more spans than this, few equations are left to tell noise from surface.
inline constexpr double kSpansPerSample = 0.8;

/// The most spans per axis that the density of `usable` samples supports, from a random subset.
Spans supported_spans(std::span<const Vec2> points, const Domain& domain, std::size_t usable);

/// One span for each step of the grid that the samples lie on, if they do and if they fill it.
std::optional<Spans> pixel_spans(const Problem& problem);

inline double cells(Spans spans) {
  return static_cast<double>(spans.x) * spans.y;
}

/// Scales both axes alike until the product is at most `most`.
Spans limit_cells(Spans spans, double most);

}  // namespace sagfit::detail
