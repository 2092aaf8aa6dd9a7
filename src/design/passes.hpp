#pragma once

// The one loop of a design and a measurement: fit the slopes that the rays want, put the result in
// the surface's place, and ask again.

#include <exception>

#include "optics/sequence.hpp"
#include "sagfit/fit.hpp"

namespace sagfit::detail {

/// What a pass fits, and when the passes stop.
class PassRule {
 public:
  virtual ~PassRule() = default;
  /// The next surface, from the rays as they meet the stages now. It lasts until the next call.
  virtual const Surface& fit_next(const Sequence& stages) = 0;
  /// Sees the stages with that surface in place, and may put another there to go on from.
  virtual bool stops(Sequence& stages) = 0;
  /// Throws what to say if a pass fails after the first, which is then no fault of the input alone.
  [[noreturn]] virtual void fail_after(const Error& error) const = 0;
};

void run_passes(PassRule& rule, Sequence stages, std::size_t unknown);

/// A fitted surface as a stage's shape. Rays move between passes, so it goes on beyond its domain.
SplineIntersector continued(const Surface& surface);

/// Runs `work` on a copy of the options. What their progress function throws reaches the caller as
/// it is, and is never taken for a pass that failed.
template <class Work>
auto passing_on_stops(FitOptions options, const Work& work) {
  struct Stop {
    std::exception_ptr cause;
  };
  if (options.progress) {
    options.progress = [tell = options.progress](std::string_view stage) {
      try {
        tell(stage);
      } catch (const Error&) {
        throw Stop{std::current_exception()};
      }
    };
  }
  try {
    return work(options);
  } catch (const Stop& stop) {
    std::rethrow_exception(stop.cause);
  }
}

}  // namespace sagfit::detail
