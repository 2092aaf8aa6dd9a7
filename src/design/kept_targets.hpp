#pragma once

#include "sagfit/design.hpp"

namespace sagfit::detail {

/// The targets that have a weight. A design sees only those, and its caller sees them all.
class KeptTargets {
 public:
  KeptTargets(std::size_t targets, const DesignOptions& options);

  template <class Target>
  std::vector<Target> of(std::span<const Target> all) const {
    std::vector<Target> kept(places_.size());
    for (std::size_t k = 0; k < kept.size(); ++k) kept[k] = all[places_[k]];
    return kept;
  }

  /// With their weights, and a name for each.
  const DesignOptions& options() const { return options_; }
  /// Runs a design of them, and puts its results and errors in terms of all.
  Design in_all(const std::function<Design()>& run) const;

 private:
  std::size_t targets_;
  std::vector<std::size_t> places_;
  DesignOptions options_;
};

}  // namespace sagfit::detail
