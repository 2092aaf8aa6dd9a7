#pragma once

#include "fit/base/base_regression.hpp"
#include "fit/select/span_search.hpp"

namespace sagfit::detail {

/// A base that predicts held-out samples better than the spline alone.
struct BaseChoice {
  std::shared_ptr<const BaseSetting> setting;
  BaseShape shape;
  /// The same form, fitted without each fold.
  std::vector<BaseShape> replicates{};
  Base summary{};
};

/// Whether the samples are few enough, or steep enough, for a base to be worth the search.
bool may_need_base(const Problem& problem, bool is_asked_for);

/// At most a few thousand samples, with all of the rim, in an order that does not depend on theirs.
SampleCopy base_subset(const SampleSet& samples);

/// Depends on the samples and the nominal alone, so that given spans and smoothing repeat a fit.
std::optional<BaseChoice> choose_base(const Problem& problem, const ModelRequest& request);

SampleCopy departure_from(const BaseShape& base, SampleCopy samples);
Removed removed_by(const BaseShape& base, const SampleCopy& samples);
/// The same problem with other slopes or weights, which must outlive the result.
Problem with_slopes(Problem problem, const SampleCopy& samples);

}  // namespace sagfit::detail
