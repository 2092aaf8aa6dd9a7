#include "io/report/svg_plots.hpp"

#include <algorithm>
#include <cmath>

#include "io/report/html.hpp"
#include "io/report/picture.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

constexpr double kWidth = 460;
constexpr double kLeft = 78;
constexpr double kSide = 350;
constexpr double kLetterWidth = 6.5;

struct Frame {
  double left, top, width, height;

  std::string attributes() const {
    return fmt::format(R"(x="{:.1f}" y="{:.1f}" width="{:.2f}" height="{:.2f}")", left, top, width,
                       height);
  }

  std::string image(const Map& map) const {
    return fmt::format(R"(<image {} preserveAspectRatio="none" href="data:image/png;base64,{}"/>)",
                       attributes(), base64(bare_picture(map)));
  }

  std::string x_axis(double low, double high, const std::string& label) const {
    return x_axis(ticks_between(low, high, width / kLetterWidth), label);
  }

  std::string x_axis(const std::vector<Tick>& ticks, const std::string& label) const {
    const double y = top + height;
    std::string svg;
    for (const Tick& tick : ticks) {
      svg += fmt::format(
          R"(<path class="axis" d="M{0:.1f} {1:.1f}v4"/><text x="{0:.1f}" y="{2:.1f}" text-anchor="middle">{3}</text>)",
          left + tick.place * width, y, y + 16, tick.label);
    }
    return svg + fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="middle">{}</text>)",
                             left + width / 2, y + 32, escape_html(label));
  }

  std::string y_axis(double low, double high, const std::string& label) const {
    return y_axis(ticks_between(low, high, height / 3.2), label);
  }

  std::string y_axis(const std::vector<Tick>& ticks, const std::string& label) const {
    std::string svg;
    std::size_t longest = 0;
    for (const Tick& tick : ticks) {
      svg += fmt::format(
          R"(<path class="axis" d="M{0:.1f} {1:.1f}h-4"/><text x="{2:.1f}" y="{1:.1f}" dy="4" text-anchor="end">{3}</text>)",
          left, top + (1 - tick.place) * height, left - 7, tick.label);
      longest = std::max(longest, tick.label.size());
    }
    return svg +
           fmt::format(
               R"svg(<text transform="translate({:.1f} {:.1f}) rotate(-90)" text-anchor="middle">{}</text>)svg",
               left - 18 - 7.5 * static_cast<double>(longest), top + height / 2,
               escape_html(label));
  }

  std::string outline(const std::string& more = "") const {
    return fmt::format(R"(<rect class="axis" {} {}/>)", attributes(), more);
  }
};

// The values go into the page as 16 bits each, of which the highest number means no data.
std::string hover_data(const std::vector<double>& values, const std::string& axes,
                       const std::string& length_unit, const std::string& unit) {
  constexpr long kNoValue = 0xFFFF;
  double low = kInfinity, high = -kInfinity;
  for (const double value : values) {
    low = std::fmin(low, value);
    high = std::fmax(high, value);
  }
  const double step = high > low ? (high - low) / (kNoValue - 1) : 1;
  std::string bytes;
  for (const double value : values) {
    const long level = std::isfinite(value) ? std::lround((value - low) / step) : kNoValue;
    bytes.append({static_cast<char>(level), static_cast<char>(level >> 8)});
  }
  return fmt::format(
      R"(data-axes="{}" data-length="{}" data-unit="{}" data-low="{}" data-step="{}" data-values="{}")",
      escape_html(axes), escape_html(length_unit), escape_html(unit), low, step, base64(bytes));
}

std::string figure(const std::string& title, double height, const std::string& svg) {
  return fmt::format(
      R"(<figure><figcaption>{0}</figcaption><svg viewBox="0 0 {1} {2:.0f}" role="img" aria-label="{0}">{3}</svg></figure>)"
      "\n",
      escape_html(title), kWidth, height, svg);
}

}  // namespace

