#include "sagfit/plan.hpp"

#include "fit/frame_plan.hpp"
#include "fit/room_for_heights.hpp"
#include "support/stopwatch.hpp"

namespace sagfit {
namespace detail {

using std::size_t;

FramePlan::FramePlan(const Slopes& example, const FitOptions& options, const ModelRequest& request)
    : x_(example.x.begin(), example.x.end()),
      y_(example.y.begin(), example.y.end()),
      wx_(x_.size()),
      wy_(x_.size()),
      layout_(lay_out(example, options)),
      example_(make_room_for_heights(layout_, layout_.problem, request,
                                     choose_model(layout_.problem, request))),
      finisher_(layout_.known, layout_.footprint, example_.model, example_.system, options.unit,
                steps_on(layout_, example_.model)) {
  Sample s{};
  for (size_t i = 0; i < x_.size(); ++i) {
    if (!layout_.problem.samples.read(i, s)) continue;
    wx_[i] = s.wx;
    wy_[i] = s.wy;
  }
  layout_.problem.samples.slopes = {x_, y_, {}, {}, wx_, wy_};
}

Reconstruction FramePlan::fit(std::span<const double> dzdx, std::span<const double> dzdy) const {
  const Stopwatch watch;
  Problem problem = layout_.problem;
  problem.samples.slopes.dzdx = dzdx;
  problem.samples.slopes.dzdy = dzdy;
  check_lengths(problem.samples.slopes);

  for (size_t i = 0; i < x_.size(); ++i) {
    if (std::isfinite((wx_[i] > 0 ? dzdx[i] : 0) + (wy_[i] > 0 ? dzdy[i] : 0))) continue;
    fail_at(i,
            "a slope that the plan uses is NaN or infinite; make a new plan if the valid points "
            "change");
  }
  Model model = solve_again(example_, problem.samples);
  const Neighbours neighbours(problem.samples, problem.usable);
  Reconstruction result =
      finisher_.reconstruct(with_residuals(std::move(model), problem), problem, &neighbours);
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
