#include "fit/layout.hpp"

#include "fit/samples/sampling.hpp"
#include "fit/select/fit_size.hpp"
#include "support/parallel.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Only if measured heights can fix the tilt and the curvature along it.
std::optional<Axis> find_free_axis(const SampleSet& samples, const KnownHeights& known) {
  constexpr size_t kForQuadratic = 3;
  if (known.measured.empty()) return std::nullopt;
  bool has_x = false, has_y = false;
  Sample s{};
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!samples.read(i, s)) continue;
    has_x |= s.wx > 0;
    has_y |= s.wy > 0;
    if (has_x && has_y) return std::nullopt;
  }
  const Axis axis = has_x ? Axis::y : Axis::x;
  return known.lines_across(axis, samples.domain) >= kForQuadratic ? std::optional(axis)
                                                                   : std::nullopt;
}

}  // namespace

Domain default_domain(const Survey& found, const KnownHeights& known, double margin) {
  const Domain& box = found.bounds;
  if (box.width() == 0 && box.height() == 0) {
    fail("all {} samples are at one point, ({}, {})", found.usable, box.x_min, box.y_min);
  }
  if (box.width() == 0 || box.height() == 0) {
    fail("the samples are collinear: all have the same {}; a line scan is a profile",
         box.width() == 0 ? "x" : "y");
  }
  std::vector<Vec2> corners = {{box.x_min - margin, box.y_min - margin},
                               {box.x_max + margin, box.y_max + margin}};
  for (const Vec3 p : known.measured) corners.push_back({p.x, p.y});
  return bounding_box(corners);
}

void check_domain(const Domain& domain) {
  if (!(domain.width() > 0 && domain.height() > 0) ||
      !std::isfinite(domain.width() + domain.height())) {
    fail(
        "the domain, x {} to {} and y {} to {}, must be finite with each minimum below its maximum",
        domain.x_min, domain.x_max, domain.y_min, domain.y_max);
  }
}

void check_options(const FitOptions& options) {
  usable_threads(options.threads);
  if (options.spans) check_spans(*options.spans, Stencil::repeating);
  if (options.domain) check_domain(*options.domain);
  if (!(options.lenslet >= 0) || std::isinf(options.lenslet))
    fail("the lenslet's width is {}; it must be positive", options.lenslet);
  if (options.smoothing && !(*options.smoothing >= 0 && std::isfinite(*options.smoothing))) {
    fail("the smoothing is {}; it must be 0 or a finite positive number", *options.smoothing);
  }
}

void require_samples(size_t usable, size_t given, bool has_domain) {
  if (given == 0) fail("there are no samples");
  if (usable == 0) {
    fail("no valid samples: all {} are missing (NaN){}", given,
         has_domain ? ", have no weight or lie outside the domain" : " or have no weight");
  }
  if (usable < 3) {
    fail("only {} valid; a surface needs at least three that are not collinear",
         usable == 1 ? "one point is" : "two points are");
  }
}

Layout lay_out(const Slopes& slopes, const FitOptions& options, double height_scale) {
  constexpr size_t kMostSamples = 4000000000;  // neighbour lists hold 32-bit indices
  check_options(options);
  if (slopes.x.size() > kMostSamples) {
    fail("one fit takes at most {} samples; use an accumulator", kMostSamples);
  }
  const KnownHeights given(options);
  SampleSet samples{slopes,          options.domain.value_or(kWholePlane),
                    options.threads, options.lenslet,
                    nullptr,         height_scale};
  const Survey found = survey(samples);
  require_samples(found.usable, samples.size(), options.domain.has_value());
  if (!options.domain) samples.domain = default_domain(found, given, options.lenslet / 2);
  if (options.lenslet > longer_side(found.bounds))
    fail("a lenslet of {} {} is wider than the data; check its unit", options.lenslet,
         options.unit);
  check_domain(samples.domain);
  KnownHeights known = given.placed_in(samples.domain);
  if (samples.holds_heights() && known.is_default_pin) known.pins.clear();
  Problem problem(samples, found.usable);
  Footprint footprint(cover(problem.samples, found.usable), find_close_islands(problem));
  problem.has_islands = footprint.has_wide_gaps();
  problem.free_axis = find_free_axis(samples, known);
  problem.progress = options.progress;
  // One span a pixel needs a penalty that would also bind the heights along a free axis.
  if (!problem.free_axis && !samples.holds_heights()) problem.pixels = pixel_spans(problem);
  if (options.spans) check_spans(*options.spans, stencil_on(problem, *options.spans));
  return {std::move(known), std::move(footprint), problem};
}

}  // namespace sagfit::detail
