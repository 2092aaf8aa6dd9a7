#include "fit/base/base_choice.hpp"

#include "fit/base/form_search.hpp"
#include "fit/select/pixel_spectrum.hpp"
#include "fit/select/span_search.hpp"
#include "support/parallel.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

SampleCopy searched_samples(const Problem& problem) {
  return copy_usable(problem.samples, problem.subset(kSearchedSamples));
}

Vec2 slopes_of(const BaseShape& base, Vec2 point, double lenslet) {
  if (lenslet > 0) return mean_gradient([&](Vec2 p) { return base.at(p).z; }, point, lenslet);
  const SurfacePoint at = base.at(point);
  return {at.dzdx, at.dzdy};
}

// What a base would give for a sample.
Vec2 values_of(const BaseShape& base, Vec2 point, const SampleSet& samples) {
  return samples.holds_heights() ? Vec2{samples.height_scale * base.at(point).z, 0}
                                 : slopes_of(base, point, samples.lenslet);
}

// The regression takes point slopes. So what a lenslet's mean adds to the last shape's is taken
// out.
SampleCopy as_point_slopes(SampleCopy samples, const BaseShape& shape, double lenslet) {
  for (size_t i = 0; lenslet > 0 && i < samples.size(); ++i) {
    const Vec2 p{samples.x[i], samples.y[i]};
    const Vec2 mean = slopes_of(shape, p, lenslet), point = slopes_of(shape, p, 0);
    samples.dzdx[i] -= mean.x - point.x;
    samples.dzdy[i] -= mean.y - point.y;
  }
  return samples;
}

// The rms slope error at a sixth of the samples, of a fit like `model` to the others.
double held_out_rms(const Problem& pilot, const Model& model, const BaseChoice* base) {
  const auto held = pilot.subset(pilot.usable / 6);
  std::vector<double> factors(pilot.samples.size(), 1);
  for (const size_t i : held) factors[i] = 0;
  Problem all = pilot, rest = pilot.reweighted(factors, factors);
  if (base != nullptr) {
    all = departure_from(base->refitted(rest).shape, pilot);
    rest = all.reweighted(factors, factors);
  }
  const Bicubic spline = fit_on_spans(rest, model.spans(), {model.smoothing}).model.spline;
  double sum = 0, weight = 0;
  for (const size_t i : held) {
    const Sample r = residual_at(all.samples, spline, i);
    sum += r.squares();
    weight += r.wx + r.wy;
  }
  return std::sqrt(sum / weight);
}

// The searched samples cannot show detail that is finer than their spacing. If that is rougher than
// all that they do show, it sets the smoothing, and a base would change nothing.
bool is_drowned_by_detail(const Problem& problem, const BaseShape& base, const Bicubic& departure,
                          const Bicubic& plain) {
  std::vector<Sample> residuals = residuals_at(problem.samples, departure, problem.graph().samples);
  for (Sample& r : residuals) {
    if (r.equations() == 0) continue;
    const Vec2 of_base = values_of(base, {r.x, r.y}, problem.samples);
    r.sx -= of_base.x;
    r.sy -= of_base.y;
  }
  const std::vector<LocalGradient> gradients = local_gradients(problem.graph(), residuals);
  double curvature = 0;
  for (const LocalGradient& g : gradients)
    curvature += square(g.divergence()) / static_cast<double>(gradients.size());
  return surface_share(gradients) * curvature * static_cast<double>(problem.usable) >
         Penalty(plain.basis).apply(plain.coefficients);
}

// What a shape may miss the slopes by between the samples, beyond what it does at them. In a wide
// gap it may miss by more, but the spline's own variance grows there.
double squares_between(BaseRegression& regression, const BaseShape& shape, const Model& departure) {
  double sum = std::clamp(shape.leverage - shape.form.parameters(), 0.0, regression.equations()) *
                   departure.variance() +
               regression.unseen_squares(shape);
  // The samples of a ring repeat one measurement, so radial terms and a spline can meet them all
  // and yet be wrong between the rings. The next term is then judged by the last.
  BaseForm shorter = shape.form;
  if (--shorter.radial_terms > 0 && departure.nearly_interpolates())
    sum += std::fdim(regression.fit(shorter, shape.pose).residual_sum, shape.residual_sum) /
           square(kFallOfTerms);
  return sum;
}

