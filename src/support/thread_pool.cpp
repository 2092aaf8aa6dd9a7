#include "support/thread_pool.hpp"

#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

namespace sagfit::detail {
namespace {

// OpenMP's waits spin for milliseconds, and a library cannot change that without changing its
// host's. These give up the core at once, and soon sleep.

thread_local bool is_in_task = false;
std::atomic<bool> is_forked_child{false};
const int kForkHandler = pthread_atfork(nullptr, nullptr, [] { is_forked_child = true; });

template <class Test>
void yield_until(const Test& is_met) {
  constexpr std::chrono::microseconds kAwake{500};  // bridges the serial steps of an iteration
  const auto end = std::chrono::steady_clock::now() + kAwake;
  while (!is_met() && std::chrono::steady_clock::now() < end) std::this_thread::yield();
}

class ThreadPool {
 public:
  void run(std::size_t count, const std::function<void(std::size_t)>& task) {
    Job job{task, count};
    std::unique_lock lock(mutex_);
    hire(count - 1);
    open_.push_back(&job);
    has_work_ = true;
    posted_.notify_all();
    while (job.begun < count) work_on(job, lock);
    const auto is_done = [&] { return job.ended == count; };
    lock.unlock();
    yield_until(is_done);
    lock.lock();
    ended_.wait(lock, is_done);
  }

  // Callers then do all of their own work.
  void dismiss() {
    std::unique_lock lock(mutex_);
    is_dismissed_ = true;
    posted_.notify_all();
    lock.unlock();
    for (std::thread& worker : workers_) worker.join();
  }

 private:
  struct Job {
    const std::function<void(std::size_t)>& task;
    std::size_t count, begun = 0;
    std::atomic<std::size_t> ended = 0;
  };

  void hire(std::size_t wanted) {
    try {
      while (!is_dismissed_ && workers_.size() < wanted) workers_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      // Fewer threads do the same work.
    }
  }

  void work_on(Job& job, std::unique_lock<std::mutex>& lock) {
    const std::size_t index = job.begun++;
    if (job.begun == job.count) std::erase(open_, &job);
    has_work_ = !open_.empty();
    lock.unlock();
    const bool was_in_task = std::exchange(is_in_task, true);
    job.task(index);
    is_in_task = was_in_task;
    lock.lock();
    if (++job.ended == job.count) ended_.notify_all();
  }

  void serve() {
    while (true) {
      yield_until([&] { return has_work_.load(); });
      std::unique_lock lock(mutex_);
      if (open_.empty() && !is_dismissed_) posted_.wait(lock);
      if (is_dismissed_) return;
      if (!open_.empty()) work_on(*open_.front(), lock);
    }
  }

  std::mutex mutex_;
  std::condition_variable posted_, ended_;
  std::vector<Job*> open_;
  std::atomic<bool> has_work_ = false;
  std::vector<std::thread> workers_;
  bool is_dismissed_ = false;
};

// The workers must be gone before a plug-in's code is unloaded. The pool itself is never freed,
// since other threads may still call it while the process ends.
struct PoolKeeper {
  ThreadPool* pool = new ThreadPool;

  ~PoolKeeper() {
    if (!is_forked_child) pool->dismiss();
  }
};

}  // namespace

void run_on_pool(std::size_t count, const std::function<void(std::size_t)>& task) {
  if (must_run_alone()) {
    for (std::size_t index = 0; index < count; ++index) task(index);
    return;
  }
  static ThreadPool& pool = []() -> ThreadPool& {
    static const PoolKeeper keeper;
    return *keeper.pool;
  }();
  pool.run(count, task);
}

void run_with_help(const std::function<void()>& task) {
  struct Restore {
    bool was_in_task = std::exchange(is_in_task, false);
    ~Restore() { is_in_task = was_in_task; }
  } const restore;
  task();
}

bool must_run_alone() {
  return kForkHandler != 0 || is_forked_child || is_in_task;
}

}  // namespace sagfit::detail
