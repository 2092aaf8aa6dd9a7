#include "fit/robust/spikes.hpp"

#include <array>

#include "linalg/dense/dense.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr size_t kSuspects = 8;       // a robust fit finds further ones in its next round
constexpr size_t kLocalSamples = 24;  // a 5 x 5 block: over three equations for each term
constexpr size_t kTerms = 14;         // a quartic, without its constant

// The few items with the largest values, the largest first.
class Largest {
 public:
  explicit Largest(size_t count) : top_(count + 1) {}

  void offer(double value, size_t item) {
    if (!(value > top_[top_.size() - 2].first)) return;
    top_.back() = {value, item};
    for (size_t k = top_.size() - 1; k > 0 && top_[k].first > top_[k - 1].first; --k)
      std::swap(top_[k], top_[k - 1]);
  }
  /// The largest value over the least that is kept.
  double spread() const { return top_.front().first / top_[top_.size() - 2].first; }
  std::vector<size_t> items() const {
    std::vector<size_t> found;
    for (size_t k = 0; k + 1 < top_.size() && top_[k].first > 0; ++k)
      found.push_back(top_[k].second);
    return found;
  }

 private:
  std::vector<std::pair<double, size_t>> top_;
};

// Marks the columns and the rows round the cells whose coefficients have the largest third
// differences. Empty if no cell stands out. A spike at a clamped end also bends the cells beside
// it.
std::array<std::vector<char>, 2> rough_lines(const Bicubic& spline) {
  constexpr size_t kCells = 16 * kSuspects;    // one spike bends about sixteen
  constexpr size_t kClamped = 2, kAround = 4;  // cells
  constexpr double kOutstanding = 1.6;         // even roughness has a spread of about 1.2
  const TensorBasis& basis = spline.basis;
  const size_t ny = basis.y.size();
  const double aspect = std::pow(basis.x.mean_width() / basis.y.mean_width(), 3);
  Largest roughest(kCells);
  for (size_t i = kClamped; i + kClamped < basis.x.spans(); ++i) {
    for (size_t j = kClamped; j + kClamped < basis.y.spans(); ++j) {
      const auto third = [](const double* c, size_t step) {
        return std::abs(c[3 * step] - c[0] + 3 * (c[step] - c[2 * step]));
      };
      const double* corner = &spline.coefficients[i * ny + j];
      roughest.offer(third(corner + 1, ny) + aspect * third(corner + ny, 1), i * ny + j);
    }
  }
  if (!(roughest.spread() > kOutstanding)) return {};
  std::array lines = {std::vector<char>(basis.x.size() + kAround), std::vector<char>(ny + kAround)};
  const auto mark = [&](std::vector<char>& of_axis, size_t cell) {
    std::fill(&of_axis[cell - std::min(cell, kAround)], &of_axis[cell + kAround], 1);
  };
  for (const size_t cell : roughest.items()) {
    mark(lines[0], cell / ny);
    mark(lines[1], cell % ny);
  }
  return lines;
}

// Where the third derivatives are largest. On a large spline only the roughest cells are searched.
std::vector<size_t> roughest_samples(const SampleSet& samples, const Bicubic& spline) {
  const TensorBasis& basis = spline.basis;
  const bool is_screened = is_large(basis.spans());
  const auto lines = is_screened ? rough_lines(spline) : std::array<std::vector<char>, 2>{};
  if (is_screened && lines[0].empty()) return {};
  const Binning column(basis.x.low(), basis.x.high(), basis.x.spans());
  const Binning row(basis.y.low(), basis.y.high(), basis.y.spans());
  Largest roughest(kSuspects);
  Sample s{};
  for (size_t i = 0; i < samples.size(); ++i) {
    const Vec2 p{samples.slopes.x[i], samples.slopes.y[i]};
    if (!samples.domain.contains(p.x, p.y) ||
        (is_screened && (lines[1][row.bin(p.y)] == 0 || lines[0][column.bin(p.x)] == 0)) ||
        !samples.read(i, s))
      continue;
    roughest.offer(std::abs(basis.apply(basis.row<3, 0>(s.x, s.y), spline.coefficients)) +
                       std::abs(basis.apply(basis.row<0, 3>(s.x, s.y), spline.coefficients)),
                   i);
  }
  return roughest.items();
}

