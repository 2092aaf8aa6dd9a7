#include "fit/base/base_regression.hpp"

#include <numeric>
#include <set>

#include "linalg/dense/dense.hpp"
#include "support/numbers.hpp"
#include "surface/shape.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Pose = std::array<double, 3>;

// A column that adds less than this share of itself would need coefficients that cancel.
constexpr double kLeastNovelty = 1e-8;
// In sizes of the data. Seen from further off, rings are straight lines.
constexpr double kFurthestVertex = 20;

double length_of(std::span<const double> column) {
  return std::sqrt(dot(column, column));
}

double furthest_squared(const Outline& outline, Vec2 from) {
  double furthest = 0;
  for (const Vec2 p : outline.vertices())
    furthest = std::max(furthest, square(p.x - from.x) + square(p.y - from.y));
  return furthest;
}

// The steepness is -log(1 - kappa q) at the rim, which is log(1 + (1 + K) slope^2). A conic that
// is far nearer to vertical than the samples are would serve only to meet the outermost of them.
double most_steepness(const SampleCopy& samples, const BaseSetting& setting) {
  constexpr double kMostConic = 100, kAlwaysAllowed = 10;  // a segment may have its tilt taken out
  constexpr double kVertical = 13;                         // 89.9 degrees on a sphere
  double steepest = 0;
  for (size_t i = 0; i < samples.size(); ++i)
    steepest = std::max(steepest, square(samples.dzdx[i]) + square(samples.dzdy[i]));
  if (setting.height_scale != 0) {
    constexpr double kOfSag = 8;  // twice a paraboloid's rim slope, over its sag for its width
    const auto [low, high] = std::ranges::minmax(samples.dzdx);
    steepest =
        square(kOfSag * (high - low) / setting.height_scale / longer_side(setting.outline.box()));
  }
  return std::min(std::log(kAlwaysAllowed + kMostConic * steepest), kVertical);
}

// A hyperboloid's tip must be as wide as the gaps between samples. A sharper one is a cone, which
// the samples round it cannot tell from a smooth top.
Pose bounded(Pose pose, const BaseSetting& setting, double steepest) {
  const Domain& box = setting.outline.box();
  const double x = std::clamp(pose[0], -kFurthestVertex, kFurthestVertex);
  const double y = std::clamp(pose[1], -kFurthestVertex, kFurthestVertex);
  const double rim = furthest_squared(setting.outline, {box.centre().x + longer_side(box) * x,
                                                        box.centre().y + longer_side(box) * y});
  const double gap = box.width() * box.height() / static_cast<double>(setting.samples);
  return {x, y, std::clamp(pose[2], -std::log1p(rim / gap), steepest)};
}

SampleCopy with_passive_points(SampleCopy samples, const Outline& outline) {
  const std::vector<Vec2> points = points_within(outline, {kInfinity, kInfinity});
  const auto count = static_cast<double>(points.size());
  const double wx = std::reduce(samples.wx.begin(), samples.wx.end()) / count;
  const double wy = std::reduce(samples.wy.begin(), samples.wy.end()) / count;
  for (const Vec2 p : points) samples.push_back({p.x, p.y, 0, 0, wx, wy});
  return samples;
}

}  // namespace

std::vector<Vec2> points_within(const Outline& outline, Vec2 step) {
  constexpr double kFewest = 20;      // on an axis, to follow the highest polynomial
  constexpr double kRounding = 1e-6;  // a whole number of steps must not depend on the unit
  const Domain& box = outline.box();
  const auto count = [&](double length, double pitch) {
    return static_cast<size_t>(std::max(std::ceil(length / pitch - kRounding), kFewest));
  };
  const size_t columns = count(box.width(), step.x), rows = count(box.height(), step.y);
  const Binning along_x(box.x_min, box.x_max, columns), along_y(box.y_min, box.y_max, rows);
  std::vector<Vec2> points, transposed;
  for (size_t i = 0; i < columns; ++i) {
    const double x = along_x.centre(i);
    const auto [low, high] = vertical_chord(outline.vertices(), x);
    points.insert(points.end(), {{x, low}, {x, high}});
    for (size_t j = 0; j < rows; ++j) {
      if (along_y.centre(j) > low && along_y.centre(j) < high)
        points.push_back({x, along_y.centre(j)});
    }
  }
  for (const Vec2 p : outline.vertices()) transposed.push_back({p.y, p.x});
  for (size_t j = 0; j < rows; ++j) {
    const double y = along_y.centre(j);
    const auto [low, high] = vertical_chord(transposed, y);
    points.insert(points.end(), {{low, y}, {high, y}});
  }
  return points;
}

