#include "io/report/maps.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/report/sample_density.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"
#include "support/shown_units.hpp"
#include "surface/pieces.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// The size that all but the rim's few extremes stay under.
double usual_size(std::vector<double> values) {
  constexpr double kShare = 0.99;
  std::erase_if(values, [](double value) { return std::isnan(value); });
  if (values.empty()) return 0;
  const auto place =
      values.begin() + static_cast<std::ptrdiff_t>(kShare * static_cast<double>(values.size()));
  std::ranges::nth_element(values, place, {}, [](double value) { return std::abs(value); });
  return std::abs(*place);
}

template <class Plot>
Plot scaled(Plot plot, const ShownUnit& unit) {
  plot.unit = with_micro(unit.name);
  double low = kNan;
  double high = kNan;
  for (double& value : plot.values) {
    value *= unit.factor;
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  if (std::isnan(low)) return plot;
  constexpr double kLevel = 1e-11;  // a smaller range is rounding, and would show as a pattern
  const double padding =
      high - low > kLevel * std::abs(high) ? 0 : std::max(std::abs(high), 1.0) / 2;
  plot.low = low - padding;
  plot.high = high + padding;
  return plot;
}

template <class Plot>
Plot as_lengths(Plot plot, const std::string& unit) {
  const ShownUnit shown = shown_length_unit(unit, largest_size(plot.values));
  return scaled(std::move(plot), shown);
}

Map from_zero(Map map) {
  map.low = 0;
  return map;
}

Map as_slopes(Map map) {
  const ShownUnit shown = shown_slope_unit(largest_size(map.values));
  return from_zero(scaled(std::move(map), shown));
}

// With colours out to `reach` on either side of 0, or by default to the extremes.
Map diverging(Map map, double reach = 0) {
  map.high = reach > 0 ? reach : std::max(-map.low, map.high);
  map.low = -map.high;
  map.is_diverging = true;
  return map;
}

size_t cells_along(double length, const Domain& domain, size_t side) {
  const double share = length / std::max(domain.width(), domain.height());
  return std::max<size_t>(std::max<size_t>(8, side / 8),
                          static_cast<size_t>(std::lround(share * static_cast<double>(side))));
}

}  // namespace

Figures::Figures(const Examination& examined, std::string reference, size_t side)
    : examined_(examined),
      result_(examined.part().result()),
      reference_(std::move(reference)),
      nx_(cells_along(result_.surface.domain().width(), result_.surface.domain(), side)),
      ny_(cells_along(result_.surface.domain().height(), result_.surface.domain(), side)),
      sag_(where_measured(
          [&surface = result_.surface](double x, double y) { return surface.height(x, y); })),
      departure_(where_analysed(
          [&examined](double x, double y) { return examined.departure_at(x, y).z; })) {}

ScalarField Figures::where_measured(ScalarField field) const {
  return [&aperture = result_.aperture, inside = std::move(field)](double x, double y) {
    return aperture.contains(x, y) ? inside(x, y) : kNan;
  };
}

ScalarField Figures::where_analysed(ScalarField field) const {
  return [&examined = examined_, inside = std::move(field)](double x, double y) {
    return examined.contains(x, y) ? inside(x, y) : kNan;
  };
}

Map Figures::sample(std::string title, const ScalarField& field) const {
  const Domain domain = result_.surface.domain();
  const Binning across(domain.x_min, domain.x_max, nx_);
  const Binning up(domain.y_min, domain.y_max, ny_);
  Map map{std::move(title), "", nx_, ny_};
  for (size_t j = 0; j < ny_; ++j) {
    for (size_t i = 0; i < nx_; ++i) map.values.push_back(field(across.centre(i), up.centre(j)));
  }
  return map;
}

Map Figures::from_bins(std::string title, const std::vector<double>& bins) const {
  const auto columns = static_cast<size_t>(result_.residuals.columns);
  return {std::move(title), "", columns, bins.size() / columns, bins};
}

Map Figures::sag() const {
  return as_lengths(sample("Sag", sag_), result_.unit);
}

Map Figures::departure() const {
  return diverging(as_lengths(sample("Departure from " + reference_, departure_), result_.unit));
}

Map Figures::thumbnail() const {
  const std::vector<Check>& checks = examined_.analysis().checks;
  const auto pv = std::ranges::find(checks, "pv", &Check::figure);
  return diverging(scaled(sample("", departure_), {result_.unit}),
                   pv == checks.end() ? 0 : pv->limit / 2);
}

Map Figures::slope() const {
  return as_slopes(sample("Slope of the departure", where_analysed([&](double x, double y) {
                            const FigurePoint p = examined_.departure_at(x, y);
                            return std::hypot(p.dzdx, p.dzdy);
                          })));
}

