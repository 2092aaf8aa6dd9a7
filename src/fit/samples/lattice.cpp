#include "fit/samples/lattice.hpp"

#include "support/numbers.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// From some of the samples' coordinates along one axis, and the range that all must lie in.
std::optional<Lattice> find_lattice(std::vector<double> places, double low, double high) {
  constexpr double kSameLine = 1e-5;  // of the range: files give five digits or more
  constexpr double kOffLine = 0.1;    // of the pitch
  constexpr double kMostLines = 1e5;  // beyond any camera, and as many as five digits can tell
  std::sort(places.begin(), places.end());
  const double range = places.back() - places.front();
  std::vector<double> gaps;
  for (size_t k = 1; k < places.size(); ++k) {
    if (places[k] - places[k - 1] > kSameLine * range) gaps.push_back(places[k] - places[k - 1]);
  }
  if (gaps.empty() || 2 * gaps.size() > places.size()) return std::nullopt;
  const double typical = median(gaps);
  double steps = 0;
  for (const double gap : gaps) steps += std::round(gap / typical);
  const double pitch = range / steps;
  for (const double place : places) {
    if (std::abs(std::remainder(place - places.front(), pitch)) > kOffLine * pitch)
      return std::nullopt;
  }
  const double before = std::round((places.front() - low) / pitch);
  const double lines = before + 1 + std::round((high - places.front()) / pitch);
  if (lines > kMostLines) return std::nullopt;
  return Lattice{places.front() - (before + 0.5) * pitch, pitch, static_cast<size_t>(lines)};
}

}  // namespace

std::optional<PixelGrid> find_grid(const Problem& problem) {
  const Domain& domain = problem.samples.domain;
  const SampleCopy some = copy_usable(problem.samples, problem.subset(problem.usable));
  const auto along_x = find_lattice(some.x, domain.x_min, domain.x_max);
  const auto along_y = along_x ? find_lattice(some.y, domain.y_min, domain.y_max) : std::nullopt;
  return along_y ? std::optional(PixelGrid{*along_x, *along_y}) : std::nullopt;
}

}  // namespace sagfit::detail