// A shape without its polynomial, and what it leaves outside the span of the linear terms.
struct BaseRegression::Trial {
  BaseShape shape;
  OrthogonalColumns radial_columns;
  std::vector<double> amounts, residual;
};

BaseRegression::BaseRegression(const SampleCopy& samples,
                               std::shared_ptr<const BaseSetting> setting)
    : samples_(with_passive_points(samples, setting->outline)),
      measured_(samples.size()),
      most_steepness_(most_steepness(samples, *setting)),
      setting_(std::move(setting)),
      polynomials_(2 * measured_) {
  for (size_t i = 0; i < samples_.size(); ++i) {
    const Sample s = samples_.at(i);
    root_weights_.insert(
        root_weights_.end(),
        {std::sqrt(s.wx) * (has_heights() ? setting_->height_scale : 1), std::sqrt(s.wy)});
    if (i >= measured_) continue;
    slopes_.insert(slopes_.end(), {std::sqrt(s.wx) * s.sx, std::sqrt(s.wy) * s.sy});
    equations_ += s.equations();
  }
  slopes_ = levelled(std::move(slopes_));
  if (has_heights()) --equations_;
}

std::vector<double> BaseRegression::levelled(std::vector<double> column) const {
  if (!has_heights()) return column;
  const auto piston = std::span(root_weights_).first(2 * measured_);
  add_scaled(column, -dot(piston, column) / dot(piston, piston),
             std::span(root_weights_).first(column.size()));
  return column;
}

std::vector<Vec2> BaseRegression::points() const {
  std::vector<Vec2> all = samples_.points();
  all.resize(measured_);
  return all;
}

double BaseRegression::rounding() const {
  constexpr double kUnseen = 3e-9;  // of the slopes: 0.01 nm on a lens
  return square(kUnseen) * dot(slopes_, slopes_);
}

void BaseRegression::extend_polynomials(int degree) {
  const Domain& box = setting_->outline.box();
  for (size_t i = along_x_.size(); i < samples_.size(); ++i) {
    along_x_.emplace_back(samples_.x[i] - box.x_min, box.width(), kHighestDegree);
    along_y_.emplace_back(samples_.y[i] - box.y_min, box.height(), kHighestDegree);
  }
  for (; degree_ < degree; ++degree_) {
    std::vector<std::vector<double>> columns(degree_ + 2,
                                             std::vector<double>(root_weights_.size()));
    for (size_t i = 0; i < samples_.size(); ++i) {
      const Legendre &x = along_x_[i], &y = along_y_[i];
      for (int a = 0, b = degree_ + 1; b >= 0; ++a, --b) {
        columns[a][2 * i] =
            root_weights_[2 * i] * (has_heights() ? x.value : x.slope)[a] * y.value[b];
        columns[a][2 * i + 1] = root_weights_[2 * i + 1] * x.value[a] * y.slope[b];
      }
    }
    for (std::vector<double>& column : columns) {
      const double least = kLeastNovelty * length_of(column);
      polynomials_.add(levelled(std::move(column)), least);
    }
  }
}

std::vector<std::vector<double>> BaseRegression::radial_terms(const BaseShape& shape,
                                                              size_t points) const {
  if (!shape.radial) return {};
  std::vector<double> q(points);
  for (size_t i = 0; i < points; ++i)
    q[i] = square(samples_.x[i] - shape.vertex.x) + square(samples_.y[i] - shape.vertex.y);
  const auto count = static_cast<size_t>(shape.form.radial_terms);
  return has_heights() ? shape.radial->term_values(q, count)
                       : shape.radial->term_slopes(std::move(q), count);
}

