#include "fit/solve/border.hpp"

#include "linalg/dense.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

using std::size_t;

Border::Border(const TensorBasis& basis, const Ties& ties, const Solve& solve)
    : basis_(basis), ties_(ties) {
  responses_.push_back(ties.height_sums.empty() ? std::vector<double>(basis.size())
                                                : solve(ties.height_sums));
  for (const Vec2 pin : ties.pins) {
    std::vector<double> column(basis.size());
    basis.add_row(basis.row(pin.x, pin.y), 1, column);
    responses_.push_back(solve(column));
  }
  const size_t size = responses_.size();
  std::vector<double> schur(size * size);
  for (size_t a = 0; a < size; ++a) {
    for (size_t b = 0; b <= a; ++b) {
      const double with_piston = a == 0 ? ties.height_weight : 1;
      schur[a * size + b] = schur[b * size + a] =
          (b == 0 ? with_piston : 0) - project(a, responses_[b]);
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

double Border::project(size_t column, std::span<const double> coefficients) const {
  if (column == 0) return dot(ties_.height_sums, coefficients);
  const Vec2 pin = ties_.pins[column - 1];
  return basis_.apply(basis_.row(pin.x, pin.y), coefficients);
}

std::vector<double> Border::complete(std::vector<double>& solution,
                                     std::span<const double> values) const {
  std::vector<double> unknowns(values.size());
  // The second and third passes take the pins from the Schur complement's accuracy to rounding.
  for (int pass = 0; pass < 3; ++pass) {
    std::vector<double> misfit(values.begin(), values.end());
    misfit[0] -=
        ties_.height_weight * unknowns[0] + std::reduce(unknowns.begin() + 1, unknowns.end());
    for (size_t k = 0; k < misfit.size(); ++k)
      misfit[k] -= project(k, solution) + (k > 0 ? unknowns[0] : 0);
    const std::vector<double> step = multiply(inverse_, misfit);
    for (size_t k = 0; k < step.size(); ++k) add_scaled(solution, -step[k], responses_[k]);
    add_scaled(unknowns, 1, step);
  }
  return unknowns;
}

double Border::variance_term(const BasisRow& row) const {
  std::vector<double> reach(responses_.size());
  for (size_t k = 0; k < reach.size(); ++k)
    reach[k] = (k == 0 ? 1 : 0) - basis_.apply(row, responses_[k]);
  return dot(reach, multiply(inverse_, reach));
}

}  // namespace sagfit::detail
