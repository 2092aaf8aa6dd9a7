#include "fit/samples/neighbours.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

size_t bucket_count(size_t usable, double stretch) {
  constexpr double kPerBucket = 6;  // 3 x 3 buckets then answer the usual query, for 24 or fewer
  const double buckets = static_cast<double>(usable) / kPerBucket;
  return static_cast<size_t>(std::max(1.0, std::min(std::sqrt(buckets * stretch), buckets)));
}

}  // namespace

Neighbours::Neighbours(const SampleSet& samples, size_t usable)
    : samples_(samples),
      columns_(bucket_count(usable, samples.domain.width() / samples.domain.height())),
      rows_(bucket_count(usable, samples.domain.height() / samples.domain.width())),
      along_x_(samples.domain.x_min, samples.domain.x_max, columns_),
      along_y_(samples.domain.y_min, samples.domain.y_max, rows_) {}

void Neighbours::fill_buckets() const {
  starts_.assign(columns_ * rows_ + 1, 0);
  const SampleSet samples = samples_;
  const auto for_each_bucket = [&](auto visit) {
    Sample s{};
    for (size_t i = samples.size(); i-- > 0;) {
      if (samples.read(i, s)) visit(i, starts_[along_y_.bin(s.y) * columns_ + along_x_.bin(s.x)]);
    }
  };
  for_each_bucket([](size_t, std::uint32_t& count) { ++count; });
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  members_ = large_vector<std::uint32_t>(starts_.back());
  for_each_bucket([&](size_t i, std::uint32_t& end) { members_[--end] = i; });
}

std::vector<size_t> Neighbours::nearest(size_t index, size_t count,
                                        std::span<const double> weights) const {
  std::call_once(is_filled_, [this] { fill_buckets(); });
  const Slopes& slopes = samples_.slopes;
  constexpr size_t kMostPerBucket = 400;  // bounds the work inside a dense cluster
  constexpr double kTied = 1.001;  // the rounding of a grid's positions must not choose among them
  const double x = slopes.x[index];
  const double y = slopes.y[index];
  const size_t column = along_x_.bin(x);
  const size_t row = along_y_.bin(y);
  std::vector<std::pair<double, size_t>> found;
  const Domain& box = samples_.domain;
  const double bucket = std::min(box.width() / static_cast<double>(columns_),
                                 box.height() / static_cast<double>(rows_));
  double limit = kInfinity;  // of the squared distance
  for (size_t reach = 1;; reach *= 2) {
    found.clear();
    for (size_t r = row - std::min(row, reach); r <= std::min(rows_ - 1, row + reach); ++r) {
      for (size_t c = column - std::min(column, reach); c <= std::min(columns_ - 1, column + reach);
           ++c) {
        const size_t begin = starts_[r * columns_ + c];
        const size_t end = starts_[r * columns_ + c + 1];
        for (size_t k = begin; k < end; k += 1 + (end - begin) / kMostPerBucket) {
          const size_t other = members_[k];
          if (other == index || (!weights.empty() && weights[other] == 0)) continue;
          found.emplace_back(square(slopes.x[other] - x) + square(slopes.y[other] - y), other);
        }
      }
    }
    if (found.size() >= count) {
      const auto last = found.begin() + static_cast<std::ptrdiff_t>(count - 1);
      std::ranges::nth_element(found, last);
      limit = kTied * last->first;
    }
    if (limit <= square(static_cast<double>(reach) * bucket) || reach >= std::max(columns_, rows_))
      break;
  }
  std::erase_if(found, [&](const auto& entry) { return entry.first > limit; });
  std::ranges::sort(found);
  std::vector<size_t> indices(std::min(found.size(), 2 * count));
  for (size_t k = 0; k < indices.size(); ++k) indices[k] = found[k].second;
  return indices;
}

}  // namespace sagfit::detail
