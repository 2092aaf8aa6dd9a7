#pragma once

// Optional: for code that has Eigen 3.4 or later. No other header includes this one.

#include <Eigen/SparseCore>
#include <utility>

#include "sagfit/detail/sparse_equations.hpp"
#include "sagfit/fit.hpp"

namespace sagfit::eigen {

/// A vector, a column of a matrix or an expression. Only what is not contiguous is copied.
using Vector = Eigen::Ref<const Eigen::VectorXd>;

namespace detail {
inline std::span<const double> view(const Vector& values) {
  return {values.data(), static_cast<std::size_t>(values.size())};
}
}  // namespace detail

/// sagfit::fit. Empty weights mean 1.
inline Reconstruction fit(const Vector& x, const Vector& y, const Vector& dzdx, const Vector& dzdy,
                          const FitOptions& options = {}, const Vector& wx = Eigen::VectorXd(),
                          const Vector& wy = Eigen::VectorXd()) {
  using detail::view;
  return sagfit::fit({view(x), view(y), view(dzdx), view(dzdy), view(wx), view(wy)}, options);
}

/// The fit before it is solved: (data() + penalty()) c = rhs(), for the coefficients c of a
/// Surface. Slopes leave the piston free, so the matrix is singular until you add a height.
class NormalEquations {
 public:
  /// Chooses the spans and smoothing that the options leave open. Pins, heights and robust weights
  /// are refused, since they are yours to add.
  NormalEquations(const Vector& x, const Vector& y, const Vector& dzdx, const Vector& dzdy,
                  const FitOptions& options = {}, const Vector& wx = Eigen::VectorXd(),
                  const Vector& wy = Eigen::VectorXd())
      : NormalEquations(sagfit::detail::sparse_equations(
            {detail::view(x), detail::view(y), detail::view(dzdx), detail::view(dzdy),
             detail::view(wx), detail::view(wy)},
            options)) {}

  /// D'WD for the design matrix D and the weights W, with both triangles.
  const Eigen::SparseMatrix<double>& data() const { return data_; }
  /// The penalty's matrix, with its weight for smoothing() included.
  const Eigen::SparseMatrix<double>& penalty() const { return penalty_; }
  /// D'Ws for the slopes s.
  const Eigen::VectorXd& rhs() const { return rhs_; }
  double smoothing() const { return smoothing_; }

  /// The r for which r.dot(c) is the height at a point, or a derivative up to the third on each
  /// axis. An Error outside the domain.
  Eigen::SparseVector<double> row(double x, double y, int order_x = 0, int order_y = 0) const {
    const sagfit::detail::SparseRow found =
        sagfit::detail::sparse_row(zero_, {x, y}, order_x, order_y);
    Eigen::SparseVector<double> result(rhs_.size());
    for (std::size_t k = 0; k < found.indices.size(); ++k)
      result.insert(found.indices[k]) = found.values[k];
    return result;
  }

  Surface surface(const Vector& coefficients) const {
    const auto copy = [](std::span<const double> v) {
      return std::vector<double>(v.begin(), v.end());
    };
    return {copy(zero_.knots_x()), copy(zero_.knots_y()), copy(detail::view(coefficients))};
  }

 private:
  explicit NormalEquations(const sagfit::detail::SparseEquations& e)
      : zero_(e.knots_x, e.knots_y, std::vector<double>(e.rhs.size())),
        rhs_(Eigen::VectorXd::Map(e.rhs.data(), static_cast<Eigen::Index>(e.rhs.size()))),
        smoothing_(e.smoothing) {
    const auto matrix = [&](const std::vector<double>& values) {
      return Eigen::Map<const Eigen::SparseMatrix<double>>(
          rhs_.size(), rhs_.size(), e.column_starts.back(), e.column_starts.data(), e.rows.data(),
          values.data());
    };
    data_ = matrix(e.data);
    penalty_ = matrix(e.penalty);
  }

  Surface zero_;  // holds the knots
  Eigen::SparseMatrix<double> data_, penalty_;
  Eigen::VectorXd rhs_;
  double smoothing_;
};

}  // namespace sagfit::eigen