struct Equation {
  std::array<double, kTerms> terms;
  double slope, weight;
};

void add_equations(const Sample& s, Vec2 origin, double radius, std::vector<Equation>& equations) {
  std::array<double, 6> u{0, 1};  // power k is at k + 1
  std::array<double, 6> v{0, 1};
  for (size_t k = 2; k < 6; ++k) {
    u[k] = u[k - 1] * (s.x - origin.x) / radius;
    v[k] = v[k - 1] * (s.y - origin.y) / radius;
  }
  Equation along_x{{}, s.sx, s.wx};
  Equation along_y{{}, s.sy, s.wy};
  for (size_t i = 0, term = 0; i <= 4; ++i) {
    for (size_t j = i == 0 ? 1 : 0; i + j <= 4; ++j, ++term) {
      along_x.terms[term] = static_cast<double>(i) * u[i] * v[j + 1];
      along_y.terms[term] = static_cast<double>(j) * u[i + 1] * v[j];
    }
  }
  equations.insert(equations.end(), {along_x, along_y});
}

// The externally studentised residual of a sample, against a quartic through its neighbours.
double studentised_residual(const SampleSet& samples, size_t index,
                            const std::vector<size_t>& neighbours) {
  constexpr double kLeastPivot = 1e-9;   // below it, the neighbours lie on too few lines
  constexpr double kFewestSpare = 10;    // for their scatter to be known to a quarter
  constexpr double kSlopeDigits = 1e-6;  // exact slopes are held to no more than files give
  Sample own{};
  Sample s{};
  samples.read(index, own);
  samples.read(neighbours.back(), s);
  const double radius = std::hypot(s.x - own.x, s.y - own.y);
  if (radius == 0) return 0;
  std::vector<Equation> equations;
  for (const size_t other : neighbours) {
    samples.read(other, s);
    add_equations(s, {own.x, own.y}, radius, equations);
  }
  LeastSquares regression(kTerms);
  double spare = -static_cast<double>(kTerms);
  double rounding = 0;
  for (const Equation& e : equations) {
    regression.add(e.terms, e.slope, e.weight);
    spare += e.weight > 0 ? 1 : 0;
    rounding += e.weight * square(kSlopeDigits * e.slope);
  }
  const auto inverse = regression.covariance(kLeastPivot);
  if (!inverse || spare < kFewestSpare) return 0;
  const std::vector<double> amounts = regression.solve();
  const double variance = (regression.residual_sum(amounts) + rounding) / spare;
  equations.clear();
  add_equations(own, {own.x, own.y}, radius, equations);
  double worst = 0;
  for (const Equation& e : equations) {
    if (e.weight == 0) continue;
    const double allowed = variance * (1 / e.weight + dot(e.terms, multiply(*inverse, e.terms)));
    worst = std::max(worst, std::abs(e.slope - dot(e.terms, amounts)) / std::sqrt(allowed));
  }
  return worst;
}

}  // namespace

std::vector<size_t> absorbed_spikes(const Problem& problem, const Model& model,
                                    const Neighbours& neighbours, std::span<const double> weights) {
  // Far beyond noise, since the roughest places are also where a quartic fits worst.
  constexpr double kBeyondDoubt = 25;
  // With fewer parameters for each equation, the spline cannot bend to one sample.
  constexpr double kStiffShare = 0.01;
  // A base is stiff whatever its count, and the quartic fits its steep rim badly.
  constexpr double kStiffShareWithBase = 0.4;
  const bool is_stiff =
      model.effective_parameters < (model.base ? kStiffShareWithBase : kStiffShare) *
                                       static_cast<double>(model.totals.equations);
  if (is_stiff || problem.usable <= 2 * kLocalSamples) return {};
  std::vector<size_t> spikes = roughest_samples(problem.samples, model.spline);
  std::erase_if(spikes, [&](size_t index) {
    const std::vector<size_t> near = neighbours.nearest(index, kLocalSamples, weights);
    return near.size() < kLocalSamples ||
           !(studentised_residual(problem.samples, index, near) > kBeyondDoubt);
  });
  return spikes;
}

}  // namespace sagfit::detail
