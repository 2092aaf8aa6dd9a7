#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace sagfit::detail {

/// A thin QR factorisation that grows by columns, so that it solves least squares on any number of
/// its first columns. Modified Gram-Schmidt, done twice where it cancels.
class OrthogonalColumns {
 public:
  /// Each column may go on for more rows, which are passive: they are transformed but not fitted.
  explicit OrthogonalColumns(std::size_t rows) : rows_(rows) {}

  std::size_t size() const { return r_.size(); }
  std::span<const double> column(std::size_t k) const { return q_[k]; }
  /// A column with less than `least_norm` outside the span so far counts as 0.
  void add(std::vector<double> column, double least_norm);
  /// Takes out of `values` what the first `count` columns span, and returns Q' times the values.
  std::vector<double> project_out(std::span<double> values, std::size_t count) const;
  /// The coefficients of the columns as given, from what project_out returned.
  std::vector<double> coefficients(std::vector<double> projections) const;

  /// The squares of the passive rows of the first `count` columns of Q: the summed variance of a
  /// fit's predictions there, for unit noise.
  double passive_leverage(std::size_t count) const { return leverages_[count]; }

  /// The same for what a column that counts as 0 has there, which the fitted rows cannot see.
  double unseen(std::size_t column) const { return unseen_[column]; }

 private:
  std::size_t rows_;
  std::vector<double> unseen_, leverages_{0};
  std::vector<std::vector<double>> q_, r_;  // by columns
};

}  // namespace sagfit::detail
