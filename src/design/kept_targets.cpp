#include "design/kept_targets.hpp"

#include "design/design_goals.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

using std::size_t;

KeptTargets::KeptTargets(size_t targets, const DesignOptions& options)
    : targets_(targets), options_(options) {
  const std::vector<double>& weights = options.weights;
  if (!weights.empty()) require_length("the weights", weights.size(), targets);
  for (size_t i = 0; i < targets; ++i) {
    const double weight = weights.empty() ? 1 : weights[i];
    check_ray_weight(weight, i);
    if (weight > 0) places_.push_back(i);
  }
  if (!weights.empty()) options_.weights = of(std::span(weights));
  options_.name_target = [name = options.name_target, places = places_](size_t k) {
    return name ? name(places.at(k)) : fmt::format("sample {}", places.at(k));
  };
}

Design KeptTargets::in_all(const std::function<Design()>& run) const {
  const auto spread = [&]<class Value>(std::vector<Value>& values, Value absent) {
    std::vector<Value> all(targets_, absent);
    for (size_t k = 0; k < values.size(); ++k) all[places_[k]] = values[k];
    if (!values.empty()) values = std::move(all);
  };
  try {
    Design design = run();
    spread(design.errors, Vec2{kNan, kNan});
    spread(design.lens.robust_weights, 0.0);
    design.lens.summary.samples_skipped += targets_ - places_.size();
    return design;
  } catch (const SampleError& error) {
    throw SampleError(places_.at(error.index()), error.cause());
  }
}

}  // namespace sagfit::detail
