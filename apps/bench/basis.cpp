// Kim's comparison: the closed-form basis against the recursion, alone and inside a fit.

#include <numeric>

#include "basis/recursion.hpp"
#include "fit/select/model.hpp"
#include "measure.hpp"

namespace sagfit::bench {
namespace {

using namespace detail;
using std::size_t;

struct Local {
  size_t span;
  Four values, slopes;
};

template <bool Recursive>
Local local_basis(const CubicBasis& basis, double x) {
  const size_t span = basis.span_of(x);
  if constexpr (!Recursive) return {span, basis.piece(span).at<0>(x), basis.piece(span).at<1>(x)};
  Local local{span, {}, {}};
  for (size_t k = 0; k < 4; ++k) {
    local.values[k] = recursive_basis(basis.knots(), span + k, 3, x);
    local.slopes[k] = recursive_basis(basis.knots(), span + k, 3, x, 1);
  }
  return local;
}

template <bool Recursive>
void basis_alone(State& state) {
  const CubicBasis basis = CubicBasis::uniform(-25, 25, 10);
  const std::vector<double>& xs = samples_of(3000).x;
  std::vector<Local> results(xs.size());
  while (state.KeepRunning()) {
    for (size_t i = 0; i < xs.size(); ++i) results[i] = local_basis<Recursive>(basis, xs[i]);
    benchmark::DoNotOptimize(results.data());
    benchmark::ClobberMemory();
  }
  double error = 0;
  for (const Local& local : results) {
    error =
        std::max(error, std::abs(std::accumulate(local.values.begin(), local.values.end(), -1.0)));
  }
  state.counters["error"] = error;
}

// Sample by sample, as in the paper. Both use our solver, so that only the basis differs.
template <bool Recursive>
void basis_in_fit(State& state) {
  const simulated::Samples& samples = samples_of(state.range(0));
  const TensorBasis basis = uniform_basis(simulated::kSquare, {6, 6});
  const Model model = timed(state, [&] {
    StencilMatrix matrix(basis.x.size(), basis.y.size());
    std::vector<double> rhs(basis.size());
    for (size_t i = 0; i < samples.size(); ++i) {
      const Local u = local_basis<Recursive>(basis.x, samples.x[i]);
      const Local v = local_basis<Recursive>(basis.y, samples.y[i]);
      for (const auto& [row, slope] :
           {std::pair{BasisRow{u.span, v.span, u.slopes, v.values}, samples.dzdx[i]},
            {BasisRow{u.span, v.span, u.values, v.slopes}, samples.dzdy[i]}}) {
        add_outer_product(matrix, row, 1);
        basis.add_row(row, slope, rhs);
      }
    }
    return solve_model(
               {basis, RunMatrix(matrix, 1), std::move(rhs), {.equations = 2 * samples.size()}},
               {0.0}, false, 1)
        .model;
  });
  state.counters["error"] = samples.rms_error(Access::make<Surface>(model.spline));
}

BENCHMARK(basis_alone<false>)->Name("basis/closed");
BENCHMARK(basis_alone<true>)->Name("basis/recursive");
BENCHMARK(basis_in_fit<false>)->Name("small_fit/closed")->Arg(100)->Arg(1000)->Arg(3000);
BENCHMARK(basis_in_fit<true>)->Name("small_fit/recursive")->Arg(100)->Arg(1000)->Arg(3000);

}  // namespace
}  // namespace sagfit::bench
