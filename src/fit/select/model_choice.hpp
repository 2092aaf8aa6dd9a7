#pragma once

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// Chosen spans never make more cells than this, which keeps a default fit under 4 GB.
inline constexpr double kMostChosenCells = 640.0 * 640.0;

/// What the caller fixed, and the bounds on what is left to choose.
struct ModelRequest {
  std::optional<Spans> spans{};
  std::optional<double> smoothing{};
  std::function<void(std::string_view)> progress{};
  double most_cells = kMostChosenCells;

  void announce(std::string_view stage) const {
    if (progress) progress(stage);
  }
};

SolvedModel choose_model(const Problem& problem, const ModelRequest& request);

}  // namespace sagfit::detail
