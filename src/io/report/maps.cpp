#include "io/report/maps.hpp"

#include "optics/best_fit.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr const char* kDeparture = "Departure from the best-fit sphere";

double largest_size(const std::vector<double>& values) {
  double largest = 0;
  for (const double value : values) largest = std::fmax(largest, std::abs(value));
  return largest;
}

template <class Figure>
Figure scaled(Figure figure, const ShownUnit& unit) {
  figure.unit = unit.name;
  double low = kNan;
  double high = kNan;
  for (double& value : figure.values) {
    value *= unit.factor;
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  if (std::isnan(low)) return figure;
  constexpr double kLevel = 1e-11;  // a smaller range is rounding, and would show as a pattern
  const double padding =
      high - low > kLevel * std::abs(high) ? 0 : std::max(std::abs(high), 1.0) / 2;
  figure.low = low - padding;
  figure.high = high + padding;
  return figure;
}

Map from_zero(Map map) {
  map.low = 0;
  return map;
}

size_t cells_along(double length, const Domain& domain, size_t side) {
  const double share = length / std::max(domain.width(), domain.height());
  return std::max<size_t>(8, static_cast<size_t>(std::lround(share * static_cast<double>(side))));
}

}  // namespace

Figures::Figures(const Reconstruction& result, size_t side)
    : result_(result),
      nx_(cells_along(result.surface.domain().width(), result.surface.domain(), side)),
      ny_(cells_along(result.surface.domain().height(), result.surface.domain(), side)) {
  sag_ = [&result](double x, double y) {
    return result.aperture.contains(x, y) ? result.surface.height(x, y) : kNan;
  };
  std::vector<FigurePoint> points = sample_aperture(result.aperture, std::nullopt, 0, 200);
  for (FigurePoint& p : points) p.z = result.surface.height(p.x, p.y);
  std::erase_if(points, [](const FigurePoint& p) { return std::isnan(p.z); });
  departure_ = [sag = sag_, sphere = Quadric::fit(points, true)](double x, double y) {
    return sag(x, y) - sphere.at(x, y).z;
  };
}

Map Figures::sample(std::string title, const Field& field) const {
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

Map Figures::with_length_unit(Map map) const {
  const ShownUnit unit = shown_length_unit(result_.unit, largest_size(map.values));
  return scaled(std::move(map), unit);
}

Map Figures::sag() const {
  return with_length_unit(sample("Sag", sag_));
}

Map Figures::departure() const {
  Map map = with_length_unit(sample(kDeparture, departure_));
  map.high = std::max(-map.low, map.high);
  map.low = -map.high;
  map.is_diverging = true;
  return map;
}

std::optional<Map> Figures::slope_residual() const {
  const std::vector<double>& rms = result_.residuals.rms;
  if (rms.empty()) return std::nullopt;
  return from_zero(
      scaled(from_bins("Slope residual, rms", rms), shown_slope_unit(largest_size(rms))));
}

std::optional<Map> Figures::uncertainty() const {
  if (!result_.uncertainty.available() || std::isnan(result_.summary.slope_noise))
    return std::nullopt;
  return from_zero(
      with_length_unit(sample("Uncertainty of height, one sigma", [&](double x, double y) {
        return result_.aperture.contains(x, y) ? result_.uncertainty.sigma(x, y) : kNan;
      })));
}

Map Figures::coverage() const {
  if (result_.residuals.samples.empty()) {
    Map map = sample("Data coverage", [&](double x, double y) { return sag_(x, y) * 0 + 1; });
    map.unit = "1 is covered";
    return map;
  }
  Map map = from_bins("Data coverage", result_.residuals.samples);
  std::replace(map.values.begin(), map.values.end(), 0.0, kNan);
  return from_zero(scaled(std::move(map), {"samples per cell"}));
}

std::vector<Section> Figures::sections() const {
  constexpr size_t kPoints = 600;
  const Domain domain = result_.surface.domain();
  const Vec2 centre = domain.centre();
  std::vector<Section> all;
  for (const auto& [name, field] : {std::pair{"Sag", &sag_}, {"Departure", &departure_}}) {
    for (const bool along_x : {true, false}) {
      Section section{fmt::format("{} along {}, at {} = {:.4g} {}", name, along_x ? "x" : "y",
                                  along_x ? "y" : "x", along_x ? centre.y : centre.x, result_.unit),
                      along_x ? "x" : "y", "", along_x ? domain.x_min : domain.y_min,
                      along_x ? domain.x_max : domain.y_max};
      const Binning line(section.start, section.end, kPoints);
      for (size_t k = 0; k < kPoints; ++k) {
        section.values.push_back(along_x ? (*field)(line.centre(k), centre.y)
                                         : (*field)(centre.x, line.centre(k)));
      }
      const ShownUnit unit = shown_length_unit(result_.unit, largest_size(section.values));
      all.push_back(scaled(std::move(section), unit));
    }
  }
  return all;
}

}  // namespace sagfit::detail