std::vector<double> BaseRegression::radial_column(Vec2 vertex,
                                                  std::span<const double> rates) const {
  std::vector<double> column(2 * rates.size());
  if (has_heights()) {
    for (size_t i = 0; i < rates.size(); ++i) column[2 * i] = root_weights_[2 * i] * rates[i];
    return levelled(std::move(column));
  }
  for (size_t i = 0; i < rates.size(); ++i) {
    column[2 * i] = root_weights_[2 * i] * 2 * (samples_.x[i] - vertex.x) * rates[i];
    column[2 * i + 1] = root_weights_[2 * i + 1] * 2 * (samples_.y[i] - vertex.y) * rates[i];
  }
  return column;
}

BaseShape BaseRegression::posed(BaseForm form, Pose pose) const {
  // Of the squared radius: a smaller hole is only the gap between samples.
  constexpr double kLeastHole = 1.0 / 16;
  const Domain& box = setting_->outline.box();
  const Vec2 origin = form.has_nominal ? Vec2{} : box.centre();
  const double size = longer_side(box);
  BaseShape shape{form, pose, box, {origin.x + size * pose[0], origin.y + size * pose[1]}};
  const double q_high = furthest_squared(setting_->outline, shape.vertex);
  if (form.has_nominal) {
    shape.nominal_rest = setting_->nominal;
    if (auto* rest = shape.nominal_rest ? std::get_if<Prescription>(&*shape.nominal_rest) : nullptr;
        rest != nullptr && is_conic_with_powers(*rest)) {
      RadialProfile& conic =
          shape.radial.emplace((1 + rest->conic) * square(rest->curvature), 0, q_high);
      conic.set_amounts({conic.conic_amount(std::exchange(rest->curvature, 0))});
    }
  } else if (form.radial_terms > 0) {
    double q_low = q_high;
    for (size_t i = 0; i < measured_; ++i) {
      q_low = std::min(
          q_low, square(samples_.x[i] - shape.vertex.x) + square(samples_.y[i] - shape.vertex.y));
    }
    // Samples on one ring still need a range.
    q_low = q_low < kLeastHole * q_high ? 0 : std::min(q_low, (1 - kLeastHole) * q_high);
    shape.radial.emplace(
        -std::expm1(-pose[2]) / q_high, q_low, q_high,
        form.degree > 1 ? RadialProfile::Reach::beyond_data : RadialProfile::Reach::data);
  }
  return shape;
}

std::vector<double> BaseRegression::weighted_slopes(const BaseShape& shape) const {
  std::vector<double> slopes(slopes_.size());
  for (size_t i = 0; i < measured_; ++i) {
    const SurfacePoint at = shape.at({samples_.x[i], samples_.y[i]});
    slopes[2 * i] = root_weights_[2 * i] * (has_heights() ? at.z : at.dzdx);
    slopes[2 * i + 1] = root_weights_[2 * i + 1] * at.dzdy;
  }
  return levelled(std::move(slopes));
}

BaseRegression::Trial BaseRegression::solve_linear(BaseForm form, Pose pose) const {
  Trial trial{posed(form, pose), OrthogonalColumns(slopes_.size()), {}, slopes_};
  BaseShape& shape = trial.shape;
  if (form.has_nominal) add_scaled(trial.residual, -1, weighted_slopes(shape));
  polynomials_.project_out(trial.residual, form.polynomial_terms());
  if (shape.radial && !form.has_nominal) {
    const std::vector<std::vector<double>> terms = radial_terms(shape, samples_.size());
    for (const std::vector<double>& term : terms) {
      std::vector<double> column = radial_column(shape.vertex, term);
      const double least = kLeastNovelty * length_of(column);
      polynomials_.project_out(column, form.polynomial_terms());
      trial.radial_columns.add(std::move(column), least);
    }
    trial.amounts = trial.radial_columns.coefficients(
        trial.radial_columns.project_out(trial.residual, terms.size()));
    shape.radial->set_amounts(trial.amounts);
  }
  shape.residual_sum = dot(trial.residual, trial.residual);
  shape.leverage = polynomials_.passive_leverage(form.polynomial_terms()) +
                   trial.radial_columns.passive_leverage(trial.radial_columns.size());
  if (std::isnan(shape.residual_sum)) shape.residual_sum = kInfinity;
  return trial;
}

