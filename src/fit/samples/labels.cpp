#include "fit/samples/labels.hpp"

#include <algorithm>

#include "support/fail.hpp"

namespace sagfit::detail {

std::vector<std::string> checked_names(const Labels& labels, std::size_t samples, const char* kind,
                                       std::size_t most) {
  require_length(fmt::format("the list of {}", kind), labels.of_sample.size(), samples);
  if (samples == 0) fail("there are no samples");
  const auto [lowest, highest] = std::ranges::minmax(labels.of_sample);
  if (lowest < 0) fail("{} are numbered from 0, and one has the number {}", kind, lowest);
  const std::size_t count = static_cast<std::size_t>(highest) + 1;
  if (count > most)
    fail("there are {} {}, and the limit is {}; is that the right column?", count, kind, most);
  std::vector<std::string> names = labels.names;
  if (!names.empty() && names.size() < count)
    fail("there are {} {} and only {} names", count, kind, names.size());
  while (names.size() < count) names.push_back(std::to_string(names.size()));
  names.resize(count);
  return names;
}

}  // namespace sagfit::detail
