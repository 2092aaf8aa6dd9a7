#include "fit/trust/fine_variance.hpp"

#include <numbers>

#include "basis/gram.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using std::numbers::pi;

// Over a distance, 2 exp(-Euler's constant): longer waves move two points alike.
constexpr double kSharedWave = 1.12;

// A node's diagonal entry is the density times what a density of 1 would give.
NodeGrid data_density(const CoarseLevel& level) {
  const TensorBasis& basis = level.basis;
  const SymmetricBand x = derivative_gram(basis.x, 0), dx = derivative_gram(basis.x, 1);
  const SymmetricBand y = derivative_gram(basis.y, 0), dy = derivative_gram(basis.y, 1);
  Bicubic density{basis, level.data.diagonal()};
  for (size_t i = 0, node = 0; i < x.size(); ++i) {
    for (size_t j = 0; j < y.size(); ++j)
      density.coefficients[node++] /= dx[i][0] * y[j][0] + x[i][0] * dy[j][0];
  }
  NodeGrid grid{basis.domain(),
                1 + static_cast<size_t>(std::sqrt(static_cast<double>(basis.size())))};
  for (size_t k = 0; k < grid.values.size(); ++k)
    grid.values[k] = std::max(density.height(grid.node(k)), 0.0);
  return grid;
}

// The radius of the disc that holds as many waves as the spans do.
double limiting_wavenumber(const Domain& domain, Spans spans) {
  return std::sqrt(4 * pi * spans.x * spans.y / (domain.width() * domain.height()));
}

// Of the waves beyond a wavenumber, each of which has the variance 1 / (density k^2 + weight k^6).
double variance_beyond(double wavenumber, double density, double penalty_weight) {
  const double unheld = 1 / (penalty_weight * std::pow(wavenumber, 4));
  return (density > 0 ? std::log1p(density * unheld) / density : unheld) / (8 * pi);
}

// The same up to the shortest that the fine spans hold, with the density at a point.
double even_variance(const FineLevel& fine, double wavenumber, Vec2 point) {
  const double limit = limiting_wavenumber(fine.density.box, fine.spans);
  const double density = fine.density.at(point.x, point.y);
  return variance_beyond(std::min(wavenumber, limit), density, fine.penalty_weight) -
         variance_beyond(limit, density, fine.penalty_weight);
}

// What uneven samples add near a point: the exact variance within a block whose surroundings are
// held, less what an even density gives there. `spread` is in spans.
double excess_variance(const AnchoredSystem& system, const FineLevel& fine, Vec2 point,
                       int spread) {
  constexpr double kHalfSide = 10;        // in the longer spans
  constexpr double kMostHalfSpans = 100;  // bounds the block of very oblong cells
  constexpr double kConformal = 1.08;  // a square holds its centre as a circle this much wider does
  const TensorBasis& basis = system.equations().basis;
  const double radius = kHalfSide * std::max(basis.x.mean_width(), basis.y.mean_width());
  const auto nodes_round = [&](const CubicBasis& axis, double at) {
    const auto half = static_cast<size_t>(std::min(radius / axis.mean_width(), kMostHalfSpans));
    const size_t span = axis.span_of(at);
    return Stretch{span + 2 - std::min(span + 2, half), std::min(span + 2 + half, axis.size())};
  };
  const Stretch x = nodes_round(basis.x, point.x), y = nodes_round(basis.y, point.y);
  StencilMatrix block(x.end - x.begin, y.end - y.begin);
  for (size_t i = x.begin; i < x.end; ++i)
    system.matrix().row(i).add_to({&block.at(i - x.begin, 0, 0, 0), block.ny(), y.begin, y.end});
  GridCholesky cholesky(block.nx(), block.ny(), 1);
  if (!cholesky.factor(block)) return 0;
  double sum = 0;
  const Domain box = basis.domain();
  for (int k = -spread; k <= spread; ++k) {
    constexpr double kStepX = 0.38, kStepY = 0.53;  // meet all parts of a cell
    const BasisRow row =
        basis.row(std::clamp(point.x + kStepX * k * basis.x.mean_width(), box.x_min, box.x_max),
                  std::clamp(point.y + kStepY * k * basis.y.mean_width(), box.y_min, box.y_max));
    std::vector<double> values(block.size());
    for (size_t a = 0; a < 4; ++a) {
      for (size_t b = 0; b < 4; ++b)
        values[(row.i + a - x.begin) * block.ny() + row.j + b - y.begin] =
            row.along_x[a] * row.along_y[b];
    }
    std::vector<double> response = values;
    cholesky.solve(response);
    sum += dot(values, response);
  }
  return std::max(
      sum / (2 * spread + 1) - even_variance(fine, kSharedWave / (kConformal * radius), point),
      0.0);
}

