// The unknowns are the second derivatives at the points. They obey the same tridiagonal system as
// the control points do, and a corner is then just a point where they are zero.
#include "curve/cubic_interpolation.hpp"

#include <algorithm>
#include <utility>

#include "curve/polyline.hpp"
#include "linalg/tridiagonal/toeplitz.hpp"
#include "sagfit/tridiagonal.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit {
namespace detail {
namespace {

using std::size_t;

class Interpolator {
 public:
  explicit Interpolator(InterpolationData data)
      : data_(std::move(data)),
        last_(data_.parameters.size() - 1),
        width_(data_.columns),
        lower_(last_ + 1),
        diagonal_(last_ + 1, 1),
        upper_(last_ + 1),
        bends_((last_ + 1) * width_) {
    simplify_ends();
    for (size_t i = data_.ends == Ends::closed ? 0 : 1; i < last_; ++i) set_inner_row(i);
    solve();
  }

  CubicSpline spline() const;

 private:
  double step(size_t i) const { return data_.parameters[i + 1] - data_.parameters[i]; }
  double value(size_t i, size_t k) const { return data_.values[i * width_ + k]; }
  double chord_slope(size_t i, size_t k) const { return (value(i + 1, k) - value(i, k)) / step(i); }
  double bend(size_t i, size_t k) const { return bends_[i * width_ + k]; }
  bool is_corner(size_t i) const { return !data_.is_corner.empty() && data_.is_corner[i]; }

  std::vector<double> parabola_tangent(size_t end_step, size_t next_step, bool straight) const {
    std::vector<double> tangent(width_);
    for (size_t k = 0; k < width_; ++k) {
      tangent[k] = chord_slope(end_step, k);
      if (straight) continue;
      tangent[k] += (tangent[k] - chord_slope(next_step, k)) * step(end_step) /
                    (step(end_step) + step(next_step));
    }
    return tangent;
  }

  void simplify_ends() {
    if (data_.ends == Ends::not_a_knot && (last_ < 3 || is_corner(1) || is_corner(last_ - 1))) {
      data_.ends = Ends::bessel;
    }
    if (data_.ends != Ends::bessel) return;
    data_.start_tangent = parabola_tangent(0, 1, last_ == 1 || is_corner(1));
    data_.end_tangent = parabola_tangent(last_ - 1, last_ - 2, last_ == 1 || is_corner(last_ - 1));
    data_.ends = Ends::tangent;
  }

  // Rows are scaled so that equal steps give (1, 4, 1).
  void set_inner_row(size_t i) {
    if (is_corner(i)) return;
    const size_t before = i > 0 ? i - 1 : last_ - 1;
    const double scale = 2 / (step(before) + step(i));
    lower_[i] = step(before) * scale;
    diagonal_[i] = 4;
    upper_[i] = step(i) * scale;
    for (size_t k = 0; k < width_; ++k) {
      bends_[i * width_ + k] = 6 * scale * (chord_slope(i, k) - chord_slope(before, k));
    }
  }

  void set_open_end_rows() {
    if (data_.ends == Ends::natural) return;
    const bool given = data_.ends == Ends::tangent;
    diagonal_[0] = diagonal_[last_] = given ? 2 : 5;
    upper_[0] = lower_[last_] = 1;
    for (size_t k = 0; k < width_; ++k) {
      bends_[k] = 6 / step(0) * (chord_slope(0, k) - (given ? data_.start_tangent[k] : 0));
      bends_[last_ * width_ + k] =
          6 / step(last_ - 1) * ((given ? data_.end_tangent[k] : 0) - chord_slope(last_ - 1, k));
    }
  }

  bool is_uniform() const {
    const double mean =
        (data_.parameters[last_] - data_.parameters[0]) / static_cast<double>(last_);
    // Equal to within the rounding of the parameters themselves.
    const double slack =
        4 * std::numeric_limits<double>::epsilon() * mean * static_cast<double>(last_);
    for (size_t i = 0; i < last_; ++i) {
      if (is_corner(i) || std::abs(step(i) - mean) > slack) return false;
    }
    return true;
  }

