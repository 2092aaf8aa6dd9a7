#include "fit/samples/close_islands.hpp"

#include <limits>
#include <map>
#include <optional>

#include "fit/samples/neighbours.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using std::uint32_t;

// Union and find, over samples or the pixels of a grid.
class Clusters {
 public:
  explicit Clusters(size_t size) : parents_(size, kAbsent) {}

  void add(size_t item) { parents_[item] = item; }
  bool has(size_t item) const { return parents_[item] != kAbsent; }
  void join(size_t a, size_t b) {
    const uint32_t first = root(a), second = root(b);
    parents_[std::max(first, second)] = std::min(first, second);
  }

  // Counts the islands, and labels them if there are several. 0 if the samples are too ragged to
  // tell.
  template <class Test>
  size_t label(const Test& is_surrounded, std::vector<std::uint16_t>& labels) {
    // A 4 x 4 block is the least. Samples that are missing at random seldom cut off as much.
    constexpr double kFewestInside = 4, kLeastInside = 0.25;
    constexpr double kMostStrays = 0.1;  // more could be sparser samples that bridge the gaps
    size_t roots = 0;
    for (size_t item = 0; item < parents_.size(); ++item) roots += parents_[item] == item ? 1 : 0;
    if (roots < 2) return 1;
    struct Tally {
      double members = 0, inside = 0;
      std::uint16_t label = 0;
    };
    std::map<uint32_t, Tally> tallies;
    for_each_member(tallies, [&](size_t item, Tally& tally) {
      ++tally.members;
      tally.inside += is_surrounded(item) ? 1 : 0;
    });
    size_t count = 0;
    double all = 0, strays = 0;
    for (auto& [first, tally] : tallies) {
      const bool is_solid = tally.inside >= std::max(kFewestInside, kLeastInside * tally.members);
      if (is_solid && count < std::numeric_limits<std::uint16_t>::max()) tally.label = ++count;
      all += tally.members;
      strays += is_solid ? 0 : tally.members;
    }
    if (strays > kMostStrays * all) return 0;
    if (count < 2) return 1;
    labels.assign(parents_.size(), 0);
    for_each_member(tallies, [&](size_t item, const Tally& tally) { labels[item] = tally.label; });
    return count;
  }

 private:
  static constexpr uint32_t kAbsent = std::numeric_limits<uint32_t>::max();

  uint32_t root(size_t item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }

  template <class Tallies, class Visit>
  void for_each_member(Tallies& tallies, const Visit& visit) {
    auto last = tallies.end();
    for (size_t item = 0; item < parents_.size(); ++item) {
      if (!has(item)) continue;
      if (last == tallies.end() || last->first != root(item))
        last = tallies.try_emplace(root(item)).first;
      visit(item, last->second);
    }
  }

  std::vector<uint32_t> parents_;
};

// A quick proof for most apertures: each row is one run, which touches the run before.
bool is_one_piece(std::string_view pixels, size_t columns) {
  size_t first = 0, end = columns;
  bool has_begun = false;
  for (size_t start = 0; start < pixels.size(); start += columns) {
    const std::string_view row = pixels.substr(start, columns);
    const size_t from = row.find('\1');
    if (from == std::string_view::npos) {
      if (has_begun) end = 0;
      continue;
    }
    const size_t to = std::min(row.find('\0', from), columns);
    if (from >= end || to <= first || row.find('\1', to) != std::string_view::npos) return false;
    first = from;
    end = to;
    has_begun = true;
  }
  return true;
}

// Nothing if the samples fill no grid along the axes.
std::optional<Islands> islands_on_grid(const PixelMap* grid) {
  if (grid == nullptr) return std::nullopt;
  const size_t columns = grid->x.lines, size = grid->samples.size();
  std::vector<char> is_filled(size);
  std::ranges::transform(grid->samples, is_filled.begin(),
                         [](uint32_t sample) { return sample != PixelMap::kEmpty; });
  if (is_one_piece({is_filled.data(), size}, columns)) return Islands{};
  Clusters clusters(size);
  for (size_t pixel = 0; pixel < size; ++pixel) {
    if (is_filled[pixel] != 0) clusters.add(pixel);
  }
  for (size_t start = 0; start < size; start += columns) {
    bool is_joined_below = false;  // the pixel before, whose links then serve this one too
    for (size_t pixel = start; pixel < start + columns; ++pixel) {
      const bool has_below = start > 0 && clusters.has(pixel) && clusters.has(pixel - columns);
      if (pixel > start && clusters.has(pixel) && clusters.has(pixel - 1))
        clusters.join(pixel, pixel - 1);
      if (has_below && !is_joined_below) clusters.join(pixel, pixel - columns);
      is_joined_below = has_below;
    }
  }
  const auto is_surrounded = [&](size_t pixel) {
    return pixel >= columns && pixel + columns < size && (pixel + 1) % columns > 1 &&
           clusters.has(pixel - 1) && clusters.has(pixel + 1) && clusters.has(pixel - columns) &&
           clusters.has(pixel + columns);
  };
  Islands islands{
      1, {{grid->x.low, grid->x.high(), grid->y.low, grid->y.high()}, columns, grid->y.lines, {}}};
  islands.count = clusters.label(is_surrounded, islands.map.labels);
  if (islands.count == 0) return std::nullopt;
  return islands;
}

