#include "design/detector_turn.hpp"

#include <algorithm>
#include <complex>
#include <numbers>

#include "design/settling.hpp"
#include "design/surface_fitter.hpp"
#include "support/fail.hpp"
#include "support/numbers.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Point = std::complex<double>;
constexpr double kQuarterTurn = std::numbers::pi / 2;
// Of the miss: what is left must be so small that the turn is its main cause.
constexpr double kExplained = 0.25;

// Negates y if asked, and then turns.
struct Turn {
  bool flips = false;
  double angle = 0;

  Point operator()(Point p) const { return std::polar(1.0, angle) * (flips ? std::conj(p) : p); }

  std::string words(std::string_view name) const {
    constexpr double kSquare = 0.01;  // radians: beside a flip, less is not worth a word
    const double quarters = std::round(angle / kQuarterTurn);
    const bool is_square = std::abs(angle - quarters * kQuarterTurn) < kSquare;
    const int count = (static_cast<int>(quarters) + 4) % 4;
    if (flips && is_square && count % 2 == 0)
      return fmt::format("Negating {}_{}", name, count == 0 ? 'y' : 'x');
    if (flips && is_square && count == 1) return fmt::format("Swapping {0}_x and {0}_y", name);
    if (!flips && is_square && count == 2) return fmt::format("Negating {0}_x and {0}_y", name);
    return fmt::format("{} the {}s by {:.3g} degrees",
                       flips ? fmt::format("Negating {}_y and then turning", name) : "Turning",
                       name, angle * 180 / std::numbers::pi);
  }

  std::string sentence(std::string_view name, double before, double after) const {
    return fmt::format(
        "{} explains it: the usual miss of {:.3g} becomes {:.3g}. Is the detector {}?", words(name),
        before, after, flips ? "flipped" : "turned");
  }
};

// The spots as seen and as a system gives them, each about its own centre.
class SpotPairs {
 public:
  SpotPairs(const Sightings& few, const Sequence& stages) {
    Point seen_sum, traced_sum;
    for (const Sightings::Row& row : few.rows()) {
      if (!is_finite(row.arriving.position)) continue;
      const TracedRay last = trace_through(std::span(stages).subspan(few.unknown()), row.arriving);
      if (last.outcome != Outcome::ok) continue;
      const Vec3 spot = stages.back().pose.to_own(last.ray.position);
      seen_sum += seen_.emplace_back(row.seen.x, row.seen.y);
      traced_sum += traced_.emplace_back(spot.x, spot.y);
    }
    for (Point& p : seen_) p -= seen_sum / static_cast<double>(seen_.size());
    for (Point& p : traced_) p -= traced_sum / static_cast<double>(seen_.size());
  }

  // Procrustes's problem.
  Turn best_turn(bool flips) const {
    Point sum;
    for (size_t k = 0; k < seen_.size(); ++k) sum += traced_[k] * std::conj(Turn{flips}(seen_[k]));
    return {flips, std::arg(sum)};
  }

  double miss(const Turn& turn) const {
    constexpr size_t kFewest = 8;  // fewer spots may fit a turn by chance
    std::vector<double> sizes(seen_.size());
    for (size_t k = 0; k < sizes.size(); ++k) sizes[k] = std::abs(turn(seen_[k]) - traced_[k]);
    return sizes.size() < kFewest ? kInfinity : median(sizes);
  }

 private:
  std::vector<Point> seen_, traced_;
};

std::string turn_between(const SpotPairs& pairs, std::string_view name) {
  constexpr double kLeastAngle = 1e-3;  // radians: changes the slopes by a millionth
  for (const bool flips : {false, true}) {
    const Turn turn = pairs.best_turn(flips);
    if ((flips || std::abs(turn.angle) > kLeastAngle) &&
        pairs.miss(turn) < kExplained * pairs.miss({}))
      return turn.sentence(name, pairs.miss({}), pairs.miss(turn));
  }
  return "";
}

double miss_of_a_fit(Sightings few, const Sequence& start, Vec3 pin, const Turn& turn) {
  constexpr int kPasses = 3;
  Point centre;
  for (const Sightings::Row& row : few.rows())
    centre += Point(row.seen.x, row.seen.y) / static_cast<double>(few.size());
  for (Sightings::Row& row : few.rows()) {
    const Point p = centre + turn(Point(row.seen.x, row.seen.y) - centre);
    row.seen = {p.real(), p.imag(), 0};
  }
  try {
    const Settled found = sketch(few, start, {.pins = {pin}}, kPasses);
    std::vector<double> sizes;
    for (const Vec2 left : found.spot_residuals(slope_residuals(found.fit, found.slopes.view())))
      sizes.push_back(std::isnan(left.x + left.y) ? kInfinity : std::hypot(left.x, left.y));
    return median(sizes);
  } catch (const Error&) {
    return kInfinity;
  }
}

}  // namespace

std::string turn_against_drawing(const Sightings& few, const Sequence& start,
                                 std::string_view name) {
  return turn_between(SpotPairs(few, start), name);
}

std::string find_turn(const Sightings& few, const Sequence& start, const Reconstruction& result,
                      double miss, std::string_view name) {
  const SpotPairs drawn(few, start);
  if (std::string turn = turn_between(drawn, name); !turn.empty()) return turn;
  constexpr size_t kFewest = 30;  // a sketch can follow fewer, whichever way they are turned
  if (few.size() < kFewest) return "";
  Sequence fitted = start;
  fitted[few.unknown()].shape = continued(result.surface);
  const Vec3 pin = anchor_of(result);
  std::vector<Turn> turns = {SpotPairs(few, fitted).best_turn(false)};
  for (int k = 1; k < 8; ++k)
    turns.push_back({k >= 4, std::remainder(k * kQuarterTurn, 4 * kQuarterTurn)});
  // Half a turn more removes the curl as well, so the drawing has to decide between the two.
  std::ranges::stable_sort(turns, {}, [&](const Turn& turn) { return drawn.miss(turn); });
  const double before = std::min(miss, miss_of_a_fit(few, start, pin, {}));
  for (const Turn& turn : turns) {
    if (const double after = miss_of_a_fit(few, start, pin, turn); after < kExplained * before)
      return turn.sentence(name, before, after);
  }
  return "";
}

void warn_of_turn(const std::string& turn, const std::string& curl_words,
                  std::vector<Warning>& warnings) {
  const auto curl = std::ranges::find(warnings, "not_integrable", &Warning::code);
  if (curl != warnings.end()) {
    curl->message = curl_words + (turn.empty() ? "" : ". " + turn);
  } else if (!turn.empty()) {
    warnings.push_back({"detector_turned", "the landings do not suit the system. " + turn});
  }
}

}  // namespace sagfit::detail