// Kaufman's form: the change at fixed linear terms, less what those terms could make up.
std::vector<std::vector<double>> BaseRegression::jacobian(const Trial& trial) const {
  constexpr double kStep = 1e-5;  // near the cube root of the precision, for central differences
  const BaseForm form = trial.shape.form;
  std::vector<std::vector<double>> columns;
  for (size_t k = 0; k < form.nonlinear_terms(); ++k) {
    std::vector<double>& column = columns.emplace_back(slopes_.size());
    for (const double step : {kStep, -kStep}) {
      Pose pose = trial.shape.pose;
      pose[k] += step;
      const BaseShape moved = posed(form, pose);
      std::vector<double> rates(measured_);
      for (size_t term = 0; const std::vector<double>& slopes : radial_terms(moved, measured_))
        add_scaled(rates, trial.amounts[term++], slopes);
      add_scaled(column, 1 / (2 * step),
                 form.has_nominal ? weighted_slopes(moved) : radial_column(moved.vertex, rates));
    }
    polynomials_.project_out(column, form.polynomial_terms());
    trial.radial_columns.project_out(column, trial.radial_columns.size());
  }
  return columns;
}

BaseShape BaseRegression::fit(BaseForm form, Pose start) {
  constexpr int kMostSteps = 25;    // a conic from a poor start needs about ten
  constexpr int kMostRetreats = 6;  // the damping is then 10^6 times as strong
  constexpr double kDampingRise = 10;
  constexpr double kWorthwhile = 0.1;  // of one equation's share of the residual
  extend_polynomials(form.degree);
  Trial best = solve_linear(form, bounded(start, *setting_, most_steepness_));
  const size_t unknowns = form.nonlinear_terms();
  const double floor = 1e-10 * rounding();
  double damping = 1;  // of the residual sum, which keeps the first step of the pose under 1/2
  for (int steps = 0; steps < kMostSteps && unknowns > 0; ++steps) {
    const double before = best.shape.residual_sum;
    if (!std::isfinite(before) || before <= floor) break;
    const std::vector<std::vector<double>> columns = jacobian(best);
    std::vector<double> normal, gradient;
    for (const std::vector<double>& a : columns) {
      gradient.push_back(dot(a, best.residual));
      for (const std::vector<double>& b : columns) normal.push_back(dot(a, b));
    }
    const double worthwhile = kWorthwhile * before / equations_;
    for (int retreats = 0; retreats < kMostRetreats; ++retreats, damping *= kDampingRise) {
      std::vector<double> damped = normal;
      for (size_t k = 0; k < unknowns; ++k) damped[k * (unknowns + 1)] += damping * before;
      const auto inverse = invert_symmetric(damped, unknowns, 0);
      if (!inverse) continue;
      const std::vector<double> step = multiply(*inverse, gradient);
      if (!(dot(step, gradient) > worthwhile)) break;
      Pose pose = best.shape.pose;
      add_scaled(pose, 1, step);
      Trial trial = solve_linear(form, bounded(pose, *setting_, most_steepness_));
      if (!(trial.shape.residual_sum < before)) continue;
      best = std::move(trial);
      damping /= kDampingRise;
      break;
    }
    if (before - best.shape.residual_sum <= worthwhile) break;
  }
  std::vector<double> rest = slopes_;
  if (unknowns > 0) add_scaled(rest, -1, weighted_slopes(best.shape));
  best.shape.polynomial =
      polynomials_.coefficients(polynomials_.project_out(rest, form.polynomial_terms()));
  return std::move(best.shape);
}

std::vector<BaseRegression::LinearTerm> BaseRegression::linear_terms(int degree) {
  extend_polynomials(degree);
  const BaseForm form{.degree = degree};
  std::vector<LinearTerm> terms(form.polynomial_terms(),
                                {posed(form, {}), std::vector<double>(slopes_.size())});
  for (size_t k = 0; k < terms.size(); ++k) {
    std::vector<double> unit(terms.size());
    unit[k] = 1;
    terms[k].shape.polynomial = polynomials_.coefficients(std::move(unit));
    for (size_t row = 0; row < slopes_.size(); ++row)
      terms[k].probe[row] = root_weights_[row] * polynomials_.column(k)[row];
  }
  return terms;
}

