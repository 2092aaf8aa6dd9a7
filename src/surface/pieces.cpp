#include "surface/pieces.hpp"

#include <cmath>
#include "support/fail.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

constexpr std::string_view kOfPiece = "first in piece";

namespace {

constexpr double kReach = 1.5;  // in spacings: the nearest sample may be that far beyond a crease
constexpr double kHalf = 0.5, kMost = 0.866;
constexpr std::array<Vec2, 12> kWays = {{{1, 0},
                                         {kMost, kHalf},
                                         {kHalf, kMost},
                                         {0, 1},
                                         {-kHalf, kMost},
                                         {-kMost, kHalf},
                                         {-1, 0},
                                         {-kMost, -kHalf},
                                         {-kHalf, -kMost},
                                         {0, -1},
                                         {kHalf, -kMost},
                                         {kMost, -kHalf}}};

using Ring = std::array<std::size_t, kWays.size()>;

Ring labels_round(const LabelGrid& grid, Vec2 point, double radius) {
  Ring round{};
  for (std::size_t k = 0; k < round.size(); ++k)
    round[k] = grid.at({point.x + radius * kWays[k].x, point.y + radius * kWays[k].y});
  return round;
}

}  // namespace

const Pieces::Part* Pieces::owner(Vec2 point) const {
  if (!nearest.box.contains(point.x, point.y)) return nullptr;
  const auto holds = [&](std::size_t label) {
    return label != 0 && parts[label - 1].fit.surface.domain().contains(point.x, point.y);
  };
  std::size_t own = nearest.at(point);
  if (!holds(own)) return nullptr;
  const double reach = kReach * spacing;
  const Ring round = labels_round(nearest, point, reach);
  for (auto other = round.begin(); other != round.end(); ++other) {
    if (*other == own || std::find(round.begin(), other, *other) != other || !holds(*other))
      continue;
    Vec2 towards;
    for (std::size_t k = 0; k < round.size(); ++k) {
      const double sign = round[k] == *other ? 1 : round[k] == own ? -1 : 0;
      towards = {towards.x + sign * kWays[k].x, towards.y + sign * kWays[k].y};
    }
    const SurfacePoint a = parts[own - 1].fit.surface.at(point.x, point.y),
                       b = parts[*other - 1].fit.surface.at(point.x, point.y);
    const Vec2 jump{a.dzdx - b.dzdx, a.dzdy - b.dzdy};
    // At a real step they meet nowhere near.
    const bool has_passed = (a.z - b.z) * (jump.x * towards.x + jump.y * towards.y) > 0;
    if (has_passed && std::abs(a.z - b.z) < reach * std::hypot(jump.x, jump.y)) own = *other;
  }
  return &parts[own - 1];
}

// A crease may lie wherever the offsets let it, and a step anywhere between the samples.
double Pieces::border_sigma(const Part& own, Vec2 point) const {
  const Ring close = labels_round(nearest, point, kReach * spacing / 2);
  double sigma = 0;
  for (const std::size_t label : labels_round(nearest, point, kReach * spacing)) {
    if (label == 0 || &parts[label - 1] == &own) continue;
    const Part& other = parts[label - 1];
    const SurfacePoint a = own.fit.surface.at(point.x, point.y),
                       b = other.fit.surface.at(point.x, point.y);
    const double gap = std::abs(a.z - b.z), open = std::max(own.offset_sigma, other.offset_sigma);
    if (gap < 2 * open) sigma = std::max(sigma, open);
    const bool is_step = gap > kReach * spacing * std::hypot(a.dzdx - b.dzdx, a.dzdy - b.dzdy);
    if (is_step && std::ranges::count(close, label) > 0) sigma = std::max(sigma, gap / 2);
  }
  return sigma;
}

std::optional<double> Pieces::sigma(Vec2 point) const {
  const Part* part = owner(point);
  if (part == nullptr) return std::nullopt;
  return std::hypot(part->fit.uncertainty.sigma(point.x, point.y),
                    std::max(part->offset_sigma, border_sigma(*part, point)));
}

void attach_pieces(Reconstruction& result, const std::shared_ptr<const Pieces>& pieces) {
  result.surface = Access::make<Surface>(spline_of(result.surface), pieces);
  const auto& known = Access::data(result.uncertainty);
  result.uncertainty = Access::make<Uncertainty>(known.covariance, known.unit_noise, pieces);
}

const Pieces* pieces_of(const Surface& surface) {
  return Access::pieces(surface).get();
}

std::size_t piece_count(const Surface& surface) {
  return is_in_pieces(surface) ? pieces_of(surface)->parts.size() : 1;
}

bool is_in_pieces(const Surface& surface) {
  return pieces_of(surface) != nullptr;
}

void require_one_piece(const Surface& surface, std::string_view reason) {
  if (is_in_pieces(surface))
    fail("{}, and this surface is in pieces; choose one with --piece", reason);
}

std::size_t piece_number_at(const Surface& surface, Vec2 point) {
  const Pieces* pieces = pieces_of(surface);
  if (pieces == nullptr) return 1;
  const Pieces::Part* part = pieces->owner(point);
  return part != nullptr ? static_cast<std::size_t>(part - pieces->parts.data()) + 1 : 0;
}

double seam_height(const Surface& surface) {
  constexpr double kOfSpacing = 0.1;
  return is_in_pieces(surface) ? kOfSpacing * pieces_of(surface)->spacing : 0;
}

Surface with_smooth_fit(const Surface& surface, Bicubic spline) {
  return Access::make<Surface>(std::move(spline), Access::pieces(surface));
}

void change_pieces(Reconstruction& result, const std::function<void(Pieces::Part&)>& change) {
  if (!is_in_pieces(result.surface)) return;
  const auto pieces = std::make_shared<Pieces>(*pieces_of(result.surface));
  for_each_task(pieces->parts.size(), 0, [&](std::size_t k) { change(pieces->parts[k]); });
  attach_pieces(result, pieces);
}

void add_warnings_of_piece(std::size_t number, const std::vector<Warning>& own,
                           std::vector<Warning>& all) {
  for (const Warning& warning : own) {
    if (std::ranges::count(all, warning.code, &Warning::code) == 0)
      all.push_back({warning.code, fmt::format("{} {}: {}", kOfPiece, number, warning.message)});
  }
}

const Bicubic& spline_at(const Surface& surface, Vec2 point) {
  const Pieces* pieces = pieces_of(surface);
  const Pieces::Part* part = pieces != nullptr ? pieces->owner(point) : nullptr;
  return spline_of(part != nullptr ? part->fit.surface : surface);
}

}  // namespace sagfit::detail

namespace sagfit {

Reconstruction piece_of(const Reconstruction& result, std::size_t number) {
  const detail::Pieces* pieces = detail::pieces_of(result.surface);
  const std::size_t count = detail::piece_count(result.surface);
  if (number < 1 || number > count)
    detail::fail("there is no piece {}: the surface has {}{}", number, count,
                 result.summary.pieces.empty() ? ", since it was not fitted with --pieces" : "");
  if (pieces == nullptr) return result;
  Reconstruction piece = pieces->parts[number - 1].fit;
  piece.unit = result.unit;
  piece.source = result.source;
  piece.summary.read_as = result.summary.read_as;
  // What was said of the input holds for each piece. What was said of joining them does not.
  for (const Warning& warning : result.summary.warnings) {
    const std::string& code = warning.code;
    if (!warning.message.starts_with(detail::kOfPiece) && code != "disconnected" &&
        code != "step_unseen" && code != "slivers_left_out")
      piece.summary.warnings.push_back(warning);
  }
  return piece;
}

}  // namespace sagfit