constexpr size_t kLinks = 4;

// Which samples of an even spread are next to each other.
struct Links {
  const Slopes& at;
  const Neighbours& neighbours;
  double reach;  // in distances to the nearest

  Vec2 offset(size_t from, size_t to) const {
    return {at.x[to] - at.x[from], at.y[to] - at.y[from]};
  }
  double distance(size_t a, size_t b) const { return std::hypot(offset(a, b).x, offset(a, b).y); }

  std::vector<size_t> of(size_t index) const {
    std::vector<size_t> near = neighbours.nearest(index, kLinks);
    const double most = reach * distance(index, near.front());
    std::erase_if(near, [&](size_t other) { return distance(index, other) > most; });
    return near;
  }

  // Whether a sample is open to one side, with more samples beyond.
  bool faces_gap(size_t index) const {
    constexpr size_t kWithinSight = 40;  // five steps; wider gaps show in the coverage
    constexpr double kAhead = 0.9;       // the cosine of 25 degrees
    constexpr double kLopsided = 0.5;    // of a step: the sum of a full set of links is near 0
    constexpr size_t kHexagon = 6;
    std::vector<size_t> near = neighbours.nearest(index, kHexagon);
    const double step = distance(index, near.front());
    Vec2 open;
    for (const size_t other : near) {
      if (distance(index, other) <= reach * step)
        open = {open.x - offset(index, other).x, open.y - offset(index, other).y};
    }
    const double size = std::hypot(open.x, open.y);
    if (size < kLopsided * step) return false;
    near = neighbours.nearest(index, kWithinSight);
    return std::any_of(near.begin(), near.end(), [&](size_t other) {
      const Vec2 way = offset(index, other);
      return way.x * open.x + way.y * open.y > kAhead * size * distance(index, other);
    });
  }
};

// Turned, distorted and hexagonal grids, and facets that each have their own.
Islands islands_by_neighbours(const Problem& problem) {
  constexpr size_t kTried = 40;  // samples, which tell an even spread from a random one
  // The third neighbour's distance over the first's: 1 on a square grid and about 2 at random.
  constexpr double kMostStretch = 1.45;
  constexpr double kReach = 1.2;  // of the longer pitch, and so short of a diagonal
  if (problem.usable < kTried) return {};
  const SampleSet& samples = problem.samples;
  const Neighbours& neighbours = problem.neighbours();
  const Slopes& at = samples.slopes;
  Links links{at, neighbours, kReach};
  std::vector<double> stretches, pitches;
  for (const size_t i : problem.subset(kTried)) {
    const std::vector<size_t> near = neighbours.nearest(i, 3);
    pitches.push_back(links.distance(i, near.front()));
    stretches.push_back(pitches.back() > 0 ? links.distance(i, near.back()) / pitches.back()
                                           : kInfinity);
  }
  const double stretch = median(stretches);
  const auto uneven =
      std::count_if(stretches.begin(), stretches.end(), [&](double s) { return s > kMostStretch; });
  if (4 * uneven > std::ssize(stretches)) return {};  // only those at a rim may be
  links.reach *= stretch;
  // Times the root of the count. A gap across a third of the aperture then shows about ten times.
  constexpr double kScreened = 16;
  const auto screened = problem.subset(static_cast<size_t>(kScreened * std::sqrt(problem.usable)));
  if (std::ranges::none_of(screened, [&](size_t i) { return links.faces_gap(i); })) return {};
  Clusters clusters(samples.size());
  std::vector<size_t> members;
  for (size_t i = 0; i < samples.size(); ++i) {
    if (Sample s{}; samples.read(i, s)) members.push_back(i);
  }
  for (const size_t i : members) clusters.add(i);
  std::vector<bool> is_surrounded(samples.size());
  for (const size_t i : members) {
    const std::vector<size_t> linked = links.of(i);
    for (const size_t other : linked) clusters.join(i, other);
    is_surrounded[i] = linked.size() >= kLinks;
  }
  std::vector<std::uint16_t> labels;
  const size_t count = clusters.label([&](size_t i) { return is_surrounded[i]; }, labels);
  if (count < 2) return {};
  const auto pixels = [&](double length) {
    constexpr double kPerPitch = 2, kMostPixels = 2048;
    return static_cast<size_t>(std::clamp(kPerPitch * length / median(pitches), 1.0, kMostPixels));
  };
  Islands islands{
      count, {samples.domain, pixels(samples.domain.width()), pixels(samples.domain.height())}};
  for (const size_t i : members)
    islands.map.labels[islands.map.pixel_at({at.x[i], at.y[i]})] = labels[i];
  return islands;
}

}  // namespace

Islands find_close_islands(const Problem& problem) {
  std::optional<Islands> islands = islands_on_grid(problem.samples.grid);
  if (!islands) islands = islands_by_neighbours(problem);
  if (islands->count < 2) return {};
  islands->map.fill();
  return std::move(*islands);
}

}  // namespace sagfit::detail
