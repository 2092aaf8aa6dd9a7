#include "design/passes.hpp"

namespace sagfit::detail {

void run_passes(PassRule& rule, Sequence stages, std::size_t unknown) {
  for (bool is_first = true; is_first || !rule.stops(stages); is_first = false) {
    try {
      stages[unknown].shape = continued(rule.fit_next(stages));
    } catch (const Error& error) {
      if (is_first) throw;
      rule.fail_after(error);
    }
  }
}

SplineIntersector continued(const Surface& surface) {
  constexpr double kContinuation = 0.5;  // of the size: rays move less, even in the first pass
  return SplineIntersector(surface, kContinuation);
}

}  // namespace sagfit::detail
