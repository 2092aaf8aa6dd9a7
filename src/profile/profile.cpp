// The slope is fitted as a quadratic spline and integrated exactly. Its knots lie midway between
// the samples: on the samples, noise would excite a mode that alternates without decay.
#include "sagfit/profile.hpp"

#include <algorithm>
#include <cmath>

#include "basis/gram.hpp"
#include "basis/recursion.hpp"
#include "linalg/cholesky/band_cholesky.hpp"
#include "linalg/dense/dense.hpp"
#include "linalg/dense/smoothing_search.hpp"
#include "profile/mirror_ellipse.hpp"
#include "profile/scan_outliers.hpp"
#include "sagfit/units.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;
// Between these, neither the data nor the penalty is lost in the other's rounding.
constexpr double kLeastSmoothing = 1e-12;
constexpr double kMostSmoothing = 1e10;

struct Scan {
  std::vector<double> x, slope;
};

Scan sorted_scan(std::span<const double> x, std::span<const double> dzdx) {
  require_length("dzdx", dzdx.size(), x.size());
  std::vector<size_t> order;
  for (size_t i = 0; i < x.size(); ++i) {
    if (std::isinf(x[i]) || std::isinf(dzdx[i])) fail_at(i, "the position or slope is infinite");
    if (!std::isnan(x[i]) && !std::isnan(dzdx[i])) order.push_back(i);
  }
  if (order.size() < 2) {
    fail("a profile needs at least two points with a position and a slope (not NaN); there are {}",
         order.size());
  }
  std::sort(order.begin(), order.end(), [&](size_t a, size_t b) { return x[a] < x[b]; });
  Scan scan;
  for (const size_t i : order) {
    scan.x.push_back(x[i]);
    scan.slope.push_back(dzdx[i]);
  }
  if (scan.x.front() == scan.x.back()) fail("all positions are identical: {}", scan.x.front());
  return scan;
}

// The scan's step round the interval after x[i].
double local_step(const std::vector<double>& x, size_t i) {
  constexpr size_t kWindow = 8;  // reaches past repeated passes over one position
  double before = 0;
  double after = 0;
  for (size_t k = 1; k <= kWindow; ++k) {
    if (i >= k) before = std::max(before, x[i - k + 1] - x[i - k]);
    if (i + k + 1 < x.size()) after = std::max(after, x[i + k + 1] - x[i + k]);
  }
  // One wide gap on one side is a hole in the scan, and says nothing about its step.
  return before > 0 && after > 0 ? std::min(before, after) : before + after;
}

std::vector<double> distinct(std::vector<double> x) {
  x.erase(std::unique(x.begin(), x.end()), x.end());
  return x;
}

// A spline would carry the noise of the last few samples far into a hole. So a hole gets points
// from a parabola through the slopes for as far on either side, at steps that double inwards.
Scan with_holes_bridged(const Scan& scan, std::vector<Warning>& warnings) {
  constexpr double kHoleSteps = 3.5;   // three missing samples or more
  constexpr double kWideHole = 0.1;    // of the scan: a guess across that much can be seen
  constexpr double kReach = 1.5;       // in widths from the hole's middle: one width on each side
  constexpr double kInnermost = 0.42;  // of the width, so that points from the two ends stay apart
  const std::vector<double> places = distinct(scan.x);
  Scan all = scan;
  for (size_t i = 0; i + 1 < places.size(); ++i) {
    const double width = places[i + 1] - places[i];
    const double middle = std::midpoint(places[i], places[i + 1]);
    const double step = local_step(places, i);
    if (step == 0 || width < kHoleSteps * step) continue;
    if (width > kWideHole * (places.back() - places.front())) {
      warnings.push_back(
          {"disconnected",
           fmt::format("there are no slopes from {:.6g} to {:.6g}, so the height of one side "
                       "against the other was guessed by smooth continuation",
                       places[i], places[i + 1])});
    }
    const auto terms = [&](double x) {
      return std::array{1.0, (x - middle) / width, square((x - middle) / width)};
    };
    // Samples in two tight clusters give a line and no curvature.
    const auto first = std::lower_bound(scan.x.begin(), scan.x.end(), middle - kReach * width);
    const auto last = std::upper_bound(first, scan.x.end(), middle + kReach * width);
    LeastSquares bridge(*(last - 1) - *first > kReach * width ? 3 : 2);
    for (auto x = first; x != last; ++x) bridge.add(terms(*x), scan.slope[x - scan.x.begin()]);
    const std::vector<double> amounts = bridge.solve();
    for (int doubling = 0; std::ldexp(step, doubling) < kInnermost * width; ++doubling) {
      for (const double x :
           {places[i] + std::ldexp(step, doubling), places[i + 1] - std::ldexp(step, doubling)}) {
        all.x.push_back(x);
        all.slope.push_back(dot(amounts, terms(x)));
      }
    }
  }
  return sorted_scan(all.x, all.slope);
}

