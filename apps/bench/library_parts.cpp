// Parts that we write ourselves, against the libraries that could replace them.

#include <array>

#include <nanoflann.hpp>

#include "fit/samples/neighbours.hpp"
#include "linalg/cholesky/band_cholesky.hpp"
#include "linalg/cholesky/blas_threads.hpp"
#include "measure.hpp"

// NOLINTBEGIN(readability-identifier-naming): Fortran's name, and the size of its character.
extern "C" void dpbsv_(const char*, const int*, const int*, const int*, double*, const int*,
                       double*, const int*, int*, size_t);
// NOLINTEND(readability-identifier-naming)

namespace sagfit::bench {
namespace {

using std::size_t;
// As many as judge a fit's outliers at most.
constexpr size_t kQueries = 2000, kNearest = 12;

struct Cloud {
  const simulated::Samples& samples;

  size_t kdtree_get_point_count() const { return samples.size(); }
  double kdtree_get_pt(size_t i, size_t axis) const {
    return axis == 0 ? samples.x[i] : samples.y[i];
  }
  template <class Box>
  bool kdtree_get_bbox(Box& /*box*/) const {
    return false;
  }
};

// The error is the mean distance to the furthest neighbour, which a missed one would raise.
template <class Build>
void time_neighbours(State& state, const Build& build) {
  const simulated::Samples& s = samples_of(state.range(0));
  state.counters["error"] = timed(state, [&] {
    const auto furthest = build(s);
    double sum = 0;
    for (size_t i = 0; i < kQueries; ++i) {
      const size_t other = furthest(i);
      sum += std::hypot(s.x[other] - s.x[i], s.y[other] - s.y[i]);
    }
    return sum / kQueries;
  });
}

void our_neighbours(State& state) {
  time_neighbours(state, [](const simulated::Samples& s) {
    const auto found = std::make_shared<detail::Neighbours>(
        detail::SampleSet{s.view(), simulated::kSquare, 1}, s.size());
    return [found](size_t i) { return found->nearest(i, kNearest).back(); };
  });
}

void tree_neighbours(State& state) {
  using Tree =
      nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Cloud>, Cloud, 2>;
  time_neighbours(state, [](const simulated::Samples& s) {
    const auto cloud = std::make_shared<Cloud>(Cloud{s});
    const auto tree = std::make_shared<Tree>(2, *cloud);
    return [cloud, tree](size_t i) {
      std::array<std::uint32_t, kNearest + 1> indices{};
      std::array<double, kNearest + 1> distances{};
      const std::array point = {cloud->samples.x[i], cloud->samples.y[i]};
      tree->knnSearch(point.data(), indices.size(), indices.data(), distances.data());
      return size_t{indices.back()};
    };
  });
}

// A dominant band of the shape that a square grid of spans gives, whose solution is all ones.
template <bool Lapack>
void band_solve(State& state) {
  const auto side = static_cast<size_t>(state.range(0)) + 3;
  const size_t size = side * side;
  const size_t width = 3 * (side + 1);
  const auto diagonal = 3.0 * static_cast<double>(width);
  const auto fill = [&](const auto& at) {
    std::vector<double> rhs(size, diagonal);
    for (size_t column = 0; column < size; ++column) {
      at(column, column) = diagonal;
      for (size_t row = column + 1; row < std::min(size, column + width + 1); ++row)
        at(row, column) = -1;
      rhs[column] -=
          static_cast<double>(std::min(column, width) + std::min(size - 1 - column, width));
    }
    return rhs;
  };
  const detail::BlasThreads one_thread(1);
  const std::vector<double> solution = timed(state, [&] {
    if constexpr (Lapack) {
      std::vector<double> band(size * (width + 1));
      std::vector<double> x =
          fill([&](size_t row, size_t column) -> double& { return band[column * width + row]; });
      const int n = static_cast<int>(size), below = static_cast<int>(width), stride = below + 1,
                one = 1;
      int status = 0;
      dpbsv_("L", &n, &below, &one, band.data(), &stride, x.data(), &n, &status, 1);
      return x;
    } else {
      detail::BandCholesky band(size, width);
      std::vector<double> x =
          fill([&](size_t row, size_t column) -> double& { return band.at(row, column); });
      band.factor();
      band.solve_lower(x);
      band.solve_upper(x);
      return x;
    }
  });
  state.counters["error"] = std::abs(solution[size / 2] - 1);
}

BENCHMARK(our_neighbours)->Name("neighbours/ours")->Arg(10000)->Arg(1000000);
BENCHMARK(tree_neighbours)->Name("neighbours/nanoflann")->Arg(10000)->Arg(1000000);
BENCHMARK(band_solve<false>)->Name("band/ours")->Arg(8)->Arg(16)->Arg(32);
BENCHMARK(band_solve<true>)->Name("band/lapack")->Arg(8)->Arg(16)->Arg(32);

}  // namespace
}  // namespace sagfit::bench
