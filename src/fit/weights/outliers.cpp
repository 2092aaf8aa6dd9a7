#include "fit/weights/outliers.hpp"

#include <optional>
#include <utility>

#include "support/parallel.hpp"

namespace sagfit::detail {

using std::size_t;

namespace {

// In rms, over the rest. A patch may be noisier than they are, but beyond this it is no
// measurement.
constexpr double kNoisiestPatch = 12;

}  // namespace

// The residuals cannot tell the noise while bad samples pull on the fit, but the curl can.
OutlierJudge::OutlierJudge(const Problem& problem, const Model& model, const RobustScale& scale,
                           std::span<const double> trust)
    : problem_(problem), model_(model), scale_(scale), trust_(trust) {
  constexpr double kLowerQuartile = 0.1;  // of the square of a normal variable
  std::vector<double> levels;
  for (const LocalGradient& g : model.residuals->gradients) levels.push_back(g.curl_level());
  const auto quartile = levels.begin() + std::ssize(levels) / 4;
  std::nth_element(levels.begin(), quartile, levels.end());
  curl_noise_ = levels.empty() ? kInfinity : *quartile / kLowerQuartile;
}

double OutlierJudge::size_of(const Sample& residual) const {
  const Vec2 z = scale_.standardise(residual);
  return std::sqrt(z.x * z.x + z.y * z.y);
}

std::vector<double> OutlierJudge::sizes_round(size_t index) const {
  std::vector<double> sizes;
  for (const size_t other : problem_.neighbours().nearest(index, kNeighbourhood / 2))
    sizes.push_back(size_of(residual_at(problem_.samples, model_.spline, other)));
  return sizes;
}

std::vector<Sample> OutlierJudge::neighbourhood(size_t index, size_t count, const Bicubic* less,
                                                std::span<const double> trust) const {
  std::vector<size_t> members = problem_.neighbours().nearest(index, count, trust);
  members.insert(members.begin(), index);
  std::vector<Sample> near;
  for (const size_t i : members) {
    if (Sample s{}; problem_.samples.read(i, s))
      near.push_back(less != nullptr ? residual_at(problem_.samples, *less, i) : s);
  }
  return near;
}

bool OutlierJudge::is_feature(size_t index) const {
  // Of the squared residual. Even at the rim, a bad sample leaves more than this about a cubic.
  constexpr double kAgreeing = 0.05;
  if (std::ranges::count_if(sizes_round(index), [](double size) { return size > kLargeResidual; }) <
      2)
    return false;
  // A steep base would hide small outliers behind what a cubic leaves of it.
  const std::vector<Sample> near = neighbourhood(index, kNeighbourhood, model_.carrier.get());
  const auto adjacent = std::span(near).first(std::min(near.size(), kNeighbourhood / 2 + 1));
  const Sample residual = residual_at(problem_.samples, model_.spline, index);
  if (misfit_of_cubic(adjacent).left < kAgreeing * residual.squares()) return true;
  // A few bad samples together pass for a gradient once in fifty times, but not once the rest are
  // out.
  if (!trust_.empty() && pattern_of(neighbourhood(index, kNeighbourhood, nullptr, trust_)) ==
                             LocalPattern::lone_sample)
    return false;
  // Scattered samples alias so much of a sharp feature that it can look like noise.
  const LocalPattern pattern = pattern_of(near);
  return pattern == LocalPattern::surface ||
         (pattern == LocalPattern::noise &&
          residual.squares() <
              own_slope_error(model_.departure ? *model_.departure : model_.spline, residual));
}

double OutlierJudge::studentised(size_t index, double size, double caution) const {
  constexpr double kMedianOfUnitLength = 1.1774;  // of Rayleigh's distribution: sqrt(2 ln 2)
  std::vector<double> sizes = sizes_round(index);
  const double local = sizes.empty() ? 1 : median(sizes) / kMedianOfUnitLength;
  const double most = std::clamp(kNoisiestPatch * std::sqrt(curl_noise_ / (scale_.x * scale_.y)),
                                 1.0, kNoisiestPatch);
  const double ratio = size / std::clamp(1 + caution * (local - 1), 1.0, most);
  return ratio > kLargeResidual && is_feature(index) ? 0 : ratio;
}

size_t OutlierJudge::count(std::span<const size_t> suspects, double least_sum) const {
  constexpr double kCaution = 2;  // a warning must be surer than a weight, which is revised
  const size_t stride = 1 + suspects.size() / kStatisticsSubset;
  size_t found = 0;
  double sum = 0;
  for (size_t k = 0; k < suspects.size(); k += stride) {
    const Sample r = residual_at(problem_.samples, model_.spline, suspects[k]);
    if (studentised(suspects[k], size_of(r), kCaution) <= ResidualField::kSuspect) continue;
    sum += static_cast<double>(stride) * r.squares();
    found += stride;
  }
  return sum < least_sum ? 0 : std::min(found, suspects.size());
}

std::vector<size_t> OutlierJudge::absorbed() const {
  const Bicubic& spline = model_.spline;
  std::vector<std::pair<double, size_t>> roughest;
  std::vector<Vec2> points;
  for (const size_t i : problem_.subset(problem_.usable)) {
    if (!trust_.empty() && trust_[i] == 0) continue;
    points.push_back({problem_.samples.slopes.x[i], problem_.samples.slopes.y[i]});
    roughest.emplace_back(0, i);
  }
  const TensorBasis& basis = spline.basis;
  for (size_t k = 0; const Vec2 p : points) {
    const size_t i = basis.x.span_of(p.x), j = basis.y.span_of(p.y);
    const CubicPiece &x = basis.x.piece(i), &y = basis.y.piece(j);
    roughest[k++].first =
        -std::abs(basis.apply({i, j, x.at<3>(0), y.at<0>(p.y)}, spline.coefficients)) -
        std::abs(basis.apply({i, j, x.at<0>(p.x), y.at<3>(0)}, spline.coefficients));
  }
  // The spline bends at such a sample's neighbours too. Further ones show once these are gone.
  const size_t tried = roughest.size() > 2 * kNeighbourhood ? kAdjacent : 0;
  std::ranges::partial_sort(roughest, roughest.begin() + static_cast<std::ptrdiff_t>(tried));
  std::vector<size_t> found;
  for (const auto& [roughness, i] : std::span(roughest).first(tried)) {
    const std::vector<Sample> near = neighbourhood(i, kNeighbourhood, nullptr, trust_);
    if (misfit_of_cubic(near).exceeds(square(2 * kNoisiestPatch) * scale_.x * scale_.y) &&
        pattern_of(near) == LocalPattern::lone_sample)
      found.push_back(i);
  }
  return found;
}

// Beside a crease, each sample has a side on which its neighbours agree with it. In a sharp feature
// or a bad patch it has none, and those two differ by their curl. A front aliases into curl too,
// but it is thin.
std::vector<bool> OutlierJudge::bad_patches() const {
  const auto misfit_at = [&](size_t i) { return misfit_of_cubic(neighbourhood(i, kAdjacent)); };
  const auto round = [&](size_t i) { return problem_.neighbours().nearest(i, kAdjacent); };
  // The lower quartile, since a neighbourhood is spoilt by any one of its members.
  std::vector<double> misfits;
  for (const size_t i : problem_.subset(kStatisticsSubset / 10))
    misfits.push_back(misfit_at(i).left);
  std::ranges::sort(misfits);
  const double limit =
      square(2 * kNoisiestPatch) *
      std::max(misfits[misfits.size() / 4], kAdjacent * problem_.rounding_variance);

  std::vector<std::optional<bool>> is_smooth(problem_.samples.size());
  const auto has_smooth_side = [&](size_t i) {
    return std::ranges::any_of(round(i), [&](size_t other) {
      if (!is_smooth[other]) is_smooth[other] = !misfit_at(other).exceeds(limit);
      return is_smooth[other] == true && std::ranges::count(round(other), i) > 0;
    });
  };
  std::vector<bool> is_seen(is_smooth.size()), found(is_smooth.size());
  for (const size_t suspect : model_.residuals->suspects) {
    std::vector<size_t> region;
    const auto take = [&](size_t i) {
      if (!is_seen[i] && misfit_at(i).exceeds(limit) && !has_smooth_side(i)) region.push_back(i);
      is_seen[i] = true;
    };
    std::ranges::for_each(round(suspect), take);
    for (size_t next = 0; next < region.size(); ++next)  // NOLINT(modernize-loop-convert): grows
      std::ranges::for_each(round(region[next]), take);
    size_t with_curl = 0, inner = 0;
    for (const size_t i : region) found[i] = true;
    for (const size_t i : region) {
      with_curl +=
          pattern_of(neighbourhood(i, kNeighbourhood / 2)) != LocalPattern::surface ? 1 : 0;
      inner += std::ranges::count_if(round(i), [&](size_t other) { return found[other]; });
    }
    const bool is_bad = 2 * with_curl >= region.size() && 2 * inner >= kAdjacent * region.size();
    for (const size_t i : region) found[i] = is_bad;
  }
  return found;
}

std::vector<double> OutlierJudge::factors(const std::vector<bool>& is_in_patch) const {
  const SampleSet& samples = problem_.samples;
  std::vector<double> factors(samples.size(), 1);
  // Judging costs more than a plain pass.
  const size_t slices = slice_count(samples.size(), kSamplesPerThread / 4, samples.threads);
  for_each_slice(samples.size(), slices, [&](size_t, size_t begin, size_t end) {
    for_each_residual(
        samples, model_.spline, begin, end, [&](size_t index, const Sample& residual) {
          // One that agrees by chance, amid others that do not, would be trusted far too much.
          double size = size_of(residual);
          if (std::vector<double> sizes;
              is_in_patch[index] && !(sizes = sizes_round(index)).empty())
            size = std::max(size, median(sizes));
          if (size <= kLargeResidual) return;
          const double beyond =
              ((is_in_patch[index] ? size : studentised(index, size, 1)) - kLargeResidual) /
              (ResidualField::kSuspect - kLargeResidual);
          factors[index] = square(1 - square(std::clamp(beyond, 0.0, 1.0)));
        });
  });
  return factors;
}

}  // namespace sagfit::detail