// Repeat passes over nearly the same position share a span, and so are averaged.
std::vector<double> profile_breaks(const std::vector<double>& x) {
  constexpr double kSamePlace = 0.05;  // of a step: the repeatability of a poor stage
  std::vector<double> middles;
  for (size_t i = 0; i + 1 < x.size(); ++i) {
    if (x[i + 1] - x[i] > kSamePlace * local_step(x, i))
      middles.push_back(std::midpoint(x[i], x[i + 1]));
  }
  if (middles.size() < 2) return {x.front(), x.back()};
  middles.front() = x.front();
  middles.back() = x.back();
  return middles;
}

class SlopeSpline {
 public:
  explicit SlopeSpline(const Scan& scan)
      : scan_(scan),
        knots_(clamped_knots(profile_breaks(distinct(scan.x)), 3)),
        slope_knots_(std::span(knots_).subspan(1, knots_.size() - 2)),
        size_(knots_.size() - 5),
        normal_(size_),
        penalty_(size_),
        rhs_(size_) {
    for (size_t i = 0; i < scan.x.size(); ++i) {
      const Row& row = samples_.emplace_back(row_at(scan.x[i], 0, 1));
      add_outer_product(normal_, row);
      add_scaled(std::span(rhs_).subspan(row.first), scan.slope[i], row.values);
    }
    for (size_t s = 3; s + 4 < knots_.size(); ++s) {
      const double width = knots_[s + 1] - knots_[s];
      add_outer_product(penalty_, bends_.emplace_back(row_at(knots_[s], 2, std::sqrt(width))));
    }
    std::vector<double> ratios(size_);
    for (size_t i = 0; i < size_; ++i) ratios[i] = normal_[i][0] / penalty_[i][0];
    unit_weight_ = median(ratios);
  }

  SmoothingEvidence fit(double smoothing) {
    const double weight = unit_weight_ * std::max(smoothing, kLeastSmoothing);
    BandCholesky system(size_, 2);
    for_each_entry(
        [&](size_t i, size_t d) { system.at(i + d, i) = normal_[i][d] + weight * penalty_[i][d]; });
    if (!system.factor()) fail("the smoothing {} is too strong for these positions", smoothing);
    coefficients_.assign(size_, 0);
    // Residuals taken row by row stay accurate under heavy smoothing, so repeating repairs the
    // solve.
    for (int pass = 0; pass < 3; ++pass) {
      std::vector<double> step = rhs_;
      subtract_rows(step, samples_, 1);
      subtract_rows(step, bends_, weight);
      system.solve_lower(step);
      system.solve_upper(step);
      add_scaled(coefficients_, 1, step);
    }
    SmoothingEvidence trial{};
    for (size_t i = 0; i < samples_.size(); ++i) {
      trial.residual_sum += square(apply(samples_[i]) - scan_.slope[i]);
    }
    for (const Row& row : bends_) trial.penalty += weight * square(apply(row));
    system.invert();
    for_each_entry([&](size_t i, size_t d) {
      trial.effective_parameters += (d > 0 ? 2 : 1) * system.at(i + d, i) * normal_[i][d];
    });
    return trial;
  }

