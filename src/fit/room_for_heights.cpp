#include "fit/room_for_heights.hpp"

#include "fit/base/model_choice.hpp"
#include "fit/heights/height_tie.hpp"
#include "fit/heights/island_steps.hpp"
#include "fit/samples/sampling.hpp"
#include "fit/select/fit_size.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

bool heights_disagree(const Layout& layout, const Problem& problem, const SolvedModel& solved) {
  const Model model = with_residuals(solved.model, problem);
  return HeightTie(layout.known, model, solved.system, steps_on(layout, model), problem.free_axis)
      .apply(model)
      .disagreement.has_value();
}

SolvedModel on_finer_spans(const Problem& problem, ModelRequest request, const Model& model,
                           Spans spans) {
  request.spans = spans;
  const double same =
      std::min(smoothing_on(spans, model.smoothing, model.spans()), most_smoothing(spans));
  SolvedModel solved = model.base || request.smoothing ? choose_model(problem, request)
                                                       : fit_on_spans(problem, spans, {same});
  solved.model.search = followed_by(model.search, solved.model.search);
  solved.model.search.stop = "known_heights";
  return solved;
}

SolvedModel room_for_steps(const Layout& layout, const Problem& problem,
                           const ModelRequest& request, SolvedModel solved) {
  // Beyond this many cells, or four to a sample, a gap is too narrow to be worth a step.
  constexpr double kAffordableCells = 640.0 * 640.0;
  const double most =
      std::min(request.most_cells,
               std::max(kAffordableCells, square(kBeyondSamples) * cells(problem.supported)));
  Spans spans = solved.model.spans();
  while (!island_steps(layout.known, layout.footprint, layout.problem.samples,
                       uniform_basis(problem.samples.domain, spans))) {
    spans = {2 * spans.x, 2 * spans.y};
    if (cells(spans) > most || fit_bytes(spans, Stencil::varying) > memory_limit_bytes() / 2)
      return solved;
  }
  if (spans == solved.model.spans() ||
      (cells(spans) > kQuickCells && !heights_disagree(layout, problem, solved))) {
    return solved;
  }
  return on_finer_spans(problem, request, solved.model, spans);
}

SolvedModel room_along_free_axis(const Layout& layout, const Problem& problem,
                                 const ModelRequest& request, SolvedModel solved) {
  const Model& model = solved.model;
  const Spans most = limit_cells(problem.supported, kQuickCells);
  const Spans spans{std::max(most.x, model.spans().x), std::max(most.y, model.spans().y)};
  if (spans == model.spans() || !heights_disagree(layout, problem, solved)) return solved;
  return on_finer_spans(problem, request, model, spans);
}

}  // namespace

SolvedModel make_room_for_heights(const Layout& layout, const Problem& problem,
                                  const ModelRequest& request, SolvedModel solved) {
  if (request.spans) return solved;
  if (problem.free_axis) solved = room_along_free_axis(layout, problem, request, std::move(solved));
  if (layout.footprint.islands() < 2) return solved;
  return room_for_steps(layout, problem, request, std::move(solved));
}

LabelGrid steps_on(const Layout& layout, const Model& model) {
  return island_steps(layout.known, layout.footprint, layout.problem.samples, model.spline.basis)
      .value_or(LabelGrid{});
}

}  // namespace sagfit::detail
