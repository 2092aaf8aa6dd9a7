#include "design/placed_rays.hpp"

#include <algorithm>

namespace sagfit::detail {

using std::size_t;

PlacedRays::PlacedRays(const DesignGoals& goals, const Sequence& stages, size_t unknown,
                       std::vector<Deflection> places)
    : goals_(&goals), unknown_(unknown), places_(std::move(places)) {
  for (size_t i = places_.size(); i < goals.size(); ++i) {
    Ray ray = goals.fixed_ray(i);
    if (!stages[unknown].advance(ray)) goals.fail_on_miss(stages, i);
    places_.push_back(goals.wanted_at(stages, i, ray.position, nullptr));
  }
}

void PlacedRays::follow(const Sequence& stages) {
  for (size_t i = 0; i < places_.size(); ++i) {
    if (Ray ray = goals_->fixed_ray(i); stages[unknown_].advance(ray))
      places_[i] = goals_->wanted_at(stages, i, ray.position, &places_[i]);
  }
}

void PlacedRays::check_hits(const Sequence& stages) const {
  for (size_t i = 0; i < places_.size(); ++i) {
    if (Ray ray = goals_->fixed_ray(i); !stages[unknown_].advance(ray))
      goals_->fail_on_miss(stages, i);
  }
}

void PlacedRays::deflections(const Sequence& /*stages*/, size_t first,
                             std::span<Deflection> wanted) const {
  std::ranges::copy(std::span(places_).subspan(first, wanted.size()), wanted.begin());
}

}  // namespace sagfit::detail
