#include "fit/samples/samples.hpp"

#include <algorithm>
#include <random>
#include <utility>

#include "support/parallel.hpp"

namespace sagfit::detail {

void check_lengths(const Slopes& slopes) {
  const std::size_t count = slopes.x.size();
  require_length("y", slopes.y.size(), count);
  require_length("dzdx", slopes.dzdx.size(), count);
  require_length("dzdy", slopes.dzdy.size(), count);
  if (!slopes.wx.empty()) require_length("wx", slopes.wx.size(), count);
  if (!slopes.wy.empty()) require_length("wy", slopes.wy.size(), count);
}

void clean_sample(Sample& s, std::size_t index) {
  for (const auto& [name, value] : {std::pair{"x", s.x},
                                    {"y", s.y},
                                    {"dzdx", s.sx},
                                    {"dzdy", s.sy},
                                    {"a weight", s.wx},
                                    {"a weight", s.wy}}) {
    if (std::isinf(value)) fail_at(index, "{} is infinite; mark a missing value with NaN", name);
  }
  if (s.wx < 0 || s.wy < 0) {
    fail_at(index, "the weight {} is negative; give 0 to leave a slope out",
            s.wx < 0 ? s.wx : s.wy);
  }
  if (std::isnan(s.sx) || !(s.wx > 0)) s.sx = s.wx = 0;
  if (std::isnan(s.sy) || !(s.wy > 0)) s.sy = s.wy = 0;
}

// One random pick from each stretch, because a fixed stride would fall in step with a grid.
std::vector<std::size_t> SampleSet::stratified_subset(std::size_t most, std::size_t usable) const {
  const std::size_t stride = std::max<std::size_t>(1, (usable + most - 1) / most);
  std::minstd_rand random;
  std::vector<std::size_t> indices;
  Sample sample{};
  for (std::size_t start = 0; start < size(); start += stride) {
    const std::size_t i = start + random() % stride;
    if (i < size() && read(i, sample)) indices.push_back(i);
  }
  if (indices.empty() && stride > 1) return stratified_subset(usable, usable);
  return indices;
}

Survey survey(const SampleSet& samples) {
  check_lengths(samples.slopes);
  const auto join = [](Survey& total, std::size_t usable, const Domain& box) {
    total.usable += usable;
    total.bounds = {
        std::min(total.bounds.x_min, box.x_min), std::max(total.bounds.x_max, box.x_max),
        std::min(total.bounds.y_min, box.y_min), std::max(total.bounds.y_max, box.y_max)};
  };
  std::vector<Survey> parts(slice_count(samples.size(), kSamplesPerThread, samples.threads));
  for_each_slice(samples.size(), parts.size(),
                 [&](std::size_t slice, std::size_t begin, std::size_t end) {
                   const SampleSet local = samples;
                   Survey part;
                   Sample s{};
                   for (std::size_t i = begin; i < end; ++i) {
                     if (local.read(i, s)) join(part, 1, {s.x, s.x, s.y, s.y});
                   }
                   parts[slice] = part;
                 });
  Survey total;
  for (const Survey& part : parts) join(total, part.usable, part.bounds);
  return total;
}

SampleCopy copy_usable(const SampleSet& samples) {
  SampleCopy copy;
  Sample s{};
  for (std::size_t i = 0; i < samples.size(); ++i) {
    if (samples.read(i, s)) copy.push_back(s);
  }
  return copy;
}

std::vector<Vec2> SampleCopy::points() const {
  std::vector<Vec2> all(size());
  for (std::size_t i = 0; i < size(); ++i) all[i] = {x[i], y[i]};
  return all;
}

void SampleCopy::push_back(const Sample& sample) {
  x.push_back(sample.x);
  y.push_back(sample.y);
  dzdx.push_back(sample.sx);
  dzdy.push_back(sample.sy);
  wx.push_back(sample.wx);
  wy.push_back(sample.wy);
}

}  // namespace sagfit::detail
