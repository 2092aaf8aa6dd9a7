#pragma once

#include <optional>

#include "fit/samples/samples.hpp"

namespace sagfit::detail {

/// The samples of one fit, and what is known of their layout.
struct Problem {
  SampleSet samples;
  std::size_t usable;
  /// The most spans that the density of the samples supports.
  Spans supported;
  /// Wide gaps, which only the penalty bridges.
  bool has_islands;
  /// The axis along which no slope is known, so that heights must fix the shape.
  std::optional<Axis> free_axis{};
  /// If the samples fill a regular grid, the spans that give one to each pixel.
  std::optional<Spans> pixels{};
  /// Told of each iteration of a long solve; may be empty.
  std::function<void(std::string_view)> progress{};
};

}  // namespace sagfit::detail