  Curve integral(double centre) const {
    const std::vector<double> factors = difference_factors(knots_, 0);
    std::vector<double> heights(size_ + 1);
    for (size_t i = 0; i < size_; ++i) heights[i + 1] = heights[i] + coefficients_[i] / factors[i];
    const double piston = Curve(3, knots_, heights, 1).at(centre)[0];
    for (double& height : heights) height -= piston;
    return {3, knots_, std::move(heights), 1};
  }

 private:
  struct Row {
    size_t first;
    std::array<double, 3> values;
  };

  Row row_at(double x, size_t derivative, double scale) const {
    Row row{find_span(slope_knots_, 2, x), {}};
    for (size_t k = 0; k < 3; ++k) {
      row.values[k] = scale * recursive_basis(slope_knots_, row.first + k, 2, x, derivative);
    }
    return row;
  }
  double apply(const Row& row) const {
    return dot(row.values, std::span(coefficients_).subspan(row.first));
  }
  void subtract_rows(std::span<double> rhs, const std::vector<Row>& rows, double weight) const {
    for (const Row& row : rows)
      add_scaled(rhs.subspan(row.first), -weight * apply(row), row.values);
  }
  static void add_outer_product(SymmetricBand& band, const Row& row) {
    for (size_t a = 0; a < 3; ++a) {
      for (size_t b = a; b < 3; ++b) band[row.first + a][b - a] += row.values[a] * row.values[b];
    }
  }
  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (size_t i = 0; i < size_; ++i) {
      for (size_t d = 0; d < 3 && i + d < size_; ++d) visit(i, d);
    }
  }

  const Scan& scan_;
  std::vector<double> knots_;
  std::span<const double> slope_knots_;
  size_t size_;
  SymmetricBand normal_, penalty_;
  std::vector<double> rhs_, coefficients_;
  std::vector<Row> samples_, bends_;
  double unit_weight_ = 0;
};

// Along a circle the sine of the slope angle is linear in x.
struct BestCircle {
  double centre, sine_at_centre = 0, curvature = 0;

  BestCircle(const Scan& scan, double scan_centre) : centre(scan_centre) {
    const auto count = static_cast<double>(scan.x.size());
    const auto sine_of = [](double slope) { return slope / std::hypot(1.0, slope); };
    double mean_offset = 0;
    for (const double x : scan.x) mean_offset += (x - centre) / count;
    double spread = 0;
    for (size_t i = 0; i < scan.x.size(); ++i) {
      const double offset = scan.x[i] - centre - mean_offset;
      sine_at_centre += sine_of(scan.slope[i]) / count;
      curvature += offset * (sine_of(scan.slope[i]) - sine_of(scan.slope[0]));
      spread += offset * offset;
    }
    curvature /= spread;
    sine_at_centre -= curvature * mean_offset;
  }

  double sine(double x) const { return sine_at_centre + curvature * (x - centre); }
  double cosine(double x) const { return std::sqrt(1 - square(sine(x))); }
  double slope(double x) const { return sine(x) / cosine(x); }
  double height(double x) const {
    return (x - centre) * (sine(x) + sine_at_centre) / (cosine(x) + cosine(centre));
  }
};

double rms_about_mean(std::vector<double> values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  const auto count = static_cast<double>(values.size());
  const double mean = std::reduce(values.begin(), values.end()) / count;
  for (double& value : values) value -= mean;
  return std::sqrt(dot(values, values) / count);
}

Scan without(const Scan& scan, const std::vector<ScanOutlier>& outliers) {
  std::vector<double> slopes = scan.slope;
  for (const ScanOutlier& outlier : outliers) slopes[outlier.index] = kNan;
  return sorted_scan(scan.x, slopes);
}

