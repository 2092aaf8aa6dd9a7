#include "fit/piecewise_fit.hpp"

#include "fit/pieces/joints.hpp"
#include "fit/pieces/piece_fits.hpp"
#include "fit/result_builder.hpp"
#include "fit/samples/labels.hpp"
#include "support/stopwatch.hpp"
#include "surface/aperture_size.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

Piece describe_piece(const SampleSet& samples, std::span<const size_t> members,
                     const Aperture& aperture) {
  Piece piece{members.size(), area_of(aperture)};
  for (const size_t i : members) {
    const auto count = static_cast<double>(members.size());
    piece.centre = {piece.centre.x + samples.slopes.x[i] / count,
                    piece.centre.y + samples.slopes.y[i] / count};
  }
  return piece;
}

void raise(Reconstruction& piece, double height) {
  piece.surface = raised(piece.surface, height);
  for (Vec3& pin : piece.summary.pins) pin.z += height;
}

// In place of the remedy that follows a semicolon.
void advise(Warning& warning, std::string_view remedy) {
  warning.message =
      fmt::format("{}; {}", warning.message.substr(0, warning.message.rfind(';')), remedy);
}

class PiecewiseFit {
 public:
  PiecewiseFit(const Slopes& slopes, const FitOptions& options)
      : options_(options),
        layout_(lay_out(slopes, options)),
        samples_(layout_.problem.samples),
        whole_(fit_samples(slopes, options, model_request(options))),
        labels_(samples_.size(), kUnused) {
    const std::span<const int> given = options.piece_labels.of_sample;
    if (!given.empty())
      names_ = checked_names(options.piece_labels, samples_.size(), "pieces", UINT16_MAX - 1);
    for (size_t i = 0; i < labels_.size(); ++i) {
      if (Sample s{}; samples_.read(i, s)) labels_[i] = given.empty() ? 0 : given[i];
    }
  }

  Reconstruction run() && {
    const std::optional<Crease> crease =
        names_.empty() ? find_crease(layout_.problem) : std::nullopt;
    if (names_.empty() && !crease) return as_one_piece();
    layout_.problem.announce("finding the pieces");
    const SampleGraph graph(layout_.problem);
    if (crease && split_at_creases(samples_, graph, *crease, 0, 0, labels_) < 2)
      return as_one_piece();
    fit_new_pieces(layout_.problem, graph, layout_.known, options_, labels_, fits_);
    if (names_.empty()) split_again(graph);
    put_largest_first();
    if (fits_.empty()) fail("no piece has enough samples to be fitted");
    join(graph);
    describe();
    return std::move(whole_);
  }

 private:
  Reconstruction as_one_piece() {
    std::vector<size_t> members;
    for (size_t i = 0; i < labels_.size(); ++i) {
      if (labels_[i] == 0) members.push_back(i);
    }
    whole_.summary.pieces = {describe_piece(samples_, members, whole_.aperture)};
    for (Warning& warning : whole_.summary.warnings) {
      if (warning.code == "creased")
        advise(warning, "it parts no pieces, so name them with --piece-labels");
    }
    return std::move(whole_);
  }

  // A slight crease hides beside a strong one.
  void split_again(const SampleGraph& graph) {
    auto next = static_cast<int>(fits_.size());
    for (int k = 0; PieceFit & piece : fits_) {
      const int count =
          piece.crease ? split_at_creases(samples_, graph, *piece.crease, k, next, labels_) : 0;
      ++k;
      if (count < 2) continue;
      next += count;
      piece.result.reset();
    }
    fit_new_pieces(layout_.problem, graph, layout_.known, options_, labels_, fits_);
  }

