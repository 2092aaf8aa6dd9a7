#include "fit/robust/junk.hpp"

#include <array>
#include <unordered_map>

#include "fit/residuals/residuals.hpp"
#include "fit/robust/outliers.hpp"
#include "linalg/dense/dense.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr size_t kWindow = 9;      // a 3 x 3 block: two equations for each term
constexpr size_t kCubicTerms = 9;  // a cubic, without its constant

// A sample and its nearest neighbours, with the variances of their slopes at unit weight.
struct Window {
  std::vector<size_t> members;
  double about_cubic = 0, about_mean = 0;
  // The principal sums of squares of what linear trends leave. A front has only the first.
  double major = 0, minor = 0;
};

Window fit_window(const SampleSet& samples, std::vector<size_t> members) {
  Sample centre{}, s{};
  samples.read(members.back(), centre);
  samples.read(members[members.size() - 2], s);
  const double radius = std::hypot(s.x - centre.x, s.y - centre.y);
  if (radius == 0) return {std::move(members)};
  LeastSquares cubic(kCubicTerms), mean(2);
  std::vector<LeastSquares> trends(3, LeastSquares(3));  // of dzdx, dzdy and their sum
  double equations = 0;
  for (const size_t i : members) {
    samples.read(i, s);
    const double u = (s.x - centre.x) / radius, v = (s.y - centre.y) / radius;
    cubic.add(std::array{1.0, 0.0, 2 * u, v, 0.0, 3 * u * u, 2 * u * v, v * v, 0.0}, s.sx, s.wx);
    cubic.add(std::array{0.0, 1.0, 0.0, u, 2 * v, 0.0, u * u, 2 * u * v, 3 * v * v}, s.sy, s.wy);
    mean.add(std::array{1.0, 0.0}, s.sx, s.wx);
    mean.add(std::array{0.0, 1.0}, s.sy, s.wy);
    const std::array values = {s.sx, s.sy, s.sx + s.sy};
    for (size_t k = 0; k < 3; ++k)
      trends[k].add(std::array{1.0, u, v}, values[k], std::min(s.wx, s.wy));
    equations += s.equations();
  }
  if (equations <= kCubicTerms) return {std::move(members)};
  const auto left = [&](size_t k) { return trends[k].residual_sum(trends[k].solve()); };
  const double xx = left(0), yy = left(1), spread = std::hypot(xx - yy, left(2) - xx - yy);
  return {std::move(members), cubic.residual_sum(cubic.solve()) / (equations - kCubicTerms),
          mean.residual_sum(mean.solve()) / (equations - 2), (xx + yy + spread) / 2,
          (xx + yy - spread) / 2};
}

class Neighbourhoods {
 public:
  Neighbourhoods(const Problem& problem, const Neighbours& neighbours)
      : samples_(problem.samples), neighbours_(neighbours) {
    constexpr size_t kSubset = 200;
    std::vector<double> variances;
    for (const size_t i : samples_.stratified_subset(kSubset, problem.usable))
      variances.push_back(at(i).about_cubic);
    // The lower quartile, since a window is spoilt by any one of its members.
    const auto quartile = variances.begin() + std::ssize(variances) / 4;
    std::nth_element(variances.begin(), quartile, variances.end());
    limit_ = square(kNoisiestPatch) * *quartile;
  }

  std::vector<size_t> members(size_t index) const {
    std::vector<size_t> found = neighbours_.nearest(index, kWindow - 1);
    found.push_back(index);
    return found;
  }

  const Window& at(size_t index) {
    const auto [entry, is_new] = known_.try_emplace(index);
    if (is_new) entry->second = fit_window(samples_, members(index));
    return entry->second;
  }

  bool is_smooth(size_t index) { return at(index).about_cubic <= limit_; }

  // Whether some smooth window holds the sample.
  bool vouches_for(size_t index) {
    const std::vector<size_t>& near = at(index).members;
    return std::any_of(near.begin(), near.end(), [&](size_t other) {
      const std::vector<size_t>& its = at(other).members;
      return is_smooth(other) && std::find(its.begin(), its.end(), index) != its.end();
    });
  }

 private:
  SampleSet samples_;
  const Neighbours& neighbours_;
  std::unordered_map<size_t, Window> known_;
  double limit_ = 0;
};

}  // namespace

std::vector<bool> find_junk(const Problem& problem, const Neighbours& neighbours,
                            const Bicubic& spline) {
  constexpr double kWorthALook = 2;  // in the noise, which junk has made look larger
  constexpr size_t kPatch = 4;       // of a window; scattered outliers seldom fill as much
  // Of the slopes' variance in a window. In junk a cubic leaves all, and at a tip or a bump a
  // third.
  constexpr double kLeastUnexplained = 0.6;
  constexpr double kLeastMinor = 0.08;  // junk has a third, and a front that curves a few per cent
  const SampleSet& samples = problem.samples;
  std::vector<bool> is_junk(samples.size()), is_large(samples.size()), is_queued(samples.size());
  if (problem.usable < kWindow * kWindow) return is_junk;
  const RobustScale scale(samples, spline, problem.usable);
  for_each_residual(samples, spline, 0, samples.size(), [&](size_t i, const Sample& r) {
    is_large[i] = std::hypot(scale.standardise(r).x, scale.standardise(r).y) > kWorthALook;
  });
  Neighbourhoods windows(problem, neighbours);
  // Marks the window's rough samples if it is junk or beside junk. Only the first kind spreads.
  const auto examine = [&](size_t centre, std::vector<size_t>& found) {
    if (windows.is_smooth(centre)) return;
    std::vector<size_t> rough = windows.at(centre).members;
    std::erase_if(rough, [&](size_t i) { return windows.vouches_for(i); });
    const auto sum = [&](double Window::*member) {
      double total = 0;
      for (const size_t i : rough) total += windows.at(i).*member;
      return total;
    };
    const bool spreads = rough.size() >= kPatch &&
                         sum(&Window::about_cubic) > kLeastUnexplained * sum(&Window::about_mean) &&
                         sum(&Window::minor) > kLeastMinor * sum(&Window::major);
    for (const size_t i : rough) {
      if (spreads && !is_queued[i]) found.push_back(i);
      is_queued[i] = is_queued[i] || spreads;
      is_junk[i] = is_junk[i] || spreads || is_queued[centre];
    }
  };
  std::vector<size_t> found;
  for (size_t i = 0; i < samples.size(); ++i) {
    if (!is_large[i]) continue;
    std::vector<size_t> large = windows.members(i);
    std::erase_if(large, [&](size_t k) { return !is_large[k]; });
    if (large.size() >= kPatch) examine(i, found);
  }
  while (!found.empty()) {
    const size_t next = found.back();
    found.pop_back();
    examine(next, found);
  }
  return is_junk;
}

}  // namespace sagfit::detail
