#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <optional>

#include "fit/heights/known_heights.hpp"
#include "fit/select/model.hpp"
#include "fit/solve/border.hpp"
#include "fit/trust/fine_variance.hpp"

namespace sagfit::detail {

/// The inverse of the penalised normal matrix, worked out when it is first asked for. Its basis
/// may be coarser than the surface's.
class Covariance {
 public:
  Covariance(TensorBasis basis, StencilMatrix matrix, Ties ties, int threads,
             NodeGrid own_variance = {}, std::optional<FineLevel> fine = {})
      : basis_(std::move(basis)),
        matrix_(std::move(matrix)),
        ties_(std::move(ties)),
        threads_(threads),
        own_variance_(std::move(own_variance)),
        fine_(std::move(fine)) {}

  const TensorBasis& basis() const { return basis_; }
  const StencilMatrix& matrix() const { return matrix_; }
  const Ties& ties() const { return ties_; }
  int threads() const { return threads_; }
  /// What the spline's own error adds to the variance of a height, in the surface's unit; empty if
  /// there is none.
  const NodeGrid& own_variance() const { return own_variance_; }
  double own_variance(double x, double y) const;
  /// If this is a coarse level of a large system, the level that was solved.
  const std::optional<FineLevel>& fine_level() const { return fine_; }

  /// Of heights, for slopes of unit variance at unit weight.
  std::vector<double> variances(std::span<const double> x, std::span<const double> y) const;

 private:
  void invert() const;

  TensorBasis basis_;
  StencilMatrix matrix_;
  Ties ties_;
  int threads_;
  NodeGrid own_variance_;
  std::optional<FineLevel> fine_;
  mutable std::mutex mutex_;
  mutable std::atomic<bool> is_inverted_ = false;
  mutable std::optional<StencilMatrix> inverse_;
  mutable std::optional<Border> border_;
  mutable std::optional<FineVariance> fine_variance_;
};

/// That of the system itself, or if it is large, that of a coarse level.
std::shared_ptr<const Covariance> covariance_of(const AnchoredSystem& system, Ties ties,
                                                std::optional<FineLevel> fine,
                                                NodeGrid own_variance);

}  // namespace sagfit::detail
