#pragma once

#include <optional>
#include <vector>

#include "fit/select/model.hpp"

namespace sagfit::detail {

/// A few small parts of a large problem, which tell in milliseconds what fine spans would find.
class Windows {
 public:
  /// `coarsest` are the fewest spans that will be asked about. With a map of what a coarse fit
  /// leaves, one window goes where that is worst.
  Windows(const Problem& problem, Spans coarsest, const ResidualMap* residuals);

  /// The weight on the penalty that suits these spans; 0 if no window can be fitted.
  double weight_on(Spans spans) const;
  /// The same, or 0 if half as many spans leave no surface whose slopes have this variance.
  double weight_if_needed(Spans spans, double least_variance) const;

 private:
  struct Window {
    Vec2 centre;
    double share;  // of the samples, that it stands for
    SampleCopy samples{};
  };
  struct Finding;

  Finding examine(const Window& window, Spans spans, std::optional<double> least_variance) const;
  double pooled_weight(Spans spans, std::optional<double> least_variance) const;

  const Problem& problem_;
  std::vector<Window> windows_;
};

}  // namespace sagfit::detail
