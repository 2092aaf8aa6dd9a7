#include "linalg/cholesky/supernodal_cholesky.hpp"

#include <Eigen/CholmodSupport>
#include <algorithm>

#include "linalg/cholesky/blas_threads.hpp"
#include "support/fail.hpp"
#include "support/memory.hpp"

// NOLINTBEGIN(readability-identifier-naming): Fortran names. The trailing sizes are those of the
// character arguments.
extern "C" {
void dtrsm_(const char*, const char*, const char*, const char*, const int*, const int*,
            const double*, const double*, const int*, double*, const int*, size_t, size_t, size_t,
            size_t);
void dsymm_(const char*, const char*, const int*, const int*, const double*, const double*,
            const int*, const double*, const int*, const double*, double*, const int*, size_t,
            size_t);
void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*, size_t, size_t);
void dpotri_(const char*, const int*, double*, const int*, int*, size_t);
}
// NOLINTEND(readability-identifier-naming)

namespace sagfit::detail {
namespace {

cholmod_sparse view(const LowerTriangle& matrix) {
  return Eigen::viewAsCholmod(matrix.selfadjointView<Eigen::Lower>());
}

std::span<double> work_space(std::size_t size) {
  thread_local std::vector<double> values;
  values.resize(std::max(values.size(), size));
  return values;
}

}  // namespace

struct SupernodalCholesky::Cholmod {
  cholmod_common common{};
  cholmod_factor* factor = nullptr;

