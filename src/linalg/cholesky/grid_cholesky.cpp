#include "linalg/cholesky/grid_cholesky.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/cholesky/supernodal_cholesky.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr size_t kSeparator = StencilMatrix::kReach - 1;
// A shorter side has no room for two halves beside a separator.
constexpr size_t kLongestLeaf = 2 * kSeparator;
// Of the 7 x 7 stencil, with its centre.
constexpr size_t kLowerEntries = 25;
// Below this the dense blocks are too small to repay waking the BLAS threads.
constexpr size_t kLeastThreadedSize = 40000;

}  // namespace

struct GridCholesky::Sparse {
  LowerTriangle matrix;
  SupernodalCholesky factor;
};

GridCholesky::GridCholesky(size_t nx, size_t ny, int threads)
    : nx_(nx),
      ny_(ny),
      threads_(nx * ny < kLeastThreadedSize ? 1 : usable_threads(threads)),
      position_of_(nx * ny) {
  const size_t narrow = std::min(nx, ny);
  if (narrow <= kWidestBand) {
    band_.emplace(nx * ny, kSeparator * (narrow + 1));
    for (size_t k = 0; k < nx * ny; ++k) {
      ny <= nx ? place_next(k / ny, k % ny) : place_next(k % nx, k / nx);
    }
  } else {
    sparse_ = std::make_unique<Sparse>();
    dissect(0, nx, 0, ny);
  }
}

GridCholesky::~GridCholesky() = default;

double GridCholesky::bytes(double nx, double ny) {
  // Entries of the factor for each node: the widest band's, or a line through measured fills.
  constexpr double kBandFill = 245, kFillPerDoubling = 75, kFillOffset = 250;
  const double fill =
      std::max(kBandFill, kFillPerDoubling * std::log2(std::min(nx, ny)) - kFillOffset);
  return nx * ny * (fill + 2 * kLowerEntries) * sizeof(double);
}

void GridCholesky::place_next(size_t i, size_t j) {
  position_of_[i * ny_ + j] = static_cast<std::uint32_t>(node_at_.size());
  node_at_.push_back({static_cast<std::uint32_t>(i), static_cast<std::uint32_t>(j)});
}

// Halves come before the strip that separates them, which keeps the fill at n log n.
void GridCholesky::dissect(size_t i0, size_t i1, size_t j0, size_t j1) {
  const bool cut_x = i1 - i0 >= j1 - j0;
  if (std::max(i1 - i0, j1 - j0) > kLongestLeaf) {
    if (cut_x) {
      const size_t cut = (i0 + i1 - kSeparator) / 2;
      dissect(i0, cut, j0, j1);
      dissect(cut + kSeparator, i1, j0, j1);
      // Along the strip, so that a neighbouring block touches one run of its columns.
      for (size_t j = j0; j < j1; ++j) {
        for (size_t i = cut; i < cut + kSeparator; ++i) place_next(i, j);
      }
      return;
    }
    const size_t cut = (j0 + j1 - kSeparator) / 2;
    dissect(i0, i1, j0, cut);
    dissect(i0, i1, cut + kSeparator, j1);
    j0 = cut;
    j1 = cut + kSeparator;
  }
  for (size_t i = i0; i < i1; ++i) {
    for (size_t j = j0; j < j1; ++j) place_next(i, j);
  }
}

// Visits the columns of a row of the lower triangle.
template <class Visit>
void GridCholesky::for_each_in_row(size_t row, Visit visit) const {
  for_each_coupled(nx_, ny_, node_at_[row].i, node_at_[row].j, [&](size_t a, size_t b) {
    if (const size_t column = position_of_[a * ny_ + b]; column <= row) visit(column);
  });
}

double GridCholesky::entry(const StencilMatrix& matrix, size_t row, size_t column) const {
  return matrix.between(node_at_[row].i, node_at_[row].j, node_at_[column].i, node_at_[column].j);
}

