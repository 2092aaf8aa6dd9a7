#include "fit/tiles/tilt_system.hpp"

#include "fit/assembly/normal_equations.hpp"
#include "fit/residuals/residuals.hpp"
#include "fit/samples/sampling.hpp"
#include "fit/solve/anchored_system.hpp"
#include "support/parallel.hpp"
#include "support/wide_vectors.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Finer spans would leave the tilts to the overlaps alone, and coarser ones to smoothness.
Spans spans_beside(const Problem& problem, const TileLayout& tiles) {
  constexpr double kSpansPerTile = 4, kFewest = 8;
  constexpr double kMostCells = 40.0 * 40.0;  // each tile costs two solves on them
  const Vec2 sides = tiles.typical_sides();
  const auto along = [&](double length, double side, int supported) {
    const double wanted = std::max(kFewest, kSpansPerTile * length / side);
    return std::max(1, static_cast<int>(std::lround(std::min(wanted, supported / 2.0))));
  };
  const Domain& domain = problem.samples.domain;
  return limit_cells({along(domain.width(), sides.x, problem.supported.x),
                      along(domain.height(), sides.y, problem.supported.y)},
                     kMostCells);
}

StencilMatrix spline_matrix(const Problem& problem, Spans spans) {
  constexpr double kTraceOfSmoothing = 1e-4;  // bridges gaps, and bends nothing that data show
  const NormalEquations equations = with_placeholder_rows(
      assemble({problem.samples.slopes, problem.samples.domain, problem.samples.threads}, spans),
      problem.free_axis);
  const Penalty penalty(equations.basis);
  const Anchor anchor = choose_anchor(equations.matrix);
  StencilMatrix matrix = equations.matrix.written_out();
  penalty.add_to(matrix, kTraceOfSmoothing * equations.matrix.trace() / penalty.trace());
  matrix.diagonal(anchor.node) += anchor.weight;
  return matrix;
}

// Sums over a run of samples that lie in one cell and one tile. They are sums of powers, so that
// the B-splines are evaluated only once for the run.
class CellRun {
 public:
  explicit CellRun(const TensorBasis& basis) : basis_(basis) {}

  /// Calls flush(*this) first, if the sample starts another run.
  template <class Flush>
  void add(const Sample& s, int of_tile, const Flush& flush) {
    double u = (s.x - origin_.x) * scale_.x, v = (s.y - origin_.y) * scale_.y;
    if (of_tile != tile || !(u >= 0 && u <= 1 && v >= 0 && v <= 1)) {
      end(flush);
      start(s, of_tile);
      u = (s.x - origin_.x) * scale_.x;
      v = (s.y - origin_.y) * scale_.y;
    }
    const Four of_u{1, u, u * u, u * u * u}, of_v{1, v, v * v, v * v * v};
    const Four own{s.wx * s.sx, s.wy * s.sy, s.squares(), s.wx + s.wy};
    for (size_t q = 0; q < 4; ++q) totals[q] += own[q];
    for (size_t p = 0; p < 3; ++p) {
      for (size_t q = 0; q < 4; ++q) {
        along_x_[p][q] += own[0] * of_u[p] * of_v[q];
        along_y_[p][q] += own[1] * of_v[p] * of_u[q];
      }
    }
  }

  template <class Flush>
  void end(const Flush& flush) const {
    if (tile >= 0) flush(*this);
  }

  /// Adds the products of the weighted slopes with those of the cell's B-splines to two blocks.
  void add_to(double* of_x, double* of_y, size_t stride) const {
    const CubicPiece &x = basis_.x.piece(i), &y = basis_.y.piece(j);
    for (size_t p = 0; p < 3; ++p) {
      Four across_x{}, across_y{};
      for (size_t q = 0; q < 4; ++q) {
        add_scaled(across_x, static_cast<double>(p + 1) * scale_.x * along_x_[p][q], y.power[q]);
        add_scaled(across_y, static_cast<double>(p + 1) * scale_.y * along_y_[p][q], x.power[q]);
      }
      for (size_t a = 0; a < 4; ++a) {
        add_scaled({of_x + a * stride, 4}, x.power[p + 1][a], across_x);
        add_scaled({of_y + a * stride, 4}, across_y[a], y.power[p + 1]);
      }
    }
  }

