#include "sagfit/plan.hpp"

#include "fit/piecewise_fit.hpp"
#include "fit/plan/frame_plan.hpp"
#include "fit/room_for_heights.hpp"
#include "support/fork_gate.hpp"
#include "support/parallel.hpp"
#include "support/stopwatch.hpp"

namespace sagfit {
namespace detail {
namespace {

SampleCopy copy_all(const Slopes& example, const FitOptions& options) {
  check_lengths(example);
  SampleCopy copy;
  for (std::size_t i = 0; i < example.x.size(); ++i) {
    Sample s{};
    const bool is_usable = read_sample(example, i, options.domain.value_or(kWholePlane), s);
    copy.push_back(is_usable ? s : Sample{s.x, s.y, 0, 0, 0, 0});
  }
  return copy;
}

ModelRequest for_any_frame(ModelRequest request) {
  request.tails = Tails::left_alone;
  return request;
}

}  // namespace

FramePlan::FramePlan(const Slopes& example, const FitOptions& options, const ModelRequest& request)
    : example_(copy_all(example, options)),
      layout_(lay_out(example_.view(), options)),
      chosen_(choose_model(layout_, for_any_frame(request))),
      builder_(layout_.known, layout_.footprint, chosen_.solved.model, chosen_.solved.system,
               options.unit, steps_on(layout_, chosen_.solved.model)) {
  // Frames may come on any thread, and after the caller's function is gone.
  chosen_.given.progress = chosen_.weighted.progress = layout_.problem.progress = nullptr;
}

void FramePlan::check_frame(std::span<const double> dzdx, std::span<const double> dzdy) const {
  for (std::size_t i = 0; i < example_.size(); ++i) {
    if (std::isfinite((example_.wx[i] > 0 ? dzdx[i] : 0) + (example_.wy[i] > 0 ? dzdy[i] : 0)))
      continue;
    fail_at(i,
            "a slope that the plan uses is NaN or infinite; make a new plan if the valid points "
            "change");
  }
}

const LinearMap* FramePlan::linear_map() const {
  if (!has_tried_map_) {
    const ForkDelay fork_delay;
    const std::lock_guard lock(map_mutex_);
    if (!has_tried_map_) map_ = LinearMap::of(chosen_, layout_.known.pins);
    has_tried_map_ = true;
  }
  return map_.get();
}

void FramePlan::coefficients(std::span<const double> dzdx, std::span<const double> dzdy,
                             std::span<double> coefficients) const {
  const std::size_t count = example_.size(), frames = dzdx.size() / count, size = basis().size();
  if (dzdx.size() % count != 0)
    fail("dzdx has {} values, which is no whole number of frames of {}", dzdx.size(), count);
  require_length("dzdy", dzdy.size(), dzdx.size());
  require_length("the coefficients", coefficients.size(), frames * size);
  const LinearMap* map = linear_map();
  const auto fit_frames = [&](std::size_t, std::size_t begin, std::size_t end) {
    for (std::size_t frame = begin; frame < end; ++frame) {
      const Slopes own{
          {}, {}, dzdx.subspan(frame * count, count), dzdy.subspan(frame * count, count)};
      const std::span<double> target = coefficients.subspan(frame * size, size);
      try {
        check_frame(own.dzdx, own.dzdy);
        if (map != nullptr) {
          map->apply(own.dzdx, own.dzdy, target);
          continue;
        }
        const Model model =
            solve_again(chosen_.solved, chosen_.base, chosen_.weighted.with_slopes(own));
        std::ranges::copy(builder_.tied(model).coefficients, target.begin());
      } catch (const SampleError& error) {
        if (frames == 1) throw;
        fail_at(error.index(), "in frame {} (counted from 0), {}", frame, error.cause());
      }
    }
  };
  const std::size_t slices =
      slice_count(frames, 1 + kSamplesPerThread / count / 4, layout_.problem.samples.threads);
  slices == 1 ? fit_frames(0, 0, frames) : for_each_slice(frames, slices, fit_frames);
}

Reconstruction FramePlan::fit(std::span<const double> dzdx, std::span<const double> dzdy) const {
  const Stopwatch watch;
  return finish(solve(dzdx, dzdy), watch);
}

std::optional<Reconstruction> FramePlan::fit_if_alike(std::span<const double> dzdx,
                                                      std::span<const double> dzdy) const {
  constexpr double kRougher = 1.2, kQuieter = 0.5;  // in variance: the error then grows by a tenth
  const Stopwatch watch;
  const ChosenModel frame = solve(dzdx, dzdy);
  const Model &own = frame.solved.model, &example = chosen_.solved.model;
  const bool is_alike =
      own.variance() <= kRougher * example.variance() &&
      own.variance() >= kQuieter * example.variance() &&
      own.residuals->missed_detail.share <= 2 * example.residuals->missed_detail.share;
  return is_alike ? std::optional(finish(frame, watch)) : std::nullopt;
}

ChosenModel FramePlan::solve(std::span<const double> dzdx, std::span<const double> dzdy) const {
  const Problem given = chosen_.given.with_slopes({{}, {}, dzdx, dzdy});
  const Problem weighted = chosen_.weighted.with_slopes(given.samples.slopes);
  check_lengths(given.samples.slopes);
  check_frame(dzdx, dzdy);
  ChosenModel frame{given, weighted,
                    {},    chosen_.uneven_noise,
                    {},    {solve_again(chosen_.solved, chosen_.base, weighted), nullptr}};
  measure_residuals(weighted, frame.solved.model);
  return frame;
}

Reconstruction FramePlan::finish(const ChosenModel& frame, const Stopwatch& watch) const {
  const Model& example = chosen_.solved.model;
  Reconstruction result = builder_.build(
      frame,
      diagnose(frame, layout_.known,
               {.example_variance = example.totals.energy > 0 ? example.variance() : kInfinity}));
  result.summary.seconds = watch.seconds();
  return result;
}

}  // namespace detail

struct Plan::Data : detail::FramePlan {
  Data(const Slopes& example, const FitOptions& options)
      : FramePlan(example, options, detail::model_request(options)) {}
};

Plan::Plan(const Slopes& example, const FitOptions& options) {
  if (!options.tiles.of_sample.empty()) detail::fail("a plan cannot stitch tiles; use a fit");
  if (detail::asks_for_pieces(options)) detail::fail("a plan cannot fit pieces; use a fit");
  if (options.robust || !options.heights.x.empty()) {
    detail::fail(
        "a plan cannot be robust or take heights, since each frame would need a new factorisation");
  }
  if (!example.dzdx.empty() || !example.dzdy.empty()) {
    data_ = std::make_shared<const Data>(example, options);
    return;
  }
  if (!options.spans || !options.smoothing) {
    detail::fail("a plan needs example slopes to choose from, or both the spans and the smoothing");
  }
  const std::vector<double> flat(example.x.size());
  data_ = std::make_shared<const Data>(
      Slopes{example.x, example.y, flat, flat, example.wx, example.wy}, options);
}

Reconstruction Plan::fit(std::span<const double> dzdx, std::span<const double> dzdy) const {
  return data_->fit(dzdx, dzdy);
}

void Plan::coefficients(std::span<const double> dzdx, std::span<const double> dzdy,
                        std::span<double> coefficients) const {
  data_->coefficients(dzdx, dzdy, coefficients);
}

std::size_t Plan::coefficient_count() const {
  return data_->basis().size();
}

std::span<const double> Plan::knots_x() const {
  return data_->basis().x.knots();
}

std::span<const double> Plan::knots_y() const {
  return data_->basis().y.knots();
}

}  // namespace sagfit
