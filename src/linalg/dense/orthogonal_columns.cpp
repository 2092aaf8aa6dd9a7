#include "linalg/dense/orthogonal_columns.hpp"

#include <Eigen/Core>

#include "support/numbers.hpp"

namespace sagfit::detail {

void OrthogonalColumns::add(std::vector<double> column, double least_norm) {
  std::vector<double> above = project_out(column, size());
  add_scaled(above, 1, project_out(column, size()));
  const double norm = std::sqrt(dot(std::span(column).first(rows_), column));
  const bool counts = norm > least_norm;
  unseen_.push_back(counts ? 0 : dot(column, column));
  for (const double value : column) q_.push_back(counts ? value / norm : 0);
  above.push_back(counts ? norm : 0);
  r_.push_back(std::move(above));
}

std::vector<double> OrthogonalColumns::project_out(std::span<double> values,
                                                   std::size_t count) const {
  std::vector<double> projections(count);
  const auto rows = static_cast<Eigen::Index>(rows_);
  const auto columns = static_cast<Eigen::Index>(count);
  const Eigen::Map<const Eigen::MatrixXd> q(q_.data(), static_cast<Eigen::Index>(stride_), columns);
  Eigen::Map<Eigen::VectorXd> rest(values.data(), std::ssize(values));
  Eigen::Map<Eigen::VectorXd> along(projections.data(), columns);
  along.noalias() = q.topRows(rows).transpose() * rest.head(rows);
  rest.noalias() -= q.topRows(rest.size()) * along;
  return projections;
}

double OrthogonalColumns::passive_leverage(std::size_t count) const {
  double sum = 0;
  for (std::size_t k = 0; k < count; ++k) {
    const auto passive = std::span(q_).subspan(k * stride_ + rows_, stride_ - rows_);
    sum += dot(passive, passive);
  }
  return sum;
}

std::vector<double> OrthogonalColumns::coefficients(std::vector<double> projections) const {
  for (std::size_t k = projections.size(); k-- > 0;) {
    projections[k] = r_[k][k] > 0 ? projections[k] / r_[k][k] : 0;
    add_scaled(projections, -projections[k], std::span(r_[k]).first(k));
  }
  return projections;
}

}  // namespace sagfit::detail
