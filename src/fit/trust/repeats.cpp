#include "fit/trust/repeats.hpp"

#include <map>

#include "fit/residuals/residual_bins.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// The residuals at one place, in the order of the samples.
using Place = std::vector<Sample>;

constexpr double kRepeatSigmas = 6;  // a dozen tests of sound repeats never get there

// The subset is ordered by a hash of the position, so the samples of a place follow each other.
std::vector<Place> places_of(const Problem& problem, const Bicubic& spline) {
  constexpr double kSamePlace = 1e-6;  // of the size
  constexpr size_t kFirstFew = 1000;   // hold a repeat, if an overlap is worth the name
  const Slopes& slopes = problem.samples.slopes;
  const double reach = kSamePlace * longer_side(problem.samples.domain);
  const auto is_same = [&](size_t a, size_t b) {
    return std::abs(slopes.x[a] - slopes.x[b]) + std::abs(slopes.y[a] - slopes.y[b]) < reach;
  };
  const std::span<const size_t> few = problem.subset(kFirstFew),
                                all = problem.subset(problem.usable);
  if (std::adjacent_find(few.begin(), few.end(), is_same) == few.end()) return {};
  std::vector<Place> places;
  for (size_t k = 0; const Sample& residual : residuals_at(problem.samples, spline, all)) {
    if (k == 0 || !is_same(all[k - 1], all[k])) places.emplace_back();
    places.back().push_back(residual);
    ++k;
  }
  return places;
}

// The analysis of variance: noise scatters the means about the surface as it does the samples about
// their means.
bool scatter_more_than_means(std::span<const Place> places, double spare_share) {
  constexpr double kLeastRatio = 3;  // a fit takes up to half of correlated noise from the means
  double within = 0, between = 0, of_within = 0, of_between = 0;
  for (const Place& place : places) {
    for (const auto& [slope, weight] :
         {std::pair{&Sample::sx, &Sample::wx}, {&Sample::sy, &Sample::wy}}) {
      double total = 0, sum = 0, squares = 0, count = 0;
      for (const Sample& r : place) {
        total += r.*weight;
        sum += r.*weight * r.*slope;
        squares += r.*weight * square(r.*slope);
        count += r.*weight > 0 ? 1 : 0;
      }
      if (count < 2) continue;
      between += square(sum) / total;
      within += squares - square(sum) / total;
      of_within += count - 1;
      of_between += spare_share;
    }
  }
  constexpr double kFewestSpare = 10;  // on fewer, the means may all be small by chance
  return of_between > kFewestSpare &&
         within / of_within >
             std::max(kLeastRatio, square(significant_ratio(of_between, kRepeatSigmas))) * between /
                 of_between;
}

// Noise changes sign from place to place, where a tilt or a drift between two measurements does
// not. Each bin is judged by its own squares, so uneven noise and outliers cannot mislead.
bool differ_alike_over_patches(std::span<const Place> places, const Domain& box, size_t side,
                               double of_white) {
  constexpr double kLeastShare = 0.05;  // of the squared differences; less does no harm
  struct Sums {
    double sum = 0, squares = 0, count = 0;
  };
  const Binning along_x(box.x_min, box.x_max, side), along_y(box.y_min, box.y_max, side);
  std::map<size_t, Sums> bins;
  for (const Place& place : places) {
    const size_t cell = along_y.bin(place[0].y) * side + along_x.bin(place[0].x);
    for (size_t k = 1; k < place.size(); ++k) {
      const Sample &a = place[k - 1], &b = place[k];
      for (const size_t axis : {0, 1}) {
        const double weight = axis == 0 ? std::min(a.wx, b.wx) : std::min(a.wy, b.wy);
        const double difference = std::sqrt(weight) * (axis == 0 ? b.sx - a.sx : b.sy - a.sy);
        if (difference == 0) continue;
        Sums& bin = bins[(2 * k + axis) * side * side + cell];
        bin = {bin.sum + difference, bin.squares + square(difference), bin.count + 1};
      }
    }
  }
  double coherent = 0, count = 0;
  for (const auto& [key, bin] : bins) {
    coherent += square(bin.sum) / bin.squares;
    count += bin.count;
  }
  const auto chance = static_cast<double>(bins.size());
  return coherent > of_white * chance * significant_ratio(chance, kRepeatSigmas) &&
         coherent - chance > kLeastShare * count;
}

}  // namespace

std::optional<double> find_disagreeing_repeats(const Problem& problem, const Model& model) {
  constexpr size_t kMostBinsAcross = 64;  // a few for each of the narrowest overlaps
  const PixelMap* grid = problem.samples.grid;
  if (grid != nullptr && grid->is_one_to_one) return std::nullopt;
  const std::vector<Place> places = places_of(problem, model.spline);
  if (places.empty() || !model.residuals->has_noise) return std::nullopt;
  const auto count = static_cast<double>(places.size());
  const double of_places = static_cast<double>(model.totals.equations) * count /
                           static_cast<double>(problem.subset(problem.usable).size());
  bool disagree = scatter_more_than_means(places, 1 - model.effective_parameters / of_places);
  for (size_t side = 1; !disagree && side <= kMostBinsAcross; side *= 2)
    disagree = differ_alike_over_patches(places, problem.samples.domain, side,
                                         model.variance_for_heights() / model.variance());
  if (!disagree) return std::nullopt;
  return static_cast<double>(
             std::ranges::count_if(places, [](const Place& place) { return place.size() > 1; })) /
         count;
}

}  // namespace sagfit::detail
