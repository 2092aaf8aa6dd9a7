// Our own fits, plans and accumulators.

#include <fstream>

#include "measure.hpp"
#include "sagfit/accumulator.hpp"
#include "sagfit/plan.hpp"

namespace sagfit::bench {
namespace {

using simulated::kSquare;
using simulated::Samples;
using std::size_t;

// getrusage would also count the process that started this one.
double peak_bytes() {
  std::ifstream status("/proc/self/status");
  for (std::string word; status >> word && word != "VmHWM:";) {
  }
  double kibibytes = 0;
  status >> kibibytes;
  return 1024 * kibibytes;
}

void fresh_fit(State& state) {
  const Samples& samples = samples_of(state.range(0));
  const auto result =
      timed(state, [&] { return fit(samples.view(), plain_options(state.range(1))); });
  state.counters["error"] = samples.rms_error(result.surface);
}

void planned_fit(State& state) {
  const Samples& samples = samples_of(10000);
  const Plan plan(samples.view(), plain_options(64));
  const auto result = timed(state, [&] { return plan.fit(samples.dzdx, samples.dzdy); });
  state.counters["error"] = samples.rms_error(result.surface);
}

void accumulate(State& state) {
  const Samples& samples = samples_of(10000000);
  const auto spans = static_cast<int>(state.range(0));
  Accumulator accumulator(kSquare, {spans, spans});
  while (state.KeepRunning()) accumulator.add(samples.view(), static_cast<int>(state.range(1)));
  state.counters["error"] =
      samples_of(10000).rms_error(accumulator.solve({.smoothing = 0}).surface);
}

// This reports the peak memory, so the runner starts a process for it.
void stream(State& state) {
  constexpr size_t kChunk = 500000;
  const auto truth = [](simulated::Complex x, simulated::Complex y) {
    return x * x / 180.0 + 1e-5 * x * y * y * y;
  };
  std::vector<double> x(kChunk), y(kChunk), dzdx(kChunk), dzdy(kChunk);
  const auto result = timed(state, [&] {
    simulated::Random random(1);
    Accumulator accumulator(kSquare, {64, 64});
    while (accumulator.samples() < 1000000000) {
      for (size_t i = 0; i < kChunk; ++i) {
        x[i] = random.uniform(-25, 25);
        y[i] = random.uniform(-25, 25);
        dzdx[i] = x[i] / 90 + 1e-5 * y[i] * y[i] * y[i];
        dzdy[i] = 3e-5 * x[i] * y[i] * y[i];
      }
      accumulator.add({x, y, dzdx, dzdy});
    }
    return accumulator.solve({.smoothing = 0});
  });
  state.counters["error"] = simulated::scattered(truth, 1000).rms_error(result.surface);
  state.counters["peak_bytes"] = peak_bytes();
}

BENCHMARK(fresh_fit)->Name("fit")->Args({10000, 64})->Args({1000000, 64})->Args({10000000, 64});
BENCHMARK(fresh_fit)->Name("fit")->Args({100, 6})->Args({1000, 6})->Args({3000, 6});
BENCHMARK(planned_fit)->Name("plan");
BENCHMARK(accumulate)->Name("accumulate")->Args({64, 1})->Args({64, 2})->Args({256, 1});
BENCHMARK(stream)->Name("stream");

}  // namespace
}  // namespace sagfit::bench