// Noise is as strong across the radius as along it. What is left along it alone is a ring that no
// series of radial terms converges on, such as a crease, and the score would take it for noise.
double excess_along_radius(const Problem& departure, const Bicubic& spline, Vec2 vertex) {
  constexpr double kOfNoise = 2;  // a worse axis or heavy tails stay below this ratio
  double excess = 0;
  for_each_residual(departure.samples, spline, 0, departure.usable, [&](size_t, const Sample& r) {
    const double turn = std::atan2(r.y - vertex.y, r.x - vertex.x);
    const Vec2 way{std::cos(turn), std::sin(turn)};
    excess += std::min(r.wx, r.wy) * (square(way.x * r.sx + way.y * r.sy) -
                                      kOfNoise * square(way.x * r.sy - way.y * r.sx));
  });
  return excess;
}

// The spline beside a candidate.
struct Trial {
  Problem departure;
  Model model;
};

std::optional<BaseChoice> best_candidate(const Problem& problem,
                                         const std::shared_ptr<const BaseSetting>& setting) {
  const SampleCopy samples = searched_samples(problem);
  Problem pilot(problem.samples.with(samples.view()), samples.size());
  pilot.has_islands = problem.has_islands;
  const SplineRequest cheap{.most_cells = kCheapCells};
  BaseRegression regression(samples, setting);
  std::vector<BaseShape> shapes;
  std::optional<Model> alone;
  double held_out_without = 0;
  const int threads = problem.samples.threads;
  run_together(threads,
               {[&] { shapes = candidate_bases(regression, setting->nominal.has_value()); },
                [&] {
                  alone = search_spans(pilot, cheap).model;
                  held_out_without = held_out_rms(pilot, *alone, nullptr);
                }});
  if (!alone || alone->stop == SpanStop::exact) return std::nullopt;
  const Model& plain = *alone;
  if (problem.samples.lenslet > 0 && !shapes.empty()) {
    const BaseShape first = BaseChoice{setting, shapes.front()}.refitted(pilot).shape;
    regression = {as_point_slopes(samples, first, problem.samples.lenslet), setting};
    shapes = candidate_bases(regression, setting->nominal.has_value());
  }

  // The first often settles it. The others' searches start from where its own ended.
  std::vector<std::optional<Trial>> trials(shapes.size());
  const auto try_shape = [&](size_t k) {
    Problem departure = departure_from(shapes[k], pilot);
    SplineRequest request = cheap;
    if (k > 0 && trials[0]) request.earlier = trials[0]->model.trials;
    Model model = search_spans(departure, request).model;
    model.score += cost_of(shapes[k], regression.equations());
    trials[k] = {std::move(departure), std::move(model)};
  };
  std::optional<BaseChoice> best;
  Model of_best = plain;
  for (size_t k = 0; k < shapes.size(); ++k) {
    if (k == 0) try_shape(0);
    if (k == 1) for_each_task(shapes.size() - 1, threads, [&](size_t n) { try_shape(n + 1); });
    const BaseShape& shape = shapes[k];
    const auto& [departure, model] =
        trials[k].value();  // NOLINT(bugprone-unchecked-optional-access): tried above
    if (model.score >= of_best.score) continue;
    constexpr double kHarmless = 0.1;  // of what the spline alone leaves, as on exact data
    if (shape.form.radial_terms > 1 && !problem.samples.holds_heights() &&
        excess_along_radius(departure, model.spline, shape.vertex) > kHarmless * plain.residual_sum)
      continue;
    best = {setting, shape};
    of_best = model;
    // The spline found nothing to add, so a plainer base could only do worse.
    if (of_best.effective_parameters < 2 * shape.form.parameters() && !setting->nominal) break;
  }
  if (!best || is_drowned_by_detail(problem, best->shape, of_best.spline, plain.spline))
    return std::nullopt;
  BaseChoice& chosen = *best;
  chosen.variance_between =
      squares_between(regression, chosen.shape, of_best) / plain.totals.weight;
  if (pilot.usable == problem.usable) chosen.trials = of_best.trials;
  chosen.held_out = held_out_rms(pilot, of_best, &chosen);
  chosen.held_out_without = held_out_without;
  return best;
}

}  // namespace

