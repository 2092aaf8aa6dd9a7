#include "fit/solve/border.hpp"

#include "linalg/dense/dense.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

using std::size_t;

Border::Border(const TensorBasis& basis, const Ties& ties, const Solve& solve)
    : basis_(basis), ties_(ties) {
  const size_t pistons = ties.pistons(), size = pistons + ties.pins.size();
  corner_.resize(size * size);
  for (size_t k = 0; k < pistons; ++k) {
    corner_[k * size + k] = ties.height_weights[k];
    responses_.push_back(ties.height_sums.empty() ? std::vector<double>(basis.size())
                                                  : solve(height_sums(k)));
  }
  for (const Vec2 pin : ties.pins) {
    const size_t own = responses_.size(), piston = ties.piston_at(pin);
    corner_[own * size + piston] = corner_[piston * size + own] = 1;
    std::vector<double> column(basis.size());
    basis.add_row(basis.row(pin.x, pin.y), 1, column);
    responses_.push_back(solve(column));
  }
  std::vector<double> schur(size * size);
  for (size_t a = 0; a < size; ++a) {
    for (size_t b = 0; b <= a; ++b) {
      schur[a * size + b] = schur[b * size + a] = corner_[a * size + b] - project(a, responses_[b]);
    }
  }
  constexpr double kLeastPivot = 1e-13;  // the passes of complete() then still converge
  auto inverse = invert_symmetric(schur, size, kLeastPivot);
  if (!inverse) {
    fail("the pins are too close together to hold on {} x {} spans; use fewer pins or more spans",
         basis.x.spans(), basis.y.spans());
  }
  inverse_ = std::move(*inverse);
}

std::span<const double> Border::height_sums(size_t piston) const {
  if (ties_.height_sums.empty()) return {};
  return std::span(ties_.height_sums).subspan(piston * basis_.size(), basis_.size());
}

double Border::project(size_t column, std::span<const double> coefficients) const {
  if (column < ties_.pistons()) return dot(height_sums(column), coefficients);
  const Vec2 pin = ties_.pins[column - ties_.pistons()];
  return basis_.apply(basis_.row(pin.x, pin.y), coefficients);
}

std::vector<double> Border::complete(std::vector<double>& solution,
                                     std::span<const double> values) const {
  std::vector<double> unknowns(values.size());
  // The second and third passes take the pins from the Schur complement's accuracy to rounding.
  for (int pass = 0; pass < 3; ++pass) {
    std::vector<double> misfit(values.begin(), values.end());
    add_scaled(misfit, -1, multiply(corner_, unknowns));
    for (size_t k = 0; k < misfit.size(); ++k) misfit[k] -= project(k, solution);
    const std::vector<double> step = multiply(inverse_, misfit);
    for (size_t k = 0; k < step.size(); ++k) add_scaled(solution, -step[k], responses_[k]);
    add_scaled(unknowns, 1, step);
  }
  return unknowns;
}

double Border::variance_term(Vec2 point, const BasisRow& row) const {
  const size_t piston = ties_.piston_at(point);
  std::vector<double> reach(responses_.size());
  for (size_t k = 0; k < reach.size(); ++k)
    reach[k] = (k == piston ? 1 : 0) - basis_.apply(row, responses_[k]);
  return dot(reach, multiply(inverse_, reach));
}

}  // namespace sagfit::detail
