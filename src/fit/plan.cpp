#include "sagfit/plan.hpp"

#include "fit/frame_plan.hpp"
#include "fit/room_for_heights.hpp"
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

Reconstruction FramePlan::fit(std::span<const double> dzdx, std::span<const double> dzdy) const {
  const Stopwatch watch;
  const Problem given = chosen_.given.with_slopes({{}, {}, dzdx, dzdy});
  const Problem weighted = chosen_.weighted.with_slopes(given.samples.slopes);
  check_lengths(given.samples.slopes);
  for (std::size_t i = 0; i < example_.size(); ++i) {
    if (std::isfinite((example_.wx[i] > 0 ? dzdx[i] : 0) + (example_.wy[i] > 0 ? dzdy[i] : 0)))
      continue;
    fail_at(i,
            "a slope that the plan uses is NaN or infinite; make a new plan if the valid points "
            "change");
  }
  ChosenModel frame{given, weighted,
                    {},    chosen_.uneven_noise,
                    {},    {solve_again(chosen_.solved, chosen_.base, weighted), nullptr}};
  measure_residuals(weighted, frame.solved.model);
  const Model& example = chosen_.solved.model;
  Reconstruction result = builder_.build(
      frame, {.example_variance = example.totals.energy > 0 ? example.variance() : kInfinity});
  result.summary.seconds = watch.seconds();
  return result;
}

}  // namespace detail

struct Plan::Data : detail::FramePlan {
  Data(const Slopes& example, const FitOptions& options)
      : FramePlan(example, options, detail::model_request(options)) {}
};

Plan::Plan(const Slopes& example, const FitOptions& options) {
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

}  // namespace sagfit
