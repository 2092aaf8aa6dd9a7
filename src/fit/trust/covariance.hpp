#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "fit/solve/border.hpp"
#include "linalg/stencil_matrix.hpp"

namespace sagfit::detail {

/// The inverse of the penalised normal matrix, worked out when it is first asked for.
class Covariance {
 public:
  Covariance(TensorBasis basis, std::shared_ptr<const StencilMatrix> matrix, Ties ties, int threads)
      : basis_(std::move(basis)),
        matrix_(std::move(matrix)),
        ties_(std::move(ties)),
        threads_(threads) {}

  const StencilMatrix& matrix() const { return *matrix_; }
  const Ties& ties() const { return ties_; }
  int threads() const { return threads_; }

  /// Of heights, for slopes of unit variance at unit weight.
  std::vector<double> variances(std::span<const double> x, std::span<const double> y) const;

 private:
  void invert() const;

  TensorBasis basis_;
  std::shared_ptr<const StencilMatrix> matrix_;
  Ties ties_;
  int threads_;
  mutable std::mutex mutex_;
  mutable std::optional<StencilMatrix> inverse_;
  mutable std::optional<Border> border_;
};

}  // namespace sagfit::detail
