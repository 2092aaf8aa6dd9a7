#include "fit/base/carrier.hpp"

#include "fit/samples/sampling.hpp"
#include "fit/select/span_search.hpp"
#include "surface/change_basis.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Least squares on dense slopes, which the penalty continues beyond the outline.
Bicubic fit_densely(const BaseShape& base, const Outline& outline, const Domain& domain,
                    Spans spans) {
  constexpr double kPerCell = 3;  // on each axis: as many as a cubic's slope has coefficients
  constexpr double kTraceOfSmoothing = 1e-6;  // steadies cells that the outline barely touches
  const std::vector<Vec2> points = points_within(
      outline, {domain.width() / spans.x / kPerCell, domain.height() / spans.y / kPerCell});
  SampleCopy dense;
  double piston = 0;
  for (const Vec2 p : points) {
    const SurfacePoint at = base.at(p);
    dense.push_back({p.x, p.y, at.dzdx, at.dzdy, 1, 1});
    piston += at.z;
  }
  const SampleSet samples{dense.view(), domain, 1};
  PenalisedSystem system(assemble(samples, spans), false, 1);
  system.set_smoothing(kTraceOfSmoothing);
  Bicubic spline{system.basis(), system.solve(system.equations().rhs)};
  for (const Vec2 p : points) piston -= spline.height(p);
  for (double& coefficient : spline.coefficients)
    coefficient += piston / static_cast<double>(points.size());
  return spline;
}

// The departure would take the carrier's slope error at a sample for surface, and spread it as far
// as the next sample. Kaczmarz's projections take it out within the sample's own cell instead.
void meet_slopes(Bicubic& carrier, const BaseShape& base, const Problem& problem) {
  constexpr double kCellsPerSample = 16;  // samples then seldom share coefficients
  constexpr int kSweeps = 4;  // a sample's two slopes are nearly orthogonal, so each gains a digit
  const TensorBasis& basis = carrier.basis;
  if (cells(basis.spans()) < kCellsPerSample * static_cast<double>(problem.usable) ||
      problem.samples.lenslet > 0 || problem.samples.holds_heights())
    return;
  const std::vector<Vec2> points =
      copy_usable(problem.samples, problem.subset(problem.usable)).points();
  const auto project = [&](const BasisRow& row, double slope) {
    const double miss = slope - basis.apply(row, carrier.coefficients);
    basis.add_row(row, miss / (dot(row.along_x, row.along_x) * dot(row.along_y, row.along_y)),
                  carrier.coefficients);
  };
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (const Vec2 p : points) {
      const SurfacePoint wanted = base.at(p);
      project(basis.row<1, 0>(p.x, p.y), wanted.dzdx);
      project(basis.row<0, 1>(p.x, p.y), wanted.dzdy);
    }
  }
}

// From 1 at t = 0 to 0 at t = 1, with three derivatives that vanish at both.
double fade(double t) {
  return 1 - square(square(t)) * (35 - t * (84 - t * (70 - 20 * t)));
}

}  // namespace

// Fine spans would be slow to solve for. They interpolate the base instead, and beyond the outline
// it fades into the continuation that coarse spans give.
Bicubic carry(const BaseShape& base, const Outline& outline, const Problem& problem, Spans spans) {
  constexpr double kContinuedCells = 20.0 * 20.0;  // stiff enough to stay tame in the corners
  // In cells. Interpolation carries a disturbance inwards by a quarter for each cell.
  constexpr double kMargin = 2, kFade = 8;
  const Domain& domain = problem.samples.domain;
  if (cells(spans) <= kCheapCells) return fit_densely(base, outline, domain, spans);
  const Bicubic coarse = fit_densely(base, outline, domain, limit_cells(spans, kContinuedCells));
  // Few samples stand for the surface some way beyond them.
  const double cell = std::max(std::min(domain.width() / spans.x, domain.height() / spans.y),
                               problem.spacing() / 6);
  double column = kNan;
  std::pair<double, double> chord;
  Bicubic carrier = collocate(uniform_basis(domain, spans), [&](double x, double y) {
    if (x != column) chord = vertical_chord(outline.vertices(), column = x);
    const double t = y >= chord.first && y <= chord.second
                         ? 0
                         : (outline.beyond({x, y}) / cell - kMargin) / kFade;
    if (t <= 0) return base.at({x, y}).z;
    const double continued = coarse.height({x, y});
    return t >= 1 ? continued : std::lerp(continued, base.at({x, y}).z, fade(t));
  });
  meet_slopes(carrier, base, problem);
  return carrier;
}

CarryingError carrying_error(const Bicubic& carrier, const BaseShape& base,
                             const Outline& outline) {
  // A prime count across the data, so that the points do not fall in step with the knots.
  constexpr int kAcross = 53;
  const Domain& box = outline.box();
  const std::vector<Vec2> points =
      points_within(outline, {box.width() / kAcross, box.height() / kAcross});
  const auto count = static_cast<double>(points.size());
  std::vector<double> heights;
  double slopes = 0;
  for (const Vec2 p : points) {
    const SurfacePoint carried = carrier.at(p.x, p.y), wanted = base.at(p);
    heights.push_back(carried.z - wanted.z);
    slopes += square(carried.dzdx - wanted.dzdx) + square(carried.dzdy - wanted.dzdy);
  }
  const double piston = std::reduce(heights.begin(), heights.end()) / count;
  for (double& height : heights) height -= piston;
  return {std::sqrt(dot(heights, heights) / count), std::sqrt(slopes / (2 * count))};
}

}  // namespace sagfit::detail
