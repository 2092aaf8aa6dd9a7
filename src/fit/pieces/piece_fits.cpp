#include "fit/pieces/piece_fits.hpp"

#include "support/parallel.hpp"
#include "surface/polygon.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

constexpr size_t kMostPieces = 5000;  // their offsets are solved as a dense matrix, of 200 MB

struct KnownOnPiece {
  std::vector<Vec3> pins;
  std::vector<double> x, y, z, sigma;
};

std::vector<KnownOnPiece> share_out(const KnownHeights& known, const LabelGrid& nearest,
                                    size_t count) {
  std::vector<KnownOnPiece> shares(count);
  for (const Vec3 pin : known.pins) shares[nearest.at({pin.x, pin.y}) - 1].pins.push_back(pin);
  for (size_t k = 0; const Vec3 p : known.measured) {
    KnownOnPiece& own = shares[nearest.at({p.x, p.y}) - 1];
    own.x.push_back(p.x);
    own.y.push_back(p.y);
    own.z.push_back(p.z);
    if (!known.sigmas.empty()) own.sigma.push_back(known.sigmas[k++]);
  }
  return shares;
}

// The domain reaches the creases, which lie beyond the samples.
FitOptions options_for(FitOptions options, const Problem& whole, const SampleCopy& own,
                       const KnownOnPiece& known) {
  constexpr double kMargin = 3.5;  // spacings
  std::vector<Vec2> points = own.points();
  const Vec2 centre = bounding_box(points).centre();
  const Vec2 middle = *std::min_element(points.begin(), points.end(), [&](Vec2 a, Vec2 b) {
    return square(a.x - centre.x) + square(a.y - centre.y) <
           square(b.x - centre.x) + square(b.y - centre.y);
  });
  options.pins = known.pins.empty() && known.x.empty() ? std::vector<Vec3>{{middle.x, middle.y, 0}}
                                                       : known.pins;
  options.heights = {known.x, known.y, known.z, known.sigma};
  for (const Vec3 pin : known.pins) points.push_back({pin.x, pin.y});
  for (size_t k = 0; k < known.x.size(); ++k) points.push_back({known.x[k], known.y[k]});
  const Domain box = bounding_box(points), all = whole.samples.domain;
  const double margin = kMargin * whole.spacing();
  options.domain = {
      std::max(box.x_min - margin, all.x_min), std::min(box.x_max + margin, all.x_max),
      std::max(box.y_min - margin, all.y_min), std::min(box.y_max + margin, all.y_max)};
  options.pieces = false;
  options.piece_labels = {};
  options.progress = nullptr;
  return options;
}

void fit_piece(const Problem& whole, const FitOptions& options, const KnownOnPiece& known,
               PieceFit& piece) {
  const SampleCopy own = copy_usable(whole.samples, piece.members);
  const FitOptions settings = options_for(options, whole, own, known);
  piece.is_fixed = !known.pins.empty() || !known.x.empty();
  const FitSummary& summary = piece.result.emplace(fit(own.view(), settings)).summary;
  if (std::ranges::count(summary.warnings, "creased", &Warning::code) > 0)
    piece.crease = find_crease(Problem({own.view(), summary.domain, 1}, own.size()));
}

// A few samples, or one line of them, leave a piece's curvature open.
bool is_sliver(const SampleSet& samples, std::span<const size_t> members) {
  constexpr size_t kFewest = 12;          // leave a cubic more than half of their slopes to spare
  constexpr double kLeastBreadth = 1e-3;  // of the squared diagonal, for the area
  if (members.size() < kFewest) return true;
  const std::vector<Vec2> hull = convex_hull(copy_usable(samples, members).points());
  const Domain box = bounding_box(hull);
  return !(polygon_area(hull) > kLeastBreadth * (square(box.width()) + square(box.height())));
}

