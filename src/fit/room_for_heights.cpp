#include "fit/room_for_heights.hpp"

#include "fit/heights/height_tie.hpp"
#include "fit/heights/island_steps.hpp"
#include "fit/samples/sampling.hpp"
#include "fit/select/fit_size.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

bool heights_disagree(const Layout& layout, const SolvedModel& solved) {
  const Model& model = solved.model;
  return HeightTie(layout.known, model, solved.system, steps_on(layout, model),
                   layout.problem.free_axis)
      .apply(model)
      .disagreement.has_value();
}

Spans spans_for_steps(const Layout& layout, const SplineRequest& request,
                      const SolvedModel& solved) {
  const Problem& problem = layout.problem;
  // Beyond this many cells, or four to a sample, a gap is too narrow to be worth a step.
  const double most =
      std::min(request.most_cells,
               std::max(kFactoredCells, square(kBeyondSamples) * cells(problem.supported)));
  const Spans own = solved.model.spans();
  Spans spans = own;
  while (!island_steps(layout.known, layout.footprint, problem.samples,
                       uniform_basis(problem.samples.domain, spans))) {
    spans = {2 * spans.x, 2 * spans.y};
    if (cells(spans) > most || fit_bytes(spans, Stencil::varying) > memory_limit_bytes() / 2)
      return own;
  }
  return spans == own || cells(spans) <= kQuickCells || heights_disagree(layout, solved) ? spans
                                                                                         : own;
}

Spans spans_along_free_axis(const Layout& layout, const SolvedModel& solved) {
  const Spans own = solved.model.spans(), most = limit_cells(layout.problem.supported, kQuickCells);
  const Spans spans{std::max(most.x, own.x), std::max(most.y, own.y)};
  return spans != own && heights_disagree(layout, solved) ? spans : own;
}

}  // namespace

SolvedModel make_room_for_heights(const Layout& layout, const SplineRequest& request,
                                  SolvedModel solved,
                                  const std::function<SolvedModel(const SplineRequest&)>& refit) {
  const auto move_to = [&](Spans spans) {
    const Model& model = solved.model;
    if (spans == model.spans()) return;
    const double same = smoothing_on(layout.problem, spans, model.smoothing, model.spans());
    SolvedModel finer = refit(
        {spans,
         request.smoothing.value_or(model.base ? same : std::min(same, most_smoothing(spans)))});
    finer.model.follow(model);
    finer.model.stop = SpanStop::known_heights;
    solved = std::move(finer);
  };
  if (request.spans) return solved;
  if (layout.problem.free_axis) move_to(spans_along_free_axis(layout, solved));
  if (layout.footprint.islands() > 1) move_to(spans_for_steps(layout, request, solved));
  return solved;
}

LabelGrid steps_on(const Layout& layout, const Model& model) {
  return island_steps(layout.known, layout.footprint, layout.problem.samples, model.spline.basis)
      .value_or(LabelGrid{});
}

}  // namespace sagfit::detail