double BaseRegression::unseen_squares(const BaseShape& shape) {
  const int highest = std::min(shape.form.degree + 2, kHighestDegree);
  extend_polynomials(highest);
  const auto first_of = [](int degree) {
    return BaseForm{.degree = degree - 1}.polynomial_terms();
  };
  double sum = 0;
  for (const int along_x : {0, 1}) {
    const std::vector<double>& places = along_x != 0 ? samples_.x : samples_.y;
    const auto lines = std::ssize(
        std::set(places.begin(), places.begin() + static_cast<std::ptrdiff_t>(measured_)));
    for (int degree = static_cast<int>(std::max<std::ptrdiff_t>(lines + 1, 3)); degree <= highest;
         ++degree) {
      sum += polynomials_.unseen(first_of(degree) + along_x * degree) *
             square(shape.polynomial[first_of(degree - 2) + along_x * (degree - 2)] / kFallOfTerms);
    }
  }
  return sum;
}

BaseShape BaseRegression::fit_like(const Base& base) {
  constexpr double kSteepestRestart = 0.999;  // of kappa q at the rim: 88 degrees
  const bool has_conic = !std::isnan(base.radius);
  const Domain& box = setting_->outline.box();
  const Vec2 origin = base.is_nominal ? Vec2{} : box.centre();
  Pose pose{(base.vertex.x - origin.x) / longer_side(box),
            (base.vertex.y - origin.y) / longer_side(box), 0};
  if (has_conic) {
    // The samples may have moved out since, to where that conic ends.
    const double kappa = (1 + base.conic) / square(base.radius);
    pose[2] = -std::log1p(
        -std::min(kappa * furthest_squared(setting_->outline, base.vertex), kSteepestRestart));
  }
  return fit({base.is_nominal, has_conic ? base.radial_terms + 1 : 0, base.degree}, pose);
}

// On a sphere, the normal's x and y are the curvature times the offset from the vertex.
// In sizes of the data, this is the curvature, and that times the vertex's x and y.
std::vector<double> BaseRegression::sphere_of_slopes() const {
  const Domain& box = setting_->outline.box();
  const double size = longer_side(box);
  LeastSquares sphere(3);
  for (size_t i = 0; i < measured_; ++i) {
    const double cosine = 1 / std::hypot(1.0, samples_.dzdx[i], samples_.dzdy[i]);
    sphere.add(std::array{(samples_.x[i] - box.centre().x) / size, -1.0, 0.0},
               cosine * samples_.dzdx[i], samples_.wx[i]);
    sphere.add(std::array{(samples_.y[i] - box.centre().y) / size, 0.0, -1.0},
               cosine * samples_.dzdy[i], samples_.wy[i]);
  }
  return sphere.solve();
}

// The same from z = c (x^2 + y^2 + z^2) / 2 - a x - b y + d.
std::vector<double> BaseRegression::sphere_of_heights() const {
  const Domain& box = setting_->outline.box();
  const double size = longer_side(box);
  LeastSquares sphere(4);
  for (size_t i = 0; i < measured_; ++i) {
    const double x = (samples_.x[i] - box.centre().x) / size,
                 y = (samples_.y[i] - box.centre().y) / size;
    const double z = slopes_[2 * i] / root_weights_[2 * i] / size;
    sphere.add(std::array{(x * x + y * y + z * z) / 2, -x, -y, 1.0}, z, samples_.wx[i]);
  }
  return sphere.solve();
}

Pose BaseRegression::conic_start() const {
  constexpr double kSteepestStart = 0.9;  // of kappa q at the rim: 72 degrees, clear of the edge
  const Domain& box = setting_->outline.box();
  const double size = longer_side(box);
  const std::vector<double> found = has_heights() ? sphere_of_heights() : sphere_of_slopes();
  Pose pose{found[1] / found[0], found[2] / found[0], 0};
  if (!(std::hypot(pose[0], pose[1]) < kFurthestVertex)) return {};
  const Vec2 vertex{box.centre().x + size * pose[0], box.centre().y + size * pose[1]};
  pose[2] = -std::log1p(-std::min(
      square(found[0] / size) * furthest_squared(setting_->outline, vertex), kSteepestStart));
  return pose;
}

}  // namespace sagfit::detail