  void put_largest_first() {
    std::vector<std::pair<Piece, PieceFit>> kept;
    std::vector<int> numbers(fits_.size(), kSliver);
    for (size_t k = 0; PieceFit & fit : fits_) {
      const std::string name = names_.empty() ? "" : names_[k++];
      if (!fit.result) continue;
      Piece piece = describe_piece(samples_, fit.members, fit.result->aperture);
      piece.name = name;
      kept.emplace_back(std::move(piece), std::move(fit));
    }
    std::stable_sort(kept.begin(), kept.end(),
                     [](const auto& a, const auto& b) { return a.first.area > b.first.area; });
    fits_.clear();
    for (auto& [piece, fit] : kept) {
      numbers[labels_[fit.members.front()]] = static_cast<int>(fits_.size());
      whole_.summary.pieces.push_back(std::move(piece));
      if (fit.result) pieces_->parts.push_back({*fit.result});
      fits_.push_back(std::move(fit));
    }
    for (int& label : labels_) label = label < 0 ? label : numbers[label];
  }

  // The smooth fit less a piece, at its samples.
  std::vector<double> smooth_excess(size_t k) const {
    std::vector<double> excess;
    for (const size_t i : fits_[k].members) {
      const Vec2 p{samples_.slopes.x[i], samples_.slopes.y[i]};
      excess.push_back(spline_of(whole_.surface).height(p) -
                       spline_of(pieces_->parts[k].fit.surface).height(p));
    }
    return excess;
  }

  void join(const SampleGraph& graph) {
    Pieces& pieces = *pieces_;
    pieces.nearest = nearest_pieces(layout_.problem, labels_, true);
    pieces.spacing = layout_.problem.spacing();
    std::vector<bool> is_fixed;
    std::vector<double> guesses;
    for (size_t k = 0; k < fits_.size(); ++k) {
      is_fixed.push_back(fits_[k].is_fixed);
      std::vector<double> excess = smooth_excess(k);
      guesses.push_back(median(excess));
    }
    const std::vector<Offset> offsets =
        join_pieces(samples_, graph, labels_, pieces, is_fixed, guesses);
    double squares = 0, count = 0;
    for (size_t k = 0; k < fits_.size(); ++k) {
      raise(pieces.parts[k].fit, offsets[k].height);
      const std::vector<double> excess = smooth_excess(k);
      squares +=
          dot(excess, excess) + square(offsets[k].sigma) * static_cast<double>(excess.size());
      count += static_cast<double>(excess.size());
    }
    pieces.smooth_error = std::sqrt(squares / count);
    for (size_t k = 0; k < fits_.size(); ++k) {
      const size_t first = fits_[k].members.front();
      pieces.parts[k].offset_sigma =
          offsets[k].is_joined
              ? offsets[k].sigma
              : std::hypot(pieces.smooth_error, whole_.uncertainty.sigma(samples_.slopes.x[first],
                                                                         samples_.slopes.y[first]));
      loose_ += offsets[k].is_joined ? 0 : 1;
      may_hide_steps_ |= offsets[k].may_hide_step;
    }
    hold_lone_pin();
    attach_pieces(whole_, pieces_);
  }

  // Near a crease, the pin may turn out to lie on the next piece, and every height shares that
  // doubt.
  void hold_lone_pin() {
    const std::vector<Vec3> known = layout_.known.points();
    const Vec2 pin{known[0].x, known[0].y};
    const Pieces::Part* owner = pieces_->owner(pin);
    if (known.size() > 1 || layout_.known.pins.empty() || owner == nullptr) return;
    const double rise = known[0].z - owner->fit.surface.height(pin.x, pin.y);
    const double doubt = std::max(owner->offset_sigma, pieces_->border_sigma(*owner, pin));
    for (Pieces::Part& part : pieces_->parts) {
      raise(part.fit, rise);
      part.offset_sigma = std::hypot(part.offset_sigma, doubt);
    }
  }