  int tile = -1;
  size_t i = 0, j = 0;
  /// The weighted sums of dzdx, of dzdy and of their squares, and that of the weights.
  Four totals{};

 private:
  void start(const Sample& s, int of_tile) {
    tile = of_tile;
    i = basis_.x.span_of(s.x);
    j = basis_.y.span_of(s.y);
    origin_ = {basis_.x.piece(i).origin, basis_.y.piece(j).origin};
    scale_ = {basis_.x.piece(i).inverse_width, basis_.y.piece(j).inverse_width};
    totals = {};
    along_x_ = along_y_ = {};
  }

  const TensorBasis& basis_;
  Vec2 origin_, scale_;
  std::array<Four, 3> along_x_{}, along_y_{};
};

SAGFIT_WIDE_VECTORS void run_wide(const auto& work) {
  work();
}

// The sum over slices of the samples of what add(begin, end, sums) gives.
template <class Add>
std::vector<double> summed(const SampleSet& samples, size_t count, const Add& add) {
  std::vector parts(
      slice_count(samples.size(), std::max(kSamplesPerThread, count), samples.threads),
      std::vector<double>(count));
  for_each_slice(samples.size(), parts.size(), [&](size_t slice, size_t begin, size_t end) {
    run_wide([&] { add(begin, end, parts[slice].data()); });
  });
  for (size_t k = 1; k < parts.size(); ++k) add_scaled(parts[0], 1, parts[k]);
  return std::move(parts[0]);
}

}  // namespace

TiltSystem::TiltSystem(const Problem& problem, const TileLayout& tiles)
    : tiles_(tiles),
      basis_(uniform_basis(problem.samples.domain, spans_beside(problem, tiles))),
      responses_(2 * tiles.size()),
      schur_(2 * tiles.size(), 2 * tiles.size() - 1) {
  for (size_t offset = 0; const TileExtent& extent : tiles.extents) {
    const Domain box = extent.samples > 0 ? extent.box() : Domain{};
    const size_t i = basis_.x.span_of(box.x_min), j = basis_.y.span_of(box.y_min);
    windows_.push_back(
        {i, j, basis_.x.span_of(box.x_max) + 4 - i, basis_.y.span_of(box.y_max) + 4 - j, offset});
    offset += 2 * windows_.back().size();
  }
  GridCholesky factor(basis_.x.size(), basis_.y.size(), 1);
  if (!factor.factor(spline_matrix(problem, basis_.spans())))
    fail("the tiles do not determine a surface; they need both slopes, on more than a line");
  const std::vector<double> products = couplings(problem.samples);
  const size_t count = responses_.size();
  for_each_task(count, problem.samples.threads, [&](size_t unknown) {
    const Window& window = windows_[unknown / 2];
    std::vector<double> column(basis_.size());
    for (size_t a = 0; a < window.rows; ++a) {
      std::copy_n(&products[window.start(unknown) + a * window.columns], window.columns,
                  &column[(window.i + a) * basis_.y.size() + window.j]);
    }
    factor.solve(column);
    for (size_t other = unknown; other < count; ++other)
      schur_.at(other, unknown) = -project(products, other, column);
    responses_[unknown] = std::move(column);
  });
  // A common tilt is the surface's, so a stiff spring holds it. A weak one holds what no slope
  // does.
  constexpr double kRidge = 1e-11;  // of a tile's weight: above the rounding of the difference
  std::vector<double> weights;
  for (size_t k = 0; k < count; ++k)
    weights.push_back(products[windows_[k / 2].start(k) + windows_[k / 2].size() - 1]);
  const double mean = std::reduce(weights.begin(), weights.end()) / static_cast<double>(count);
  for (size_t k = 0; k < count; ++k) {
    is_free_.push_back(weights[k] > 0);
    schur_.at(k, k) += weights[k] > 0 ? (1 + kRidge) * weights[k] : mean;
    for (size_t other = k; other < count && weights[k] > 0; other += 2)
      schur_.at(other, k) += weights[other] > 0 ? mean / static_cast<double>(count) : 0;
  }
  if (!schur_.factor()) fail("the tiles' tilts are undetermined; the tiles must overlap");
}