Map Figures::curvature() const {
  constexpr double kStep = 1e-5;  // of the radius: far within a span, and far above rounding
  const double step = kStep * examined_.part().circle().radius;
  Map map = sample("Mean curvature of the departure", where_analysed([&](double x, double y) {
                     const FigurePoint p = examined_.departure_at(x, y);
                     return (examined_.departure_at(x + step, y).dzdx - p.dzdx +
                             examined_.departure_at(x, y + step).dzdy - p.dzdy) /
                            (2 * step);
                   }));
  const double reach = usual_size(map.values);
  const auto metres = metres_per_unit(result_.unit);
  const ShownUnit unit = !metres            ? ShownUnit{"1/" + result_.unit}
                         : reach >= *metres ? ShownUnit{"1/m", 1 / *metres}
                                            : ShownUnit{"1/km", 1e3 / *metres};
  return diverging(scaled(std::move(map), unit), reach * unit.factor);
}

std::optional<Map> Figures::band() const {
  const auto& figures = examined_.analysis().band;
  const auto& ripple = examined_.band();
  if (!figures || !ripple) return std::nullopt;
  const std::string title = fmt::format(
      "Band from {} to {}{}", length_text(figures->longest, result_.unit),
      length_text(figures->shortest, result_.unit), ripple->restored ? ", with its noise" : "");
  const ScalarField height =
      where_analysed([&](double x, double y) { return ripple->height_in_data(x, y); });
  return diverging(as_lengths(sample(with_micro(title), height), result_.unit));
}

std::vector<Map> Figures::of_pieces(const std::vector<Analysis>& pieces) const {
  const Map numbers = sample("Pieces", where_measured([&](double x, double y) {
                               const size_t number = piece_number_at(result_.surface, {x, y});
                               return number > 0 ? static_cast<double>(number) : kNan;
                             }));
  Map rms = numbers;
  rms.title = "Rms departure of each piece";
  for (double& value : rms.values)
    value = std::isnan(value) ? kNan : pieces[static_cast<size_t>(value) - 1].rms;
  return {scaled(numbers, {"number"}), from_zero(as_lengths(std::move(rms), result_.unit))};
}

std::optional<Map> Figures::slope_residual() const {
  if (result_.residuals.rms.empty()) return std::nullopt;
  if (result_.summary.height_noise)
    return from_zero(
        as_lengths(from_bins("Height residual, rms", result_.residuals.rms), result_.unit));
  return as_slopes(from_bins("Slope residual, rms", result_.residuals.rms));
}

std::optional<Map> Figures::uncertainty() const {
  if (!result_.uncertainty.available() ||
      std::isnan(result_.summary.height_noise.value_or(result_.summary.slope_noise)))
    return std::nullopt;
  const ScalarField sigma =
      where_measured([&](double x, double y) { return result_.uncertainty.sigma(x, y); });
  return from_zero(as_lengths(sample("Uncertainty of height, one sigma", sigma), result_.unit));
}

Map Figures::coverage() const {
  if (result_.residuals.samples.empty()) {
    Map map = sample("Data coverage", where_measured([](double, double) { return 1.0; }));
    map.unit = "1 is covered";
    return map;
  }
  return from_zero(
      scaled(from_bins("Data coverage", sample_density(result_)), {"samples per cell"}));
}

std::vector<Section> Figures::sections(const char* name, const ScalarField& field) const {
  constexpr size_t kPoints = 600;
  const Domain& box = examined_.part().box();
  const Vec2 centre = box.centre();
  constexpr double kUnseen = 1e-4;  // of the width: a centre that near 0 reads as 0
  const auto rounded = [&](double value) {
    return std::abs(value) < kUnseen * box.width() ? 0 : value;
  };
  std::vector<Section> both;
  for (const bool along_x : {true, false}) {
    Section section{
        fmt::format("{} along {}, at {} = {:.4g} {}", name, along_x ? "x" : "y",
                    along_x ? "y" : "x", rounded(along_x ? centre.y : centre.x), result_.unit),
        along_x ? "x" : "y", "", along_x ? box.x_min : box.y_min, along_x ? box.x_max : box.y_max};
    const Binning line(section.start, section.end, kPoints);
    for (size_t k = 0; k < kPoints; ++k)
      section.values.push_back(along_x ? field(line.centre(k), centre.y)
                                       : field(centre.x, line.centre(k)));
    both.push_back(as_lengths(std::move(section), result_.unit));
  }
  return both;
}

std::vector<Section> Figures::sag_sections() const {
  return sections("Sag", sag_);
}

std::vector<Section> Figures::departure_sections() const {
  return sections("Departure", departure_);
}

}  // namespace sagfit::detail
