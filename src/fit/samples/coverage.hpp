#pragma once

#include <cstdint>
#include <vector>

#include "fit/samples/samples.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {

/// Where samples have fallen, in a fixed amount of memory.
struct Coverage {
  /// The outline is then good to a thousandth of the domain. Part of the accumulator's bytes.
  static constexpr std::size_t kStrips = 1024;

  Domain domain;
  std::size_t columns, rows;
  /// x fastest; 0 where no sample fell.
  std::vector<std::uint8_t> pixels;
  /// The lowest and highest sample of each strip in x, then the leftmost and rightmost of each
  /// strip in y; infinite for none. Their hull is the outline.
  std::vector<Vec2> extremes;

  /// About side x side pixels, as square as the domain allows.
  Coverage(const Domain& area, std::size_t side);

  /// The points must lie in the domain.
  void add(const double* x, const double* y, std::size_t count);
  /// Whether no further point in this box could change anything.
  bool is_settled(const Domain& box) const;
  void merge(const Coverage& other);

 private:
  bool is_surrounded(std::size_t column, std::size_t row) const;
  void extend(std::size_t slot, Vec2 point);
};

/// The coverage of all usable samples, on a raster that suits their number.
Coverage cover(const SampleSet& samples, std::size_t usable);

}  // namespace sagfit::detail