// A pixel that a crease only grazes passes for one of the piece, and is still an outlier in it. So
// the border is left out where other pixels lie across it, or if the fit is far better without.
void fit_within_border(const Problem& whole, const SampleGraph& graph, std::span<const int> labels,
                       const FitOptions& options, const KnownOnPiece& known, PieceFit& piece) {
  constexpr size_t kBorderPerMixed =
      10;                             // pixels that are means touch a mixed one nearly everywhere
  constexpr double kFarBetter = 0.7;  // of the noise
  PieceFit inner;
  size_t beside_mixed = 0;
  for (const size_t i : piece.members) {
    const auto round = graph.round(i);
    if (std::ranges::all_of(round, [&](size_t k) { return labels[k] == labels[i]; }))
      inner.members.push_back(i);
    beside_mixed +=
        std::ranges::any_of(round, [&](size_t k) { return labels[k] == kBetween; }) ? 1 : 0;
  }
  const size_t border = piece.members.size() - inner.members.size();
  const bool has_inner = border > 0 && !is_sliver(whole.samples, inner.members);
  if (!has_inner || kBorderPerMixed * beside_mixed < border) {
    fit_piece(whole, options, known, piece);
    if (!has_inner || piece.crease || (piece.result && piece.result->summary.warnings.empty()))
      return;
  }
  fit_piece(whole, options, known, inner);
  const auto noise = [](const PieceFit& fit) {
    return fit.result ? fit.result->summary.slope_noise : kInfinity;
  };
  if (!piece.result || noise(inner) < kFarBetter * noise(piece)) piece = std::move(inner);
}

}  // namespace

LabelGrid nearest_pieces(const Problem& problem, std::span<const int> labels, bool shows_slivers) {
  constexpr double kPerSpacing = 2, kMostAcross = 4096;
  constexpr std::uint16_t kOfSliver = UINT16_MAX;
  const SampleSet& samples = problem.samples;
  const auto count = [&](double length) {
    return static_cast<size_t>(
        std::min(std::ceil(kPerSpacing * length / problem.spacing()), kMostAcross));
  };
  LabelGrid grid{samples.domain, count(samples.domain.width()), count(samples.domain.height())};
  for (size_t i = 0; i < labels.size(); ++i) {
    if (labels[i] < 0 && !(shows_slivers && labels[i] == kSliver)) continue;
    grid.labels[grid.pixel_at({samples.slopes.x[i], samples.slopes.y[i]})] =
        labels[i] < 0 ? kOfSliver : static_cast<std::uint16_t>(labels[i] + 1);
  }
  grid.fill();
  std::ranges::replace(grid.labels, kOfSliver, 0);
  return grid;
}

void fit_new_pieces(const Problem& whole, const SampleGraph& graph, const KnownHeights& heights,
                    const FitOptions& options, std::vector<int>& labels,
                    std::vector<PieceFit>& fits) {
  const size_t known = fits.size();
  for (size_t i = 0; i < labels.size(); ++i) {
    if (labels[i] < static_cast<int>(known)) continue;
    fits.resize(std::max<size_t>(fits.size(), labels[i] + 1));
    fits[labels[i]].members.push_back(i);
  }
  if (fits.size() > kMostPieces)
    fail("there are {} pieces, and the limit is {}", fits.size(), kMostPieces);
  std::vector<size_t> wanted;
  for (size_t k = known; k < fits.size(); ++k) {
    if (!is_sliver(whole.samples, fits[k].members)) {
      wanted.push_back(k);
      continue;
    }
    for (const size_t i : fits[k].members) labels[i] = kSliver;
  }
  if (wanted.empty()) return;
  const std::vector<KnownOnPiece> shares =
      share_out(heights, nearest_pieces(whole, labels, false), fits.size());
  // In batches, between which the caller may stop the fit.
  constexpr size_t kBatch = 64;
  for (size_t done = 0; done < wanted.size(); done += kBatch) {
    whole.announce(fmt::format("fitting piece {} of {}", done + 1, wanted.size()));
    for_each_task(std::min(kBatch, wanted.size() - done), options.threads, [&](size_t n) {
      PieceFit& piece = fits[wanted[done + n]];
      const size_t first = piece.members.front();
      naming_file(fmt::format("the piece at ({:.6g}, {:.6g})", whole.samples.slopes.x[first],
                              whole.samples.slopes.y[first]),
                  [&] {
                    fit_within_border(whole, graph, labels, options, shares[wanted[done + n]],
                                      piece);
                  });
    });
  }
}

}  // namespace sagfit::detail
