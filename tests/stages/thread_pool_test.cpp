#include "support/thread_pool.hpp"

#include <atomic>
#include <future>

#include "support.hpp"
#include "support/parallel.hpp"

namespace sagfit::test {
namespace {

using namespace detail;

TEST(ThreadPool, RunsEachTaskOnceForManyCallersAndNestsOnOneThread) {
  const auto caller = [] {
    for (size_t round = 0; round < 300; ++round) {
      std::vector<int> runs(1 + round % 7);
      run_on_pool(runs.size(),
                  [&](size_t k) { run_on_pool(2, [&](size_t) { runs[k] += usable_threads(4); }); });
      EXPECT_THAT(runs, testing::Each(2));
    }
  };
  std::vector<std::future<void>> callers(4);
  for (auto& one : callers) one = std::async(std::launch::async, caller);
  for (auto& one : callers) one.get();
  EXPECT_FALSE(must_run_alone());
}

TEST(ThreadPool, PassesOnAnErrorOnceAllTasksHaveEnded) {
  std::atomic<int> ended = 0;
  EXPECT_ERROR(for_each_slice(5, 5,
                              [&](size_t slice, size_t, size_t) {
                                ++ended;
                                if (slice >= 2) throw Error("slice " + std::to_string(slice));
                              }),
               "slice 2");
  EXPECT_EQ(ended, 5);
}

}  // namespace
}  // namespace sagfit::test