void warn_of_outliers(const Scan& scan, const std::vector<ScanOutlier>& outliers,
                      Profile& profile) {
  constexpr double kMatters = 0.1;  // of the variance, which is 5 % of the slope error
  double squares = 0;
  for (const ScanOutlier& outlier : outliers) squares += square(outlier.miss);
  if (!(squares > kMatters * square(profile.slope_error_rms) * static_cast<double>(scan.x.size())))
    return;
  const ScanOutlier worst = *std::ranges::max_element(
      outliers, {}, [](const ScanOutlier& one) { return std::abs(one.miss); });
  profile.warnings.push_back(
      {"outliers",
       fmt::format("{} of the slopes stand far from their neighbours, the worst by {} at x = "
                   "{:.6g}; --robust leaves them out",
                   outliers.size(), slope_text(std::abs(worst.miss)), scan.x[worst.index])});
}

MirrorEllipse best_ellipse(const Scan& scan, const Ellipse& wanted, double centre,
                           Profile& profile) {
  constexpr double kAlike = 0.1;  // of the curvature: makers and mounts are far closer
  const MirrorEllipse given = MirrorEllipse::as_given(wanted, centre, scan.x, scan.slope);
  const MirrorEllipse best = given.refitted(scan.x, scan.slope);
  profile.ellipse = best.ellipse;
  profile.given_ellipse_slope_rms = given.rms_miss(scan.x, scan.slope);
  if (*profile.given_ellipse_slope_rms > kAlike * rms_about_mean(scan.slope)) {
    profile.warnings.push_back(
        {"wrong_nominal", fmt::format("the given ellipse leaves {} rms; the errors are about the "
                                      "best one, with p = {:.6g}, q = {:.6g} and an angle of {}",
                                      slope_text(*profile.given_ellipse_slope_rms), best.ellipse.p,
                                      best.ellipse.q, slope_text(best.ellipse.angle))});
  }
  return best;
}

}  // namespace

Profile fit_profile(std::span<const double> x, std::span<const double> dzdx,
                    const ProfileOptions& options) {
  double smoothing = options.smoothing.value_or(0);
  if (!(smoothing >= 0 && smoothing <= kMostSmoothing)) {
    fail("the smoothing is {}; it must lie between 0 and {:g}", smoothing, kMostSmoothing);
  }
  const Scan all = sorted_scan(x, dzdx);
  const std::vector<ScanOutlier> outliers = find_scan_outliers(all.x, all.slope);
  Scan scan = all;
  if (options.robust) scan = without(all, outliers);
  std::vector<Warning> warnings;
  const Scan bridged = with_holes_bridged(scan, warnings);
  SlopeSpline spline(bridged);
  if (options.smoothing) {
    spline.fit(smoothing);
  } else {
    constexpr double kStart = 0.1;   // light, so that detail is seen from the first trial
    constexpr int kMostTrials = 30;  // they are cheap, and five cross the whole range
    const SmoothingOutcome found =
        search_smoothing({kLeastSmoothing, kStart, kMostSmoothing,
                          static_cast<double>(scan.x.size()), 2, kMostTrials},
                         [&](double trial) { return spline.fit(trial); });
    smoothing = found.smoothing;
    if (found.stop == SmoothingStop::out_of_trials) {
      warnings.push_back(
          {"search_ran_out", "the search for the smoothing did not settle; give one yourself"});
    }
  }
  const BestCircle circle(scan, std::midpoint(all.x.front(), all.x.back()));
  Profile profile{
      .curve = spline.integral(circle.centre), .smoothing = smoothing, .warnings = warnings};
  profile.z = profile.curve.evaluate(x);
  profile.dzdx = profile.curve.evaluate(x, 1);
  const auto take_out = [&](const auto& form) {
    for (size_t i = 0; i < x.size(); ++i) {
      profile.height_error.push_back(profile.z[i] - form.height(x[i]));
      profile.slope_error.push_back(profile.dzdx[i] - form.slope(x[i]));
    }
  };
  options.ellipse ? take_out(best_ellipse(scan, *options.ellipse, circle.centre, profile))
                  : take_out(circle);
  profile.radius = 1 / circle.curvature;
  profile.slope_error_rms = rms_about_mean(profile.slope_error);
  profile.height_error_rms = rms_about_mean(profile.height_error);
  if (options.robust) profile.samples_rejected = outliers.size();
  if (!options.robust) warn_of_outliers(all, outliers, profile);
  return profile;
}

}  // namespace sagfit