std::vector<double> measure_unevenness(const AnchoredSystem& system, const FineLevel& fine,
                                       Spans coarse, std::span<const Vec3> pins) {
  constexpr size_t kPlaces = 4, kMostPins = 16;  // each takes a millisecond or two
  constexpr int kSpread = 5;
  const double limit = limiting_wavenumber(fine.density.box, coarse);
  const auto factor_at = [&](Vec2 point, int spread) {
    return 1 + excess_variance(system, fine, point, spread) / even_variance(fine, limit, point);
  };
  std::vector<double> passed(fine.density.values.size());
  std::partial_sum(fine.density.values.begin(), fine.density.values.end(), passed.begin());
  std::vector<double> factors{0};
  for (size_t k = 0; k < kPlaces; ++k) {
    constexpr double kGolden = 0.618;  // spreads the places along the rows and across them
    const double share = std::fmod(kGolden * static_cast<double>(k + 1), 1);
    const auto node =
        std::lower_bound(passed.begin(), passed.end(), share * passed.back()) - passed.begin();
    factors[0] += factor_at(fine.density.node(node), kSpread) / kPlaces;
  }
  for (const Vec3 pin : pins) {
    const BasisRow row = system.equations().basis.row(pin.x, pin.y);
    const bool is_in_gap =
        system.equations().matrix.between(row.i + 1, row.j + 1, row.i + 1, row.j + 1) == 0;
    factors.push_back(is_in_gap || factors.size() > kMostPins ? factors[0]
                                                              : factor_at({pin.x, pin.y}, 0));
  }
  return factors;
}

// Borgefors's chamfer distance, with 2 for a step along an axis and 3 for a diagonal one.
std::vector<std::uint8_t> chamfer_distances(const FineLevel& fine) {
  constexpr int kFar = 255;
  const size_t ny = fine.spans.y + size_t{3}, count = fine.nodes();
  std::vector<std::uint8_t> steps(count);
  for (size_t node = 0; node < count; ++node)
    steps[node] = (fine.is_measured[node / 8] >> (node % 8) & 1) != 0 ? 0 : kFar;
  for (int pass = 0; pass < 2; ++pass, std::ranges::reverse(steps)) {
    for (size_t start = 0; start < count; start += ny) {
      for (size_t j = 0, node = start; j < ny; ++j, ++node) {
        int least = steps[node];
        if (least == 0) continue;
        if (j > 0) least = std::min(least, steps[node - 1] + 2);
        for (size_t k = j - std::min<size_t>(j, 1); start > 0 && k < std::min(j + 2, ny); ++k)
          least = std::min(least, steps[start - ny + k] + (k == j ? 2 : 3));
        steps[node] = static_cast<std::uint8_t>(least);
      }
    }
  }
  return steps;
}

}  // namespace

std::optional<FineLevel> describe_fine_level(const AnchoredSystem& slopes,
                                             std::span<const Vec3> pins) {
  if (!is_large(slopes.equations().basis.spans())) return std::nullopt;
  const CoarseLevel& level = slopes.coarse_levels()->for_error_bar();
  const RunMatrix& data = slopes.equations().matrix;
  FineLevel fine{slopes.equations().basis.spans(), slopes.penalty_weight().weight,
                 data_density(level), std::vector<std::uint8_t>((data.size() + 7) / 8)};
  fine.unevenness = measure_unevenness(slopes, fine, level.basis.spans(), pins);
  std::vector<double> diagonal(data.ny());
  for (size_t i = 0, node = 0; i < data.nx(); ++i) {
    data.row(i).read_diagonal(diagonal);
    for (size_t j = 0; j < data.ny(); ++j, ++node)
      fine.is_measured[node / 8] |= (diagonal[j] > 0 ? 1 : 0) << (node % 8);
  }
  return fine;
}

FineVariance::FineVariance(const FineLevel& fine, Spans coarse)
    : fine_(fine),
      coarse_limit_(limiting_wavenumber(fine.density.box, coarse)),
      half_steps_(chamfer_distances(fine)) {}

// Node k lies at knot k - 1, and data act on the nodes up to about one span away.
double FineVariance::distance_to_data(Vec2 point) const {
  const Domain& box = fine_.density.box;
  const auto nearest = [](double at, double low, double high, int spans) {
    return static_cast<size_t>(
               std::lround(std::clamp((at - low) / (high - low), 0.0, 1.0) * spans)) +
           1;
  };
  const int half_steps = half_steps_[nearest(point.x, box.x_min, box.x_max, fine_.spans.x) *
                                         (fine_.spans.y + size_t{3}) +
                                     nearest(point.y, box.y_min, box.y_max, fine_.spans.y)];
  const double span = std::sqrt(box.width() / fine_.spans.x * box.height() / fine_.spans.y);
  return half_steps == 0 ? 0 : (1 + half_steps / 2.0) * span;
}

double FineVariance::of_waves_from(double wavenumber, Vec2 point, double unevenness) const {
  // Over the distance to the data: shorter waves feel the penalty alone. It is 2 at the centre of a
  // round hole, and about 1 beyond a straight edge.
  constexpr double kUnheld = 1.3;
  const double gap = distance_to_data(point);
  return unevenness * even_variance(fine_, wavenumber, point) +
         (gap > 0 ? variance_beyond(std::max(wavenumber, kUnheld / gap), 0, fine_.penalty_weight)
                  : 0);
}

double FineVariance::at(Vec2 point, std::span<const Vec2> pins) const {
  const double typical = fine_.unevenness[0];
  // The nearest heights have such an error too, unless many of them average it out.
  if (pins.empty()) return 2 * of_waves_from(coarse_limit_, point, typical);
  const auto distance = [&](Vec2 pin) { return std::hypot(point.x - pin.x, point.y - pin.y); };
  const auto pin = std::ranges::min_element(pins, {}, distance);
  const double from = std::max(coarse_limit_, kSharedWave / distance(*pin));
  return of_waves_from(from, point, typical) +
         of_waves_from(from, *pin, fine_.unevenness[1 + (pin - pins.begin())]);
}

}  // namespace sagfit::detail
