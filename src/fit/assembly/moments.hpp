#pragma once

#include <vector>

#include "fit/assembly/moment_kernels.hpp"
#include "fit/samples/coverage.hpp"
#include "fit/samples/samples.hpp"

namespace sagfit::detail {

struct SampleTotals {
  std::size_t samples = 0, skipped = 0, equations = 0;
  double weight = 0;  ///< summed over the equations
  double energy = 0;  ///< the weighted sum of squared slopes

  double mean_weight() const { return weight / static_cast<double>(equations); }
  double slope_rms() const { return std::sqrt(energy / weight); }
  SampleTotals& operator+=(const SampleTotals& other);
  void add(const Sample& s) {
    ++samples;
    equations += static_cast<std::size_t>(s.equations());
    weight += s.wx + s.wy;
    energy += s.wx * s.sx * s.sx + s.wy * s.sy * s.sy;
  }
};

/// Throws if the two together have overflowed.
void require_finite(SampleTotals known, const SampleTotals& added);

/// Throws for a sample that no fit could take.
SampleTotals checked_totals(const Slopes& slopes, const Domain& domain);

/// All that least squares needs to know of the samples, cell by cell (y fastest). Moments add.
struct Moments {
  CellGrid grid;
  SampleTotals totals;
  std::vector<double> cells;
  /// The products under the y weights; empty while those equal the x weights.
  std::vector<double> y_products;

  explicit Moments(const CellGrid& cell_grid);

  /// Also marks `coverage`, if given. After an Error both are as they were.
  void add(const Slopes& slopes, int threads, Coverage* coverage = nullptr);
  void merge(const Moments& other);
  void separate_y_products();

  const double* cell(std::size_t index) const { return &cells[index * kCellMoments]; }
  const double* products_for_y(std::size_t index) const {
    return y_products.empty() ? cell(index) + kProducts : &y_products[index * kProductCount];
  }
};

}  // namespace sagfit::detail
