#include "support/parallel.hpp"

#include <omp.h>

#include <algorithm>
#include <atomic>
#include <exception>
#include <vector>

#include "support/fail.hpp"
#include "support/memory.hpp"
#include "support/thread_pool.hpp"

namespace sagfit::detail {

int usable_threads(int requested) {
  if (requested < 0) fail("threads is {}; give 0 for all cores, or a positive count", requested);
  if (must_run_alone() || omp_in_parallel() != 0) return 1;
  constexpr double kMostThreads = 256;  // each takes its own copy of some sums
  // A stack and a heap of its own take 72 MB.
  constexpr double kAddressSpacePerThread = 256e6;
  static const double most =
      std::clamp(address_space_bytes() / kAddressSpacePerThread, 1.0, kMostThreads);
  return std::min(requested > 0 ? requested : omp_get_max_threads(), static_cast<int>(most));
}

std::size_t slice_count(std::size_t items, std::size_t grain, int threads) {
  return std::clamp<std::size_t>(items / grain, 1, usable_threads(threads));
}

void for_each_slice(std::size_t items, std::size_t slices, const SliceWork& work) {
  if (slices == 1) {
    work(0, 0, items);
    return;
  }
  std::vector<std::exception_ptr> errors(slices);
  run_on_pool(slices, [&](std::size_t slice) {
    try {
      work(slice, items * slice / slices, items * (slice + 1) / slices);
    } catch (...) {
      errors[slice] = std::current_exception();
    }
  });
  for (const auto& error : errors) {
    if (error) std::rethrow_exception(error);
  }
}

void for_each_task(std::size_t count, int threads, const std::function<void(std::size_t)>& task) {
  std::atomic<std::size_t> next = 0;
  const std::size_t slices = slice_count(count, 1, threads);
  for_each_slice(slices, slices, [&](std::size_t, std::size_t, std::size_t) {
    for (std::size_t index = next++; index < count; index = next++) task(index);
  });
}

void run_together(int threads, std::initializer_list<std::function<void()>> tasks) {
  const bool is_shared = usable_threads(threads) > 1;
  for_each_task(tasks.size(), threads, [&](std::size_t index) {
    is_shared&& index == 0 ? run_with_help(*tasks.begin()) : tasks.begin()[index]();
  });
}

}  // namespace sagfit::detail