std::vector<double> TiltSystem::couplings(const SampleSet& samples) const {
  const size_t count = windows_.back().offset + 2 * windows_.back().size();
  return summed(samples, count, [&](size_t begin, size_t end, double* sums) {
    const auto flush = [&](const CellRun& run) {
      const Window& window = windows_[run.tile];
      double *of_x = sums + window.start(0), *of_y = sums + window.start(1);
      const size_t corner = (run.i - window.i) * window.columns + run.j - window.j;
      run.add_to(of_x + corner, of_y + corner, window.columns);
      of_x[window.size() - 1] += run.totals[0];
      of_y[window.size() - 1] += run.totals[1];
    };
    const SampleSet local = samples;
    CellRun run(basis_);
    Sample s{};
    for (size_t n = begin; n < end; ++n) {
      if (local.read(n, s)) run.add({s.x, s.y, 1, 1, s.wx, s.wy}, tiles_.of_sample[n], flush);
    }
    run.end(flush);
  });
}

double TiltSystem::project(std::span<const double> couplings, size_t unknown,
                           std::span<const double> coefficients) const {
  const Window& window = windows_[unknown / 2];
  double sum = 0;
  for (size_t a = 0; a < window.rows; ++a) {
    sum += dot(couplings.subspan(window.start(unknown) + a * window.columns, window.columns),
               coefficients.subspan((window.i + a) * basis_.y.size() + window.j));
  }
  return sum;
}

void TiltSystem::remove_mean(std::span<double> unknowns) const {
  for (const size_t axis : {0, 1}) {
    double sum = 0, count = 0;
    for (size_t k = axis; k < unknowns.size(); k += 2) {
      sum += is_free_[k] ? unknowns[k] : 0;
      count += is_free_[k] ? 1 : 0;
    }
    for (size_t k = axis; k < unknowns.size(); k += 2)
      unknowns[k] = is_free_[k] ? unknowns[k] - sum / count : 0;
  }
}

TiltSystem::Step TiltSystem::solve(const SampleSet& samples, const Bicubic* fitted) const {
  // After the spline's right-hand side, each tile has its two slopes' sums, squares and weight.
  constexpr size_t kOfTile = 4;
  const size_t nodes = basis_.size(), stride = basis_.y.size();
  const std::vector<double> sums =
      summed(samples, nodes + kOfTile * tiles_.size(), [&](size_t begin, size_t end, double* own) {
        const auto flush = [&](const CellRun& run) {
          run.add_to(own + run.i * stride + run.j, own + run.i * stride + run.j, stride);
          add_scaled({own + nodes + kOfTile * run.tile, kOfTile}, 1, run.totals);
        };
        CellRun run(basis_);
        const auto add = [&](size_t n, const Sample& r) { run.add(r, tiles_.of_sample[n], flush); };
        const SampleSet local = samples;
        if (fitted != nullptr) for_each_residual(local, *fitted, begin, end, add);
        Sample s{};
        for (size_t n = begin; fitted == nullptr && n < end; ++n) {
          if (local.read(n, s)) add(n, s);
        }
        run.end(flush);
      });
  Step step;
  for (size_t k = 0; k < responses_.size(); ++k) {
    const double* of_tile = &sums[nodes + kOfTile * (k / 2)];
    step.gradient.push_back(of_tile[k % 2] - dot(responses_[k], sums));
    if (k % 2 == 0) step.residuals.push_back({of_tile[2], of_tile[3]});
  }
  step.tilts = step.gradient;
  schur_.solve_lower(step.tilts);
  schur_.solve_upper(step.tilts);
  remove_mean(step.tilts);
  return step;
}

double TiltSystem::variance(Vec2 point, Vec2 origin) const {
  const BasisRow at_point = basis_.row(point.x, point.y),
                 at_origin = basis_.row(origin.x, origin.y);
  std::vector<double> rises;
  for (const std::vector<double>& response : responses_)
    rises.push_back(basis_.apply(at_point, response) - basis_.apply(at_origin, response));
  remove_mean(rises);
  schur_.solve_lower(rises);
  return dot(rises, rises);
}

}  // namespace sagfit::detail
