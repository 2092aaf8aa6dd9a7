// Hampel's filter, about a line that outliers cannot pull: Siegel's repeated median.
#include "profile/scan_outliers.hpp"

#include <algorithm>
#include <cmath>

#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

double miss_of_line(std::span<const double> x, std::span<const double> values, size_t own) {
  std::vector<double> rates, of_one;
  for (size_t i = 0; i < x.size(); ++i) {
    of_one.clear();
    for (size_t j = 0; j < x.size(); ++j) {
      if (x[j] != x[i] && i != own && j != own)
        of_one.push_back((values[j] - values[i]) / (x[j] - x[i]));
    }
    if (!of_one.empty()) rates.push_back(median(of_one));
  }
  const double rate = rates.empty() ? 0 : median(rates);
  of_one.clear();
  for (size_t j = 0; j < x.size(); ++j) {
    if (j != own) of_one.push_back(values[own] - values[j] - rate * (x[own] - x[j]));
  }
  return median(of_one);
}

// The first of `count` places round one, within `size`.
size_t window_start(size_t place, size_t count, size_t size) {
  return std::min(place - std::min(place, count / 2), size - count);
}

}  // namespace

std::vector<ScanOutlier> find_scan_outliers(std::span<const double> x,
                                            std::span<const double> slope) {
  constexpr size_t kWindow = 11;       // holds out against four wild slopes in a row
  constexpr size_t kScaleWindow = 41;  // a scan may be rough at its ends only
  constexpr double kWild = 15;         // median misses, which are ten standard deviations
  constexpr double kRounding = 1e-9;   // of the slopes
  if (x.size() < 2 * kWindow) return {};
  std::vector<double> misses, sizes;
  for (size_t i = 0; i < x.size(); ++i) {
    const size_t start = window_start(i, kWindow, x.size());
    misses.push_back(
        miss_of_line(x.subspan(start, kWindow), slope.subspan(start, kWindow), i - start));
    sizes.push_back(std::abs(misses.back()));
  }
  const auto usual = [&](size_t start, size_t count) {
    std::vector<double> some(&sizes[start], &sizes[start] + count);
    return median(some);
  };
  const double least = std::max(kWild * usual(0, x.size()), kRounding * largest_size(slope));
  const size_t count = std::min(kScaleWindow, x.size());
  std::vector<ScanOutlier> found;
  for (size_t i = 0; i < x.size(); ++i) {
    if (sizes[i] <= least || sizes[i] <= kWild * usual(window_start(i, count, x.size()), count))
      continue;
    // A step or a bend misses the line too, but each of its slopes is near those on one side.
    const auto is_apart = [&](bool is_after) {
      if (is_after ? i + kWindow / 2 >= x.size() : i < kWindow / 2) return true;
      const size_t start = is_after ? i : i - kWindow / 2, side = kWindow / 2 + 1;
      return std::abs(miss_of_line(x.subspan(start, side), slope.subspan(start, side), i - start)) >
             sizes[i] / 4;
    };
    if (is_apart(false) && is_apart(true)) found.push_back({i, misses[i]});
  }
  return found;
}

}  // namespace sagfit::detail
