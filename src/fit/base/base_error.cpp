#include "fit/base/base_error.hpp"

#include "fit/samples/folds.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Five nodes to a wave of the highest polynomial.
constexpr size_t kErrorGridSide = 65;

// Fills a grid from a function that is known only within the outline. Beyond it the error grows as
// the cube of the distance, like any continuation under the penalty.
template <class Value>
NodeGrid tabulate_within(const Outline& outline, int power, const Value& value) {
  constexpr double kDoubling = 8;  // in steps of the grid: an eighth of the size multiplies it by 8
  NodeGrid grid{outline.box(), kErrorGridSide};
  const double step = std::max(grid.step().x, grid.step().y);
  for (size_t k = 0; k < grid.values.size(); ++k) {
    const double beyond = std::max(outline.beyond(grid.node(k)) / step - 1, 0.0);
    grid.values[k] =
        value(outline.clamp(grid.node(k))) * std::pow(1 + beyond / kDoubling, 3 * power);
  }
  return grid;
}

// The change of the surface if `other` stood in for the base: what is left of their difference once
// the departure has been fitted again.
NodeGrid change_with(const std::function<SurfacePoint(Vec2)>& other, double factor,
                     const BaseChoice& base, const PenalisedSystem& system, SampleCopy samples) {
  for (size_t i = 0; i < samples.size(); ++i) {
    const Vec2 p{samples.x[i], samples.y[i]};
    const SurfacePoint moved = other(p), whole = base.shape.at(p);
    samples.dzdx[i] = moved.dzdx - whole.dzdx;
    samples.dzdy[i] = moved.dzdy - whole.dzdy;
  }
  const TensorBasis& basis = system.basis();
  const Bicubic absorbed{basis,
                         system.solve(right_hand_side(basis, {samples.view(), basis.domain(), 1}))};
  const auto change = [&](Vec2 p) { return other(p).z - base.shape.at(p).z - absorbed.height(p); };
  const double piston = change(centroid(samples.points()));
  return tabulate_within(base.setting->outline, 1,
                         [&](Vec2 p) { return factor * (change(p) - piston); });
}

}  // namespace

BaseError estimate_base_error(const BaseChoice& base, const Bicubic& carrier,
                              const PenalisedSystem& system, const SampleCopy& samples) {
  BaseError error;
  const double jackknife = std::sqrt(1 - 1 / static_cast<double>(base.replicates.size()));
  for (const BaseShape& replicate : base.replicates) {
    error.replicates.push_back(
        change_with([&](Vec2 p) { return replicate.at(p); }, jackknife, base, system, samples));
  }
  error.replicates.push_back(
      change_with([&](Vec2 p) { return carrier.at(p.x, p.y); }, 1, base, system, samples));
  // The error of a cubic peaks at the knots or midway between them, so half a span finds it.
  const Outline& outline = base.setting->outline;
  const Vec2 half{0.5 / carrier.basis.x.piece(0).inverse_width,
                  0.5 / carrier.basis.y.piece(0).inverse_width};
  error.carrying = tabulate_within(outline, 2, [&](Vec2 p) {
    double largest = 0;
    for (const Vec2 way : {Vec2{0, 0}, {-0.5, -0.5}, {0.5, 0.5}, {0.5, -0.5}, {-0.5, 0.5}}) {
      const Vec2 near = outline.clamp({p.x + way.x * half.x, p.y + way.y * half.y});
      largest = std::max(largest, square(carrier.height(near) - base.shape.at(near).z));
    }
    return largest;
  });
  return error;
}

}  // namespace sagfit::detail
