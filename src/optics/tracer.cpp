#include "optics/sequence.hpp"
#include "optics/vectors.hpp"
#include "sagfit/trace.hpp"
#include "support/fail.hpp"

namespace sagfit {

using namespace detail;
using std::size_t;

Warning extrapolation_warning(std::size_t extrapolated, std::size_t rays) {
  return {
      "outside_aperture",
      fmt::format("{} of {} rays meet a saved surface outside its measured aperture, where it is "
                  "only a smooth continuation",
                  extrapolated, rays)};
}

struct Tracer::Data {
  Sequence stages;
};

namespace {

[[gnu::always_inline]] inline Ray checked(const Ray& ray, size_t index) {
  const double length = norm(ray.direction);
  if (length == 0) fail_at(index, "the ray's direction is a zero vector");
  if (!is_finite(ray.position) || !std::isfinite(length)) {
    fail_at(index, "the ray's position or direction is missing or not finite");
  }
  return {ray.position, (1 / length) * ray.direction};
}

}  // namespace

Ray Source::launch(double a, double b) const {
  if (kind == Kind::collimated) return {position + Vec3{a, b, 0}, unit(direction)};
  return {position, {a, b, std::sqrt(1 - a * a - b * b)}};
}

Tracer::Tracer(const System& system)
    : data_(std::make_shared<const Data>(Data{make_sequence(system)})) {}

TracedRay Tracer::trace(const Ray& ray) const {
  return trace_through(data_->stages, checked(ray, 0));
}

void Tracer::trace(std::span<const Ray> rays, std::span<TracedRay> results, int threads) const {
  require_length("the results", results.size(), rays.size());
  for_each_bundle(rays.size(), threads, [&](size_t first, size_t count) {
    for (size_t i = first; i < first + count; ++i) {
      // Member by member, since a copy of the whole would wait for each of its parts.
      TracedRay& traced = results[i];
      traced.ray = checked(rays[i], i);
      traced.outcome = Outcome::ok;
      traced.element = -1;
      traced.optical_path = 0;
      traced.is_extrapolated = false;
    }
    trace_bundle(data_->stages, results.subspan(first, count));
  });
}

}  // namespace sagfit
