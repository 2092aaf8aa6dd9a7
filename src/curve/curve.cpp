#include "sagfit/curve.hpp"

#include <optional>

#include "basis/cubic_basis.hpp"
#include "basis/recursion.hpp"
#include "curve/de_boor.hpp"
#include "linalg/dense/rows.hpp"

namespace sagfit {

using namespace detail;
using std::size_t;

struct Curve::Data {
  size_t degree, dimension;
  std::vector<double> knots, points;
  std::optional<CubicBasis> cubic;

  Four coordinate(size_t span, size_t axis) const {
    Four values{};
    for (size_t k = 0; k <= degree; ++k) values[k] = points[(span + k) * dimension + axis];
    return values;
  }

  void by_basis_functions(double t, size_t derivative, double* point) const {
    const size_t span = cubic ? cubic->span_of(t) : find_span(knots, degree, t);
    Four basis{};
    if (cubic) {
      basis = cubic->piece(span).at(t, derivative);
    } else {
      for (size_t k = 0; k <= degree; ++k) {
        basis[k] = recursive_basis(knots, span + k, degree, t, derivative);
      }
    }
    for (size_t axis = 0; axis < dimension; ++axis)
      point[axis] = dot(basis, coordinate(span, axis));
  }

  // A derivative is a spline of lower degree, whose control points are scaled differences.
  void by_de_boor(double t, size_t derivative, double* point) const {
    const size_t span = find_span(knots, degree, t);
    const auto local = std::span(knots).subspan(span);
    for (size_t axis = 0; axis < dimension; ++axis) {
      Four values = coordinate(span, axis);
      for (size_t step = 0; step < derivative; ++step) {
        for (size_t k = 0; k + step < degree; ++k) {
          values[k] = static_cast<double>(degree - step) * (values[k + 1] - values[k]) /
                      (local[k + degree + 1] - local[k + step + 1]);
        }
      }
      point[axis] = de_boor(local.subspan(derivative), values, degree - derivative, {t, t, t});
    }
  }
};

Curve::Curve(int degree, std::vector<double> knots, std::vector<double> control_points,
             int dimension) {
  if (degree != 2 && degree != 3) fail("the degree is {}; a curve has degree 2 or 3", degree);
  check_knots("the knot vector", knots, degree);
  const size_t count = row_count(control_points, dimension);
  if (count != knots.size() - degree - 1) {
    fail("{} knots need {} control points, not {}", knots.size(), knots.size() - degree - 1, count);
  }
  if (!all_finite(control_points)) fail("a control point is not finite");
  auto cubic = degree == 3 ? std::optional(CubicBasis(knots)) : std::nullopt;
  data_ = std::make_shared<const Data>(Data{static_cast<size_t>(degree),
                                            static_cast<size_t>(dimension), std::move(knots),
                                            std::move(control_points), std::move(cubic)});
}

int Curve::degree() const {
  return static_cast<int>(data_->degree);
}
int Curve::dimension() const {
  return static_cast<int>(data_->dimension);
}
std::span<const double> Curve::knots() const {
  return data_->knots;
}
std::span<const double> Curve::control_points() const {
  return data_->points;
}

std::vector<double> Curve::at(double t, int derivative, Evaluation method) const {
  return evaluate({&t, 1}, derivative, method);
}

std::vector<double> Curve::evaluate(std::span<const double> t, int derivative,
                                    Evaluation method) const {
  if (derivative < 0) fail("the derivative order is {}; it must not be negative", derivative);
  const Data& data = *data_;
  std::vector<double> points(t.size() * data.dimension);
  for (size_t i = 0; i < t.size(); ++i) {
    double* point = &points[i * data.dimension];
    if (!(t[i] >= data.knots.front() && t[i] <= data.knots.back())) {
      std::fill_n(point, data.dimension, kNan);
    } else if (derivative <= degree()) {
      method == Evaluation::de_boor ? data.by_de_boor(t[i], derivative, point)
                                    : data.by_basis_functions(t[i], derivative, point);
    }
  }
  return points;
}

// Boehm's rule: only the control points of the knot's span move.
Curve Curve::insert_knot(double t) const {
  const Data& data = *data_;
  if (!(t > data.knots.front() && t < data.knots.back())) {
    fail("a new knot must lie between {} and {}, not at {}", data.knots.front(), data.knots.back(),
         t);
  }
  const size_t span = find_span(data.knots, data.degree, t);
  const size_t width = data.dimension;
  std::vector<double> points(data.points.size() + width);
  for (size_t i = 0; i < points.size(); ++i) {
    const size_t row = i / width;
    if (row <= span) {
      points[i] = data.points[i];
    } else if (row > span + data.degree) {
      points[i] = data.points[i - width];
    } else {
      const double share =
          (t - data.knots[row]) / (data.knots[row + data.degree] - data.knots[row]);
      points[i] = (1 - share) * data.points[i - width] + share * data.points[i];
    }
  }
  std::vector<double> knots = data.knots;
  knots.insert(std::upper_bound(knots.begin(), knots.end(), t), t);
  return {degree(), std::move(knots), std::move(points), dimension()};
}

std::vector<BezierSegment> Curve::bezier_segments() const {
  const Data& data = *data_;
  std::vector<BezierSegment> segments;
  for (size_t span = 0; span + 2 * data.degree + 1 < data.knots.size(); ++span) {
    BezierSegment segment{data.knots[span + data.degree], data.knots[span + data.degree + 1]};
    if (segment.start == segment.end) continue;
    for (size_t k = 0; k <= data.degree; ++k) {
      std::array<double, 3> parameters = {segment.start, segment.start, segment.start};
      std::fill_n(parameters.begin(), k, segment.end);
      for (size_t axis = 0; axis < data.dimension; ++axis) {
        segment.points.push_back(de_boor(std::span(data.knots).subspan(span),
                                         data.coordinate(span, axis), data.degree, parameters));
      }
    }
    segments.push_back(std::move(segment));
  }
  return segments;
}

}  // namespace sagfit
