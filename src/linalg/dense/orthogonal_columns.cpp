#include "linalg/dense/orthogonal_columns.hpp"

#include "support/numbers.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

// Only the first `rows` count in the projection.
SAGFIT_WIDE_VECTORS double take_out(const double* unit, std::size_t rows,
                                    std::span<double> values) {
  const double along = dot({unit, rows}, values);
  add_scaled(values, -along, {unit, values.size()});
  return along;
}

}  // namespace

void OrthogonalColumns::add(std::vector<double> column, double least_norm) {
  constexpr double kCancelled =
      0.1;  // of the length: more loss would leave rounding along the others
  const auto length = [&] { return std::sqrt(dot(std::span(column).first(rows_), column)); };
  const double whole = length();
  std::vector<double> above = project_out(column, size());
  if (length() < kCancelled * whole) add_scaled(above, 1, project_out(column, size()));
  const double norm = length();
  const bool counts = norm > least_norm;
  unseen_.push_back(counts ? 0 : dot(column, column));
  const double scale = counts ? 1 / norm : 0;
  for (double& value : column) value *= scale;
  const auto passive = std::span(column).subspan(rows_);
  leverages_.push_back(leverages_.back() + dot(passive, passive));
  q_.push_back(std::move(column));
  above.push_back(counts ? norm : 0);
  r_.push_back(std::move(above));
}

std::vector<double> OrthogonalColumns::project_out(std::span<double> values,
                                                   std::size_t count) const {
  std::vector<double> projections(count);
  for (std::size_t k = 0; k < count; ++k) projections[k] = take_out(q_[k].data(), rows_, values);
  return projections;
}

std::vector<double> OrthogonalColumns::coefficients(std::vector<double> projections) const {
  for (std::size_t k = projections.size(); k-- > 0;) {
    projections[k] = r_[k][k] > 0 ? projections[k] / r_[k][k] : 0;
    add_scaled(projections, -projections[k], std::span(r_[k]).first(k));
  }
  return projections;
}

}  // namespace sagfit::detail
