#pragma once

#include "io/tables/table.hpp"

namespace sagfit::detail {

/// The roles that weigh a row, or leave it out.
Roles weight_roles();

struct AxisWeights {
  /// Empty if the table has none.
  std::vector<double> x, y;
};

/// From whichever of w, wx and wy, sigma, or sigma_x and sigma_y the table has.
AxisWeights take_weights(Table& table);

}  // namespace sagfit::detail
