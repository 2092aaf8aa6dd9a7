#include "fit/residuals/kept_residuals.hpp"

#include <cmath>
#include <optional>

#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

Sample KeptResiduals::at(std::size_t k, const Domain& domain) const {
  const float* row = &rows[k * kColumns];
  return {std::clamp(domain.centre().x + row[0], domain.x_min, domain.x_max),
          std::clamp(domain.centre().y + row[1], domain.y_min, domain.y_max),
          row[2],
          row[3],
          row[4],
          row[5]};
}

SampleBins::SampleBins(const Domain& domain, double width)
    : columns_(static_cast<std::size_t>(std::max(1.0, std::round(domain.width() / width)))),
      rows_(static_cast<std::size_t>(std::max(1.0, std::round(domain.height() / width)))),
      across_(domain.x_min, domain.x_max, columns_),
      up_(domain.y_min, domain.y_max, rows_),
      sums_(large_vector<Sample>(columns_ * rows_)) {}

void SampleBins::add(const SampleBins& others) {
  for (std::size_t k = 0; k < sums_.size(); ++k) {
    const Sample &a = sums_[k], &b = others.sums_[k];
    sums_[k] = {a.x + b.x, a.y + b.y, a.sx + b.sx, a.sy + b.sy, a.wx + b.wx, a.wy + b.wy};
  }
}

std::shared_ptr<const KeptResiduals> keep_residuals(const Problem& problem, const Bicubic& spline,
                                                    std::span<const double> robust_factors,
                                                    std::size_t most) {
  const SampleSet& samples = problem.samples;
  if (samples.holds_heights()) return nullptr;
  const auto for_each_kept = [&](std::size_t begin, std::size_t end, const auto& visit) {
    for_each_residual(samples, spline, begin, end, [&](std::size_t index, Sample r) {
      if (!robust_factors.empty()) {
        r.wx /= robust_factors[index];
        r.wy /= robust_factors[index];
      }
      visit(r);
    });
  };
  const auto kept = std::make_shared<KeptResiduals>();
  const Domain& box = samples.domain;
  const Vec2 centre = box.centre();
  double per_weight = 0;  // weights may be of any size, and floats may not
  const auto keep = [&](const Sample& r) {
    if (per_weight == 0) per_weight = 1 / (r.wx + r.wy);
    for (const double value :
         {r.x - centre.x, r.y - centre.y, r.sx, r.sy, r.wx * per_weight, r.wy * per_weight})
      kept->rows.push_back(static_cast<float>(value));
  };
  reserve_large(kept->rows, KeptResiduals::kColumns * std::min(problem.usable, most));
  if (problem.usable <= most) {
    for_each_kept(0, samples.size(), keep);
    return kept;
  }
  kept->bin_width = std::sqrt(box.width() * box.height() / static_cast<double>(most));
  std::vector<std::optional<SampleBins>> parts(
      slice_count(samples.size(), 4 * most, samples.threads));
  for_each_slice(samples.size(), parts.size(),
                 [&](std::size_t slice, std::size_t begin, std::size_t end) {
                   SampleBins& bins = parts[slice].emplace(box, kept->bin_width);
                   for_each_kept(begin, end, [&](const Sample& r) { bins.add(r); });
                 });
  // NOLINTBEGIN(bugprone-unchecked-optional-access): each slice has filled its own
  for (std::size_t k = 1; k < parts.size(); ++k) parts[0]->add(*parts[k]);
  parts[0]->for_each_mean(keep);
  // NOLINTEND(bugprone-unchecked-optional-access)
  return kept;
}

}  // namespace sagfit::detail
