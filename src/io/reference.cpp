#include "io/reference.hpp"

#include <cmath>
#include <tuple>

#include "analysis/figure/part.hpp"
#include "io/files/input_file.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/hdf5/seal.hpp"
#include "io/surface_file.hpp"
#include "support/fail.hpp"
#include "surface/pieces.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {

using std::size_t;

std::optional<Reconstruction> saved_reference(const std::filesystem::path& path,
                                              const std::string& unit) {
  const bool is_saved =
      std::filesystem::is_regular_file(path) && naming_file(path, [&] {
        return is_hdf5(InputFile(path)) && (seal_of(path) == Seal::broken || saved_job(path));
      });
  if (!is_saved) return std::nullopt;
  Reconstruction saved = load_surface(path);
  if (saved.unit != unit) fail("it is in {} and the reference is in {}", unit, saved.unit);
  return saved;
}

std::optional<std::vector<size_t>> match_places(const Slopes& samples, const Slopes& reference) {
  constexpr double kOfSize = 1e-5;  // files give five digits or more
  const double reach = kOfSize * std::max(largest_size(samples.x), largest_size(samples.y));
  const auto is_at = [&](size_t i, size_t k) {
    return std::abs(samples.x[i] - reference.x[k]) <= reach &&
           std::abs(samples.y[i] - reference.y[k]) <= reach;
  };
  const auto is_unused = [&](size_t i) {
    return std::isnan(samples.x[i] + samples.y[i]) ||
           (std::isnan(samples.dzdx[i]) && std::isnan(samples.dzdy[i]));
  };
  std::vector<size_t> matches(samples.x.size());
  bool is_in_order = matches.size() == reference.x.size();
  for (size_t i = 0; is_in_order && i < matches.size(); ++i)
    is_in_order = is_at(i, matches[i] = i) || is_unused(i);
  if (is_in_order) return matches;

  // Sorted by strips along y, of which a place can only lie in two.
  const auto strip = [&](double x) { return std::floor(x / (2 * reach)); };
  std::vector<std::tuple<double, double, size_t>> sorted;
  for (size_t k = 0; k < reference.x.size(); ++k) {
    if (std::isfinite(strip(reference.x[k]) + reference.y[k]))
      sorted.emplace_back(strip(reference.x[k]), reference.y[k], k);
  }
  std::ranges::sort(sorted);
  for (size_t i = 0; i < matches.size(); ++i) {
    matches[i] = 0;
    if (is_unused(i)) continue;
    int found = 0;
    const double first = strip(samples.x[i] - reach);
    for (const double own : {first, first + 1}) {
      const auto end =
          std::ranges::upper_bound(sorted, std::tuple(own, samples.y[i] + reach, SIZE_MAX));
      for (auto at =
               std::ranges::lower_bound(sorted, std::tuple(own, samples.y[i] - reach, size_t{0}));
           at < end; ++at) {
        if (!is_at(i, std::get<2>(*at))) continue;
        matches[i] = std::get<2>(*at);
        ++found;
      }
    }
    if (found != 1) return std::nullopt;
  }
  return matches;
}

std::optional<Warning> subtract_surface(const Reconstruction& reference, std::span<const double> x,
                                        std::span<const double> y, std::span<double> dzdx,
                                        std::span<double> dzdy) {
  const Aperture& aperture = reference.aperture;
  const Outline outline({aperture.outline().begin(), aperture.outline().end()});
  const double margin = rim_gap(reference);
  size_t used = 0, lost = 0;
  for (size_t i = 0; i < x.size(); ++i) {
    if (std::isnan(x[i] + y[i]) || (std::isnan(dzdx[i]) && std::isnan(dzdy[i]))) continue;
    ++used;
    const double beyond = aperture.contains(x[i], y[i]) ? 0 : outline.beyond({x[i], y[i]});
    // Within the outline, what the aperture leaves out is a gap.
    const bool is_covered = beyond >= 0 && beyond <= margin;
    const SurfacePoint at = is_covered ? spline_at(reference.surface, {x[i], y[i]}).at(x[i], y[i])
                                       : SurfacePoint{kNan, kNan, kNan};
    dzdx[i] -= at.dzdx;
    dzdy[i] -= at.dzdy;
    lost += is_covered ? 0 : 1;
  }
  if (lost == 0) return std::nullopt;
  if (lost == used) fail("the reference covers none of its samples; check the unit and the origin");
  return Warning{
      "reference_too_small",
      fmt::format("{} of {} samples lie where the reference was not measured, and were skipped",
                  lost, used)};
}

}  // namespace sagfit::detail