std::string map_figure(const Map& map, const Domain& domain, const std::string& unit) {
  const double scale = kSide / std::max(domain.width(), domain.height());
  constexpr double kLeastSide = 90;  // a strip is stretched to this, so that its width can be seen
  const double width = std::max(scale * domain.width(), kLeastSide);
  const Frame plot{kLeft + (kSide - width) / 2, 10, width,
                   std::max(scale * domain.height(), kLeastSide)};
  const Frame bar{kLeft, plot.top + plot.height + 46, kSide, 11};
  const std::string axes = fmt::format(R"([["x",{},{},{}],["y",{},{},{}]])", domain.x_min,
                                       domain.x_max, map.nx, domain.y_min, domain.y_max, map.ny);
  return figure(map.title, bar.top + 52,
                plot.image(map) + plot.x_axis(domain.x_min, domain.x_max, "x (" + unit + ")") +
                    plot.y_axis(domain.y_min, domain.y_max, "y (" + unit + ")") +
                    plot.outline(hover_data(map.values, axes, unit, map.unit)) +
                    bar.image(colour_bar(map)) + bar.outline() +
                    bar.x_axis(map.low, map.high, map.unit));
}

std::string section_figure(const Section& section, const std::string& unit) {
  const Frame plot{kLeft, 10, kSide, 150};
  const double margin = 0.05 * (section.high - section.low);
  const double low = section.low - margin;
  const double high = section.high + margin;
  const auto count = static_cast<double>(section.values.size());
  std::string path;
  for (std::size_t k = 0; k < section.values.size(); ++k) {
    if (!std::isfinite(section.values[k])) continue;
    path +=
        fmt::format("{}{:.1f} {:.1f}", k > 0 && std::isfinite(section.values[k - 1]) ? 'L' : 'M',
                    plot.left + plot.width * (static_cast<double>(k) + 0.5) / count,
                    plot.top + plot.height * (high - section.values[k]) / (high - low));
  }
  const std::string axes =
      fmt::format(R"([["{}",{},{},{}]])", section.axis, section.start, section.end, count);
  return figure(section.title, 200,
                fmt::format(R"(<path class="curve" d="{}"/>)", path) +
                    plot.x_axis(section.start, section.end, section.axis + " (" + unit + ")") +
                    plot.y_axis(low, high, "z (" + section.unit + ")") +
                    plot.outline(hover_data(section.values, axes, unit, section.unit)));
}

std::string spectrum_figure(const Analysis& analysis, bool is_along_y) {
  constexpr double kMostDecades = 10;  // below that lies only what the fit smoothed away
  const bool is_strip = analysis.is_strip;
  const Spectrum& spectrum = !is_strip    ? analysis.spectrum
                             : is_along_y ? analysis.spectrum_y
                                          : analysis.spectrum_x;
  if (spectrum.frequency.size() < 2 || !(std::ranges::max(spectrum.density) > 0)) return "";
  const auto metres = metres_per_unit(analysis.unit);
  const double to_nm = metres ? 2 * std::log10(*metres / 1e-9) : 0;
  const auto [least, most] = std::ranges::minmax(spectrum.density);
  const double high = std::floor(std::log10(most) + to_nm) + 1;
  const double low = std::max(std::floor(std::log10(least) + to_nm), high - kMostDecades);
  const double start = std::log10(spectrum.frequency.front()),
               end = std::log10(spectrum.frequency.back());
  const Frame plot{kLeft, 10, kSide, kSide};
  const auto across = [&](double frequency) {
    return plot.left +
           plot.width * std::clamp((std::log10(frequency) - start) / (end - start), 0.0, 1.0);
  };
  std::string svg, path;
  if (const auto& band = analysis.band) {
    const double left = across(1 / band->longest);
    svg = fmt::format(
        R"(<rect class="band" {}/>)",
        Frame{left, plot.top, across(1 / band->shortest) - left, plot.height}.attributes());
  }
  for (std::size_t k = 0; k < spectrum.frequency.size(); ++k) {
    const double depth =
        std::min(1.0, (high - std::log10(spectrum.density[k]) - to_nm) / (high - low));
    path += fmt::format("{}{:.1f} {:.1f}", k > 0 ? 'L' : 'M', across(spectrum.frequency[k]),
                        plot.top + plot.height * depth);
  }
  return figure(
      is_strip ? "Power spectral density along the length" : "Power spectral density", kSide + 56,
      svg + fmt::format(R"(<path class="curve" d="{}"/>)", path) +
          plot.x_axis(logarithmic_ticks(start, end), "frequency (1/" + analysis.unit + ")") +
          plot.y_axis(logarithmic_ticks(low, high),
                      metres ? "nm² " + analysis.unit + (is_strip ? "" : "²")
                             : analysis.unit + (is_strip ? "³" : "⁴")) +
          plot.outline());
}

}  // namespace sagfit::detail