  void check(const char* step) const {
    if (common.status == CHOLMOD_OUT_OF_MEMORY || common.status == CHOLMOD_TOO_LARGE) {
      fail("not enough memory for the {} of the normal equations; use fewer spans", step);
    }
    if (common.status < CHOLMOD_OK || factor == nullptr) {
      fail("CHOLMOD's {} failed with status {}", step, common.status);
    }
  }
};

SupernodalCholesky::SupernodalCholesky() : cholmod_(std::make_unique<Cholmod>()) {
  cholmod_common& common = cholmod_->common;
  cholmod_l_start(&common);
  common.print = 0;
  common.supernodal = CHOLMOD_SUPERNODAL;  // always LL', which rejects negative pivots
  common.nmethods = 1;
  common.method[0].ordering = CHOLMOD_NATURAL;
  common.postorder = 0;  // any reordering would make CHOLMOD copy the matrix
  common.quick_return_if_not_posdef = 1;
}

SupernodalCholesky::~SupernodalCholesky() {
  cholmod_l_free_factor(&cholmod_->factor, &cholmod_->common);
  cholmod_l_finish(&cholmod_->common);
}

std::vector<std::int64_t> SupernodalCholesky::minimum_degree_places(const LowerTriangle& matrix) {
  cholmod_sparse pattern = view(matrix);
  std::vector<std::int64_t> order(matrix.rows()), places(matrix.rows());
  if (cholmod_l_amd(&pattern, nullptr, 0, order.data(), &cholmod_->common) == 0)
    fail("not enough memory to order the normal equations; use fewer spans");
  for (std::int64_t k = 0; k < matrix.rows(); ++k) places[order[k]] = k;
  return places;
}

void SupernodalCholesky::analyse(const LowerTriangle& matrix) {
  cholmod_sparse pattern = view(matrix);
  pattern.xtype = CHOLMOD_PATTERN;
  cholmod_factor* factor = cholmod_->factor = cholmod_l_analyze(&pattern, &cholmod_->common);
  cholmod_->check("analysis");
  cholmod_l_change_factor(CHOLMOD_REAL, 1, 1, 1, 1, factor, &cholmod_->common);
  cholmod_->check("factor");
  prefer_huge_pages(factor->x, factor->xsize * sizeof(double));

  const auto* columns = static_cast<const std::int64_t*>(factor->super);
  const auto* row_starts = static_cast<const std::int64_t*>(factor->pi);
  const auto* value_starts = static_cast<const std::int64_t*>(factor->px);
  for (std::size_t s = 0; s < factor->nsuper; ++s) {
    const Supernode node{static_cast<std::size_t>(columns[s]),
                         static_cast<std::size_t>(columns[s + 1] - columns[s]),
                         static_cast<std::size_t>(row_starts[s + 1] - row_starts[s]),
                         static_cast<const std::int64_t*>(factor->s) + row_starts[s],
                         static_cast<double*>(factor->x) + value_starts[s]};
    nodes_.push_back(node);
    node_of_column_.insert(node_of_column_.end(), node.columns, static_cast<std::uint32_t>(s));
    tallest_ = std::max(tallest_, node.row_count);
  }
}

bool SupernodalCholesky::factor(const LowerTriangle& matrix, int threads) {
  const BlasThreads limit(threads);
  if (nodes_.empty()) analyse(matrix);
  cholmod_sparse sparse = view(matrix);
  cholmod_l_factorize(&sparse, cholmod_->factor, &cholmod_->common);
  cholmod_->check("factorisation");
  return cholmod_->factor->minor == cholmod_->factor->n;
}

void SupernodalCholesky::solve_lower(std::span<double> x) const {
  const std::span<double> work = work_space(tallest_);
  for (const Supernode& node : nodes_) supernode_solve_lower(node, x.data(), work.data());
}

void SupernodalCholesky::solve_upper(std::span<double> x) const {
  const std::span<double> work = work_space(tallest_);
  for (std::size_t s = nodes_.size(); s-- > 0;) {
    supernode_solve_upper(nodes_[s], x.data(), work.data());
  }
}

// The rows below a supernode form a clique, so each pair of them is stored further right.
void SupernodalCholesky::gather_inverse(std::span<const std::int64_t> indices,
                                        std::vector<double>& block) const {
  const std::size_t count = indices.size();
  block.resize(count * count);
  std::vector<std::size_t> place(count);
  const Supernode* owner = nullptr;
  for (std::size_t c = 0; c < count; ++c) {
    const Supernode* node = &nodes_[node_of_column_[indices[c]]];
    if (node != owner) {
      owner = node;
      for (std::size_t r = c, k = 0; r < count; ++r) {
        while (node->rows[k] != indices[r]) ++k;
        place[r] = k;
      }
    }
    const double* column = node->values + place[c] * node->row_count;
    for (std::size_t r = c; r < count; ++r) block[c * count + r] = column[place[r]];
  }
}

// Takahashi's recurrence by blocks. With Y = L21 L11^-1: Z21 = -Z22 Y, Z11 = (L11 L11')^-1 - Y'Z21.
void SupernodalCholesky::invert(int threads) {
  const BlasThreads limit(threads);
  const double one = 1;
  const double zero = 0;
  const double minus_one = -1;
  std::vector<double> known;
  std::vector<double> side;
  for (std::size_t s = nodes_.size(); s-- > 0;) {
    const Supernode& node = nodes_[s];
    const std::size_t rest = node.row_count - node.columns;
    const int n = static_cast<int>(node.columns);
    const int m = static_cast<int>(rest);
    const int stride = n + m;
    double* below = node.values + n;
    if (m > 0) {
      dtrsm_("R", "L", "N", "N", &m, &n, &one, node.values, &stride, below, &stride, 1, 1, 1, 1);
    }
    int status = 0;
    dpotri_("L", &n, node.values, &stride, &status, 1);
    if (status != 0) fail("the normal equations cannot be inverted (LAPACK status {})", status);
    if (m == 0) continue;
    gather_inverse({node.rows + n, rest}, known);
    side.resize(rest * node.columns);
    dsymm_("L", "L", &m, &n, &minus_one, known.data(), &m, below, &stride, &zero, side.data(), &m,
           1, 1);
    dgemm_("T", "N", &n, &n, &m, &minus_one, below, &stride, side.data(), &m, &one, node.values,
           &stride, 1, 1);
    for (std::size_t c = 0; c < node.columns; ++c) {
      std::copy_n(&side[c * rest], rest, below + c * node.row_count);
    }
  }
}

double SupernodalCholesky::at(std::size_t row, std::size_t column) const {
  const Supernode& node = nodes_[node_of_column_[column]];
  const std::int64_t* found =
      std::lower_bound(node.rows, node.rows + node.row_count, static_cast<std::int64_t>(row));
  return node.values[(column - node.first_column) * node.row_count + (found - node.rows)];
}

}  // namespace sagfit::detail