// Going row by row leaves the rows of each column ascending, as Eigen needs them.
void GridCholesky::make_pattern() {
  const size_t size = node_at_.size();
  LowerTriangle& lower = sparse_->matrix;
  lower.resize(static_cast<Eigen::Index>(size), static_cast<Eigen::Index>(size));
  std::int64_t* const starts = lower.outerIndexPtr();
  for (size_t row = 0; row < size; ++row) {
    for_each_in_row(row, [&](size_t column) { ++starts[column + 1]; });
  }
  std::partial_sum(starts, starts + size + 1, starts);
  lower.resizeNonZeros(starts[size]);
  prefer_huge_pages(lower.innerIndexPtr(), starts[size] * sizeof(std::int64_t));
  prefer_huge_pages(lower.valuePtr(), starts[size] * sizeof(double));
  std::vector<std::int64_t> ends(starts, starts + size);
  for (size_t row = 0; row < size; ++row) {
    for_each_in_row(row, [&](size_t column) {
      lower.innerIndexPtr()[ends[column]++] = static_cast<std::int64_t>(row);
    });
  }
}

void GridCholesky::fill_band(const StencilMatrix& matrix) {
  BandCholesky& band = band_.value();  // NOLINT(bugprone-unchecked-optional-access): as called
  band.clear();
  const auto put = [&](size_t a, size_t b, double value) {
    const auto [column, row] = std::minmax(position_of_[a], position_of_[b]);
    band.at(row, column) = value;
  };
  for (size_t i = 0; i < nx_; ++i) {
    for (size_t di = 0; di <= kSeparator && i + di < nx_; ++di) {
      for (size_t dj = 0; dj <= kSeparator; ++dj) {
        for (size_t j = 0, near = i * ny_; j + dj < ny_; ++j, ++near) {
          put(near, near + di * ny_ + dj, matrix.at(i, di, j, dj));
          put(near + dj, near + di * ny_, matrix.at(i, di, j, dj));
        }
      }
    }
  }
}

bool GridCholesky::factor(const StencilMatrix& matrix) {
  if (band_) {
    fill_band(matrix);
    return band_->factor();
  }
  LowerTriangle& lower = sparse_->matrix;
  if (lower.rows() == 0) make_pattern();
  for (Eigen::Index column = 0; column < lower.cols(); ++column) {
    for (LowerTriangle::InnerIterator at(lower, column); at; ++at) {
      at.valueRef() = entry(matrix, at.row(), column);
    }
  }
  return sparse_->factor.factor(lower, threads_);
}

void GridCholesky::solve_upper(std::span<double> ordered, std::span<double> x) const {
  band_ ? band_->solve_upper(ordered) : sparse_->factor.solve_upper(ordered);
  for (size_t node = 0; node < x.size(); ++node) x[node] = ordered[position_of_[node]];
}

void GridCholesky::solve(std::span<double> x) const {
  std::vector<double> ordered(x.size());
  solve(x, ordered);
}

void GridCholesky::solve(std::span<double> x, std::span<double> ordered) const {
  for (size_t node = 0; node < x.size(); ++node) ordered[position_of_[node]] = x[node];
  band_ ? band_->solve_lower(ordered) : sparse_->factor.solve_lower(ordered);
  solve_upper(ordered, x);
}

std::vector<double> GridCholesky::back_substitute(std::vector<double> values) const {
  std::vector<double> solution(values.size());
  solve_upper(values, solution);
  return solution;
}

double GridCholesky::log_determinant() {
  double sum = 0;
  for (size_t k = 0; k < node_at_.size(); ++k)
    sum += std::log(band_ ? band_->at(k, k) : sparse_->factor.at(k, k));
  return 2 * sum;
}

template <class Factor>
StencilMatrix GridCholesky::read_inverse(Factor& inverted) const {
  const auto between = [&](size_t a, size_t b) {
    const auto [column, row] = std::minmax(position_of_[a], position_of_[b]);
    return inverted.at(row, column);
  };
  StencilMatrix inverse(nx_, ny_);
  for (size_t i = 0; i < nx_; ++i) {
    for (size_t di = 0; di <= kSeparator && i + di < nx_; ++di) {
      for (size_t dj = 0; dj <= kSeparator; ++dj) {
        for (size_t j = 0; j + dj < ny_; ++j) {
          const size_t near = i * ny_ + j;
          const size_t far = near + di * ny_;
          inverse.at(i, di, j, dj) = (between(near, far + dj) + between(near + dj, far)) / 2;
        }
      }
    }
  }
  return inverse;
}

StencilMatrix GridCholesky::inverse() {
  if (band_) {
    BandCholesky copy = *band_;
    copy.invert();
    return read_inverse(copy);
  }
  sparse_->factor.invert(threads_);
  return read_inverse(sparse_->factor);
}

}  // namespace sagfit::detail