  void solve_rows(size_t first, size_t count) {
    const bool closed = data_.ends == Ends::closed;
    const auto rows = std::span(bends_).subspan(first * width_, count * width_);
    if (is_uniform()) {
      solve_toeplitz_rows({diagonal_[first], upper_[first], closed ? 1.0 : 0.0}, rows, width_);
      return;
    }
    const auto part = [&](const std::vector<double>& v) {
      return std::span(v).subspan(first, count);
    };
    (closed ? solve_cyclic_tridiagonal : solve_tridiagonal)(
        part(lower_), part(diagonal_), part(upper_), rows, static_cast<int>(width_));
  }

  // The second derivative runs straight through the second and the last but one point.
  void solve_not_a_knot() {
    const double head = step(0) / step(1);
    const double tail = step(last_ - 1) / step(last_ - 2);
    diagonal_[1] += lower_[1] * (1 + head);
    upper_[1] -= lower_[1] * head;
    diagonal_[last_ - 1] += upper_[last_ - 1] * (1 + tail);
    lower_[last_ - 1] -= upper_[last_ - 1] * tail;
    solve_rows(1, last_ - 1);
    for (size_t k = 0; k < width_; ++k) {
      bends_[k] = (1 + head) * bend(1, k) - head * bend(2, k);
      bends_[last_ * width_ + k] = (1 + tail) * bend(last_ - 1, k) - tail * bend(last_ - 2, k);
    }
  }

  void solve() {
    if (data_.ends == Ends::closed) {
      solve_rows(0, last_);
      std::copy_n(bends_.begin(), width_, &bends_[last_ * width_]);
    } else if (data_.ends == Ends::not_a_knot) {
      solve_not_a_knot();
    } else {
      set_open_end_rows();
      solve_rows(0, last_ + 1);
    }
  }

  // The control point whose three knots are t - before, t and t + after, at point i.
  void append_control_point(std::vector<double>& points, size_t i, double before,
                            double after) const {
    for (size_t k = 0; k < width_; ++k) {
      double slope = 0;
      if (after > before) {
        slope = chord_slope(i, k) - after * (2 * bend(i, k) + bend(i + 1, k)) / 6;
      } else if (before > 0) {
        slope = chord_slope(i - 1, k) + before * (2 * bend(i, k) + bend(i - 1, k)) / 6;
      }
      points.push_back(value(i, k) + (after - before) / 3 * slope -
                       before * after / 6 * bend(i, k));
    }
  }

  InterpolationData data_;
  size_t last_, width_;
  std::vector<double> lower_, diagonal_, upper_, bends_;
};

CubicSpline Interpolator::spline() const {
  CubicSpline result;
  result.coefficients.reserve((last_ + 3) * width_);
  for (size_t i = 0; i <= last_; ++i) {
    const bool is_end = i == 0 || i == last_;
    if (!is_end && !is_corner(i)) {
      result.knots.push_back(data_.parameters[i]);
      append_control_point(result.coefficients, i, step(i - 1), step(i));
      continue;
    }
    result.knots.insert(result.knots.end(), is_end ? 4 : 3, data_.parameters[i]);
    if (i > 0) append_control_point(result.coefficients, i, step(i - 1), 0);
    append_control_point(result.coefficients, i, 0, 0);
    if (i < last_) append_control_point(result.coefficients, i, 0, step(i));
  }
  return result;
}

}  // namespace

CubicSpline interpolate_columns(InterpolationData data) {
  return Interpolator(std::move(data)).spline();
}

}  // namespace detail

Curve interpolate_curve(std::span<const double> points, int dimension,
                        const CurveOptions& options) {
  using namespace detail;
  const Polyline line(points, dimension, options.ends == Ends::closed);
  if (options.ends == Ends::tangent) {
    require_length("the start tangent", options.start_tangent.size(), line.dimension);
    require_length("the end tangent", options.end_tangent.size(), line.dimension);
    if (!all_finite(options.start_tangent) || !all_finite(options.end_tangent)) {
      fail("an end tangent is not finite");
    }
  } else if (!options.start_tangent.empty() || !options.end_tangent.empty()) {
    fail("end tangents were given, so the ends must be 'tangent'");
  }
  const std::vector<double> t = line.parameters(options.spacing);
  CubicSpline spline =
      interpolate_columns({t, line.points, line.dimension, options.ends, options.start_tangent,
                           options.end_tangent, line.is_corner});
  return {3, std::move(spline.knots), std::move(spline.coefficients), dimension};
}

}  // namespace sagfit
