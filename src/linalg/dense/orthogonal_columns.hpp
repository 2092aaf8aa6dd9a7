#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace sagfit::detail {

/// A thin QR factorisation that grows by columns, so that it solves least squares on any number of
/// its first columns. Gram-Schmidt, done twice.
class OrthogonalColumns {
 public:
  /// Each column may go on for `passive_rows` more, which are transformed but are not fitted.
  OrthogonalColumns(std::size_t rows, std::size_t passive_rows)
      : rows_(rows), stride_(rows + passive_rows) {}

  std::size_t size() const { return r_.size(); }
  /// A column with less than `least_norm` outside the span so far counts as 0.
  void add(std::vector<double> column, double least_norm);
  /// Takes out of `values` what the first `count` columns span, and returns Q' times the values.
  std::vector<double> project_out(std::span<double> values, std::size_t count) const;
  /// The coefficients of the columns as given, from what project_out returned.
  std::vector<double> coefficients(std::vector<double> projections) const;

  /// The squares of the passive rows of the first `count` columns of Q: the summed variance of a
  /// fit's predictions there, for unit noise.
  double passive_leverage(std::size_t count) const;

  /// The same for what a column that counts as 0 has there, which the fitted rows cannot see.
  double unseen(std::size_t column) const { return unseen_[column]; }

 private:
  std::size_t rows_, stride_;
  std::vector<double> q_, unseen_;
  std::vector<std::vector<double>> r_;  // by columns
};

}  // namespace sagfit::detail
