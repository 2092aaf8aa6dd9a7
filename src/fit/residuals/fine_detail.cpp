#include "fit/residuals/fine_detail.hpp"

#include "fit/residuals/residuals.hpp"
#include "fit/samples/neighbours.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Every sample of some small cells, which are spread over the domain.
SampleCopy residuals_in_patches(const SampleSet& samples, size_t usable, const Bicubic& spline) {
  constexpr size_t kPerPatch = 100;  // most samples then have all their neighbours in the patch
  constexpr size_t kWanted = 3000;   // shows detail that holds a tenth of the residual
  const Domain& domain = samples.domain;
  const auto side = static_cast<size_t>(1 + std::sqrt(static_cast<double>(usable) / kPerPatch));
  const Binning along_x(domain.x_min, domain.x_max, side);
  const Binning along_y(domain.y_min, domain.y_max, side);
  const auto cell_of = [&](size_t i) {
    return along_y.bin(samples.slopes.y[i]) * side + along_x.bin(samples.slopes.x[i]);
  };
  std::vector<char> is_chosen(side * side, usable <= kWanted ? 1 : 0);
  std::vector<char> has_chosen(side, is_chosen[0]);
  for (const size_t i : samples.stratified_subset(kWanted / kPerPatch, usable))
    is_chosen[cell_of(i)] = has_chosen[cell_of(i) / side] = 1;
  std::vector<std::vector<size_t>> members(
      slice_count(samples.size(), kSamplesPerThread, samples.threads));
  for_each_slice(samples.size(), members.size(), [&](size_t slice, size_t begin, size_t end) {
    for (size_t i = begin; i < end && members[slice].size() < 4 * kWanted; ++i) {
      const double x = samples.slopes.x[i], y = samples.slopes.y[i];
      // Most rows of patches have none that is chosen.
      if (!(y >= domain.y_min) || has_chosen[along_y.bin(y)] == 0 || !domain.contains(x, y))
        continue;
      if (Sample s{}; is_chosen[cell_of(i)] != 0 && samples.read(i, s) && s.equations() == 2)
        members[slice].push_back(i);
    }
  });
  SampleCopy copy;
  for (const std::vector<size_t>& of_slice : members) {
    for (const size_t i : of_slice) {
      if (copy.size() < 4 * kWanted) copy.push_back(residual_at(samples, spline, i));
    }
  }
  return copy;
}

}  // namespace

// In a gradient field, two neighbours agree more across the line that joins them than along it.
// In noise they do not, even if it is correlated or differs between the axes.
double fine_detail_share(const SampleSet& samples, size_t usable, const Bicubic& spline) {
  const SampleCopy r = residuals_in_patches(samples, usable, spline);
  constexpr size_t kFewest = 50;  // for the sum below to be near normal
  if (r.x.size() < kFewest) return 0;
  const SampleSet patches{r.view(), samples.domain, 1};
  const Neighbours neighbours(patches, r.x.size());
  double sum = 0;
  double squares = 0;
  double energy = 0;
  for (size_t a = 0; a < r.x.size(); ++a) {
    for (const size_t b : neighbours.nearest(a, 4)) {
      const Vec2 line{r.x[b] - r.x[a], r.y[b] - r.y[a]};
      const double length_squared = square(line.x) + square(line.y);
      if (b <= a || length_squared == 0) continue;
      const auto along = [&](size_t i) { return r.dzdx[i] * line.x + r.dzdy[i] * line.y; };
      const auto across = [&](size_t i) { return r.dzdy[i] * line.x - r.dzdx[i] * line.y; };
      const double excess = (across(a) * across(b) - along(a) * along(b)) / length_squared *
                            std::sqrt((r.wx[a] + r.wy[a]) * (r.wx[b] + r.wy[b]));
      for (const size_t i : {a, b})
        energy += (r.wx[i] + r.wy[i]) * (square(r.dzdx[i]) + square(r.dzdy[i])) / 2;
      sum += excess;
      squares += square(excess);
    }
  }
  constexpr double kSigmas = 5;  // noise alone gets there once in millions
  return sum > kSigmas * std::sqrt(squares) ? sum / energy : 0;
}

}  // namespace sagfit::detail