BaseChoice BaseChoice::refitted(const Problem& problem) const {
  constexpr int kLensletPasses = 3;  // each gains two digits on a smooth shape
  const double lenslet = problem.samples.lenslet;
  BaseChoice other = *this;
  for (int pass = 0; pass < (lenslet > 0 ? kLensletPasses : 1); ++pass) {
    other.shape =
        BaseRegression(as_point_slopes(searched_samples(problem), other.shape, lenslet), setting)
            .fit(shape.form, other.shape.pose);
  }
  return other;
}

Base BaseChoice::describe() const {
  Base base = shape.describe();
  base.held_out_rms = held_out;
  base.held_out_rms_without = held_out_without;
  return base;
}

std::shared_ptr<const BaseSetting> base_setting(const Problem& problem, const Aperture& aperture,
                                                const std::optional<Shape>& nominal) {
  // A saved surface ends at its own outermost samples, and its edge pieces continue a little.
  constexpr double kOverhang = 0.05;
  const auto* surface = nominal ? std::get_if<Surface>(&*nominal) : nullptr;
  if (nominal && surface == nullptr) check_prescription(std::get<Prescription>(*nominal));
  const auto reaches = [&](Vec2 p) {
    if (surface == nullptr) return !nominal || !std::isnan(sag(*nominal, p.x, p.y));
    const Domain box = surface->domain();
    return std::max({box.x_min - p.x, p.x - box.x_max, box.y_min - p.y, p.y - box.y_max}) <
           kOverhang * longer_side(box);
  };
  const double half = problem.samples.lenslet / 2;
  std::vector<Vec2> corners;
  for (const Vec2 p : aperture.outline()) {
    if (!reaches(p))
      fail("the nominal surface does not reach the sample at ({:.6g}, {:.6g}); check its unit", p.x,
           p.y);
    for (const Vec2 way : {Vec2{-1, -1}, {-1, 1}, {1, -1}, {1, 1}})
      corners.push_back({p.x + way.x * half, p.y + way.y * half});
  }
  return std::make_shared<BaseSetting>(BaseSetting{Outline(std::move(corners)), problem.usable,
                                                   nominal, problem.samples.height_scale});
}

std::optional<BaseChoice> choose_base(const Problem& problem,
                                      const std::shared_ptr<const BaseSetting>& setting) {
  constexpr size_t kFewest = 9;  // leave a conic with a quadratic as many equations to spare
  // On a small frame, the windows are too few to tell its form from its detail.
  if (problem.usable < kFewest * (problem.samples.holds_heights() ? 2 : 1) ||
      (problem.pixels && find_pixel_detail(problem)))
    return std::nullopt;
  problem.announce("looking for a base shape");
  try {
    return best_candidate(problem, setting);
  } catch (const Error&) {
    return std::nullopt;  // the searched samples alone give no surface
  }
}

std::optional<BaseChoice> base_like(const Base& earlier, const Problem& problem,
                                    const std::shared_ptr<const BaseSetting>& setting) {
  const BaseShape shape = BaseRegression(searched_samples(problem), setting).fit_like(earlier);
  return std::isfinite(shape.residual_sum) ? std::optional(BaseChoice{setting, shape})
                                           : std::nullopt;
}

Problem departure_from(const BaseShape& base, const Problem& problem) {
  const SampleSet& samples = problem.samples;
  const auto of_base = [&](size_t start, size_t count, double* dzdx, double* dzdy) {
    for (size_t n = 0; n < count; ++n) {
      const size_t i = start + n;
      const Vec2 p{samples.slopes.x[i], samples.slopes.y[i]};
      const bool is_masked =
          std::isnan(samples.slopes.dzdx[i]) && std::isnan(samples.slopes.dzdy[i]);
      const Vec2 slopes =
          is_masked || !samples.domain.contains(p.x, p.y) ? Vec2{} : values_of(base, p, samples);
      dzdx[n] = slopes.x;
      dzdy[n] = slopes.y;
    }
  };
  Problem departure = departure_from(FittedSlopes(of_base), problem);
  departure.base_parameters = base.form.parameters();
  return departure;
}

}  // namespace sagfit::detail
