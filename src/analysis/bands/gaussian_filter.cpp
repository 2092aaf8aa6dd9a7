#include "analysis/bands/gaussian_filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <utility>

#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The filter along one axis. The mean is smooth, so it is needed only at every few nodes.
class FilterAxis {
 public:
  FilterAxis(std::span<const double> nodes, double sigma) : count_(nodes.size()) {
    constexpr double kSigmasOfReach = 4.5;  // the weight has fallen to 4e-5
    constexpr double kPlacesPerSigma = 2;   // a cubic then follows the mean to 3e-4
    const double step = nodes[1] - nodes[0], width = sigma / step;
    const auto most = static_cast<double>(count_);
    stride_ = static_cast<size_t>(std::max(1.0, std::min(width / kPlacesPerSigma, most / 8)));
    reach_ = static_cast<size_t>(std::min(kSigmasOfReach * width + 2, 2 * most));
    for (size_t k = 0; k <= 2 * reach_; ++k) {
      const double offset = static_cast<double>(k) - static_cast<double>(reach_);
      taps_.push_back(
          {std::exp(-square(offset / width) / 2), offset / std::clamp(width, 1.0, most)});
    }
    for (size_t node = 0; node < count_ - 1 + stride_; node += stride_)
      places_.push_back(nodes[0] + step * static_cast<double>(node));
    if (places_.back() < nodes.back()) places_.back() = nodes.back();  // by rounding
  }

  const std::vector<double>& places() const { return places_; }

  // Calls visit(node, weight, offset in about sigmas) for the nodes round a place.
  template <class Visit>
  void for_each_tap(size_t place, const Visit& visit) const {
    const size_t centre = place * stride_, end = std::min(count_, centre + reach_ + 1);
    for (size_t node = centre - std::min(centre, reach_); node < end; ++node) {
      const Vec2 tap = taps_[node + reach_ - centre];
      visit(node, tap.x, tap.y);
    }
  }

 private:
  size_t count_, stride_, reach_;
  std::vector<Vec2> taps_;
  std::vector<double> places_;
};

// Weighted sums of 1, of the offsets u and v, and of the heights.
struct RowSums {
  double w = 0, u = 0, uu = 0, z = 0, uz = 0;
};

struct PlaneSums : RowSums {
  double v = 0, uv = 0, vv = 0, vz = 0;

  void add(const RowSums& row, double weight, double offset) {
    w += weight * row.w;
    u += weight * row.u;
    uu += weight * row.uu;
    z += weight * row.z;
    uz += weight * row.uz;
    v += weight * offset * row.w;
    uv += weight * offset * row.u;
    vv += weight * offset * offset * row.w;
    vz += weight * offset * row.z;
  }

  // The height of the least-squares plane at no offset.
  double intercept() const {
    constexpr double kLeastWeight = 1e-4;  // of one node's: further out, a plane runs wild
    constexpr double kRidge = 1e-6;        // nodes on one line leave a slope open
    if (w < kLeastWeight) return kNan;
    const double mu = u / w, mv = v / w, mz = z / w;
    const double a = uu / w - mu * mu + kRidge, b = uv / w - mu * mv, c = vv / w - mv * mv + kRidge;
    const double p = uz / w - mu * mz, q = vz / w - mv * mz;
    return mz - (mu * (c * p - b * q) + mv * (a * q - b * p)) / (a * c - b * b);
  }
};

void for_each_row(size_t rows, const std::function<void(size_t)>& work) {
  constexpr size_t kRowsPerThread = 16;
  for_each_slice(rows, slice_count(rows, kRowsPerThread, 0), [&](size_t, size_t begin, size_t end) {
    for (size_t row = begin; row < end; ++row) work(row);
  });
}

}  // namespace

Surface gaussian_mean(const HeightMap& map, double cutoff) {
  const double sigma = cutoff * std::sqrt(std::numbers::ln2 / 2) / std::numbers::pi;
  const FilterAxis across(map.x, sigma), up(map.y, sigma);
  const size_t nx = across.places().size(), ny = up.places().size();
  std::vector<RowSums> rows(nx * map.z.ny);
  for_each_row(map.z.ny, [&](size_t j) {
    for (size_t i = 0; i < nx; ++i) {
      RowSums sums;
      across.for_each_tap(i, [&](size_t node, double w, double u) {
        const double z = map.z.at(node, j);
        if (!std::isnan(z))
          sums = {sums.w + w, sums.u + w * u, sums.uu + w * u * u, sums.z + w * z,
                  sums.uz + w * u * z};
      });
      rows[j * nx + i] = sums;
    }
  });
  HeightMap mean{across.places(), up.places(), {nx, ny, std::vector<double>(nx * ny)}};
  for_each_row(ny, [&](size_t j) {
    std::vector<PlaneSums> planes(nx);
    up.for_each_tap(j, [&](size_t node, double w, double v) {
      for (size_t i = 0; i < nx; ++i) planes[i].add(rows[node * nx + i], w, v);
    });
    for (size_t i = 0; i < nx; ++i) mean.z.at(i, j) = planes[i].intercept();
  });
  return spline_through(std::move(mean));
}

}  // namespace sagfit::detail
