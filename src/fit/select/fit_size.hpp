#pragma once

#include "fit/samples/problem.hpp"

namespace sagfit::detail {

/// Whether the matrix repeats along its rows, and so takes almost no memory.
enum class Stencil { repeating, varying };
Stencil stencil_on(const Problem& problem, Spans spans);

/// About the most memory that a fit needs, beyond its samples.
double fit_bytes(Spans spans, Stencil stencil);

/// Throws if a fit on these spans is out of range or would not fit in memory.
void check_spans(Spans spans, Stencil stencil);

}  // namespace sagfit::detail