  // The smooth fit's figures and warnings were about the creases. Those of the pieces replace them.
  void describe() {
    FitSummary& summary = whole_.summary;
    summary.samples = summary.samples_rejected = 0;
    summary.slope_residual_rms = summary.slope_noise = summary.slope_noise_length =
        summary.effective_parameters = summary.height_residual_rms = 0;
    whole_.kept_residuals.reset();
    summary.uneven_noise.reset();
    summary.base.reset();
    summary.warnings.clear();
    whole_.robust_weights.assign(labels_.size(), 0);
    for (size_t k = 0; k < fits_.size(); ++k) {
      const Reconstruction& piece = pieces_->parts[k].fit;
      const FitSummary& own = piece.summary;
      const auto count = static_cast<double>(own.samples);
      summary.samples += own.samples;
      summary.samples_rejected += own.samples_rejected;
      summary.slope_residual_rms += count * square(own.slope_residual_rms);
      summary.slope_noise += count * square(std::fmax(own.slope_noise, 0));
      summary.height_residual_rms +=
          static_cast<double>(own.heights) * square(own.height_residual_rms);
      summary.effective_parameters += own.effective_parameters;
      for (size_t n = 0; n < fits_[k].members.size(); ++n)
        whole_.robust_weights[fits_[k].members[n]] =
            piece.robust_weights.empty() ? 1 : piece.robust_weights[n];
      add_warnings_of_piece(k + 1, own.warnings, summary.warnings);
    }
    summary.slope_residual_rms =
        std::sqrt(summary.slope_residual_rms / static_cast<double>(summary.samples));
    summary.slope_noise = std::sqrt(summary.slope_noise / static_cast<double>(summary.samples));
    summary.height_residual_rms = std::sqrt(summary.height_residual_rms /
                                            std::max(static_cast<double>(summary.heights), 1.0));
    summary.samples_skipped = labels_.size() - summary.samples;
    summary.cutoff_wavelength =
        cutoff_wavelength(area_of(whole_.aperture), summary.effective_parameters);
    warn_of_pieces();
    map_residuals();
  }

  void warn_of_pieces() {
    FitSummary& summary = whole_.summary;
    for (Warning& warning : summary.warnings) {
      if (warning.code == "creased") advise(warning, "check the labels, or mask that piece");
    }
    if (const auto slivers = std::ranges::count(labels_, kSliver); slivers > 0) {
      summary.warnings.push_back(
          {"slivers_left_out", fmt::format("slivers that are too small to fit hold {} of the "
                                           "samples; the one smooth fit stands in there",
                                           slivers)});
    }
    if (may_hide_steps_) {
      summary.warnings.push_back({"step_unseen",
                                  "some pieces meet with no jump in slope, and were joined without "
                                  "a step; if there is one, give a pin on each"});
    }
    if (loose_ > 0) {
      summary.warnings.push_back(
          {"disconnected",
           fmt::format("no crease joins {} of the pieces to one whose height is known, so theirs "
                       "was guessed by smooth continuation; give a pin on each",
                       loose_)});
    }
  }

  void map_residuals() {
    ResidualMap& map = whole_.residuals;
    const LabelGrid bins{
        samples_.domain, static_cast<size_t>(map.columns), map.rms.size() / map.columns, {}};
    std::vector<double> squares(map.rms.size()), weights(map.rms.size());
    for (size_t k = 0; k < fits_.size(); ++k) {
      for (const Sample& r :
           residuals_at(samples_, spline_of(pieces_->parts[k].fit.surface), fits_[k].members)) {
        squares[bins.pixel_at({r.x, r.y})] += r.squares();
        weights[bins.pixel_at({r.x, r.y})] += r.wx + r.wy;
      }
    }
    for (size_t bin = 0; bin < squares.size(); ++bin)
      map.rms[bin] = weights[bin] > 0 ? std::sqrt(squares[bin] / weights[bin]) : kNan;
  }

  const FitOptions& options_;
  Layout layout_;
  const SampleSet& samples_;
  Reconstruction whole_;
  std::vector<int> labels_;
  std::vector<std::string> names_;
  std::vector<PieceFit> fits_;
  std::shared_ptr<Pieces> pieces_ = std::make_shared<Pieces>();
  size_t loose_ = 0;
  bool may_hide_steps_ = false;
};

}  // namespace

Reconstruction fit_in_pieces(const Slopes& slopes, const FitOptions& options) {
  const Stopwatch watch;
  if (!options.tiles.of_sample.empty()) fail("give tiles or pieces, and not both");
  Reconstruction result = PiecewiseFit(slopes, options).run();
  result.summary.seconds = watch.seconds();
  return result;
}

}  // namespace sagfit::detail
