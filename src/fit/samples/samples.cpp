#include "fit/samples/samples.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "support/parallel.hpp"

namespace sagfit::detail {

namespace {

// One missing sample sends only this many down the slow path.
constexpr std::size_t kPlainStretch = 128;

// The bounds of a whole stretch of samples, if they have no weights and all are usable.
std::optional<Domain> plain_bounds(const SampleSet& samples, std::size_t begin, std::size_t end) {
  const Slopes& given = samples.slopes;
  if (end - begin < kPlainStretch || !given.wx.empty() || !given.wy.empty()) return std::nullopt;
  const double *x = &given.x[begin], *y = &given.y[begin];
  const double *dzdx = &given.dzdx[begin], *dzdy = &given.dzdy[begin];
  double sum = 0, x_min = x[0], x_max = x[0], y_min = y[0], y_max = y[0];
#pragma omp simd reduction(+ : sum) reduction(min : x_min, y_min) reduction(max : x_max, y_max)
  for (std::size_t n = 0; n < kPlainStretch; ++n) {
    sum += (x[n] + y[n]) + (dzdx[n] + dzdy[n]);
    x_min = x[n] < x_min ? x[n] : x_min;
    x_max = x[n] > x_max ? x[n] : x_max;
    y_min = y[n] < y_min ? y[n] : y_min;
    y_max = y[n] > y_max ? y[n] : y_max;
  }
  const bool is_plain = std::isfinite(sum) && samples.domain.contains(x_min, y_min) &&
                        samples.domain.contains(x_max, y_max);
  return is_plain ? std::optional(Domain{x_min, x_max, y_min, y_max}) : std::nullopt;
}

}  // namespace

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
                   for (std::size_t start = begin; start < end; start += kPlainStretch) {
                     const std::size_t stop = std::min(start + kPlainStretch, end);
                     if (const std::optional<Domain> box = plain_bounds(local, start, stop)) {
                       join(part, stop - start, *box);
                       continue;
                     }
                     for (std::size_t i = start; i < stop; ++i) {
                       if (local.read(i, s)) join(part, 1, {s.x, s.x, s.y, s.y});
                     }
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

SampleCopy copy_usable(const SampleSet& samples, std::span<const std::size_t> indices) {
  // Column by column, so that many reads of memory are under way at once.
  const auto gathered = [&](std::span<const double> column) {
    std::vector<double> values(indices.size(), 1);
    for (std::size_t k = 0; k < values.size() && !column.empty(); ++k)
      values[k] = column[indices[k]];
    return values;
  };
  const Slopes& given = samples.slopes;
  SampleCopy copy{gathered(given.x),    gathered(given.y),  gathered(given.dzdx),
                  gathered(given.dzdy), gathered(given.wx), gathered(given.wy)};
  const Slopes all = copy.view();
  std::size_t kept = 0;
  for (std::size_t k = 0; k < indices.size(); ++k) {
    Sample s{};
    if (!read_sample(all, k, samples.domain, s)) continue;
    std::tie(copy.x[kept], copy.y[kept], copy.dzdx[kept], copy.dzdy[kept], copy.wx[kept],
             copy.wy[kept]) = std::tie(s.x, s.y, s.sx, s.sy, s.wx, s.wy);
    ++kept;
  }
  for (auto* column : {&copy.x, &copy.y, &copy.dzdx, &copy.dzdy, &copy.wx, &copy.wy})
    column->resize(kept);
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
