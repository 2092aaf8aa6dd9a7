#pragma once

#include <condition_variable>
#include <mutex>

namespace sagfit::detail {

/// Lets jobs run together while their estimates fit. A job that is too large runs alone.
class MemoryBudget {
 public:
  explicit MemoryBudget(double bytes) : free_(bytes) {}

  class Claim {
   public:
    explicit Claim(MemoryBudget& budget) : budget_(budget) {}
    Claim(const Claim&) = delete;
    Claim& operator=(const Claim&) = delete;
    ~Claim() {
      const std::lock_guard lock(budget_.mutex_);
      pause();
      budget_.free_ += held_;
    }

    /// Waits until the job may hold this much in all.
    void resize(double bytes) {
      std::unique_lock lock(budget_.mutex_);
      pause();
      budget_.changed_.wait(
          lock, [&] { return bytes - held_ <= budget_.free_ || budget_.running_ == 0; });
      budget_.free_ -= bytes - held_;
      held_ = bytes;
      is_running_ = true;
      ++budget_.running_;
    }

   private:
    void pause() {
      if (is_running_) --budget_.running_;
      is_running_ = false;
      budget_.changed_.notify_all();
    }

    MemoryBudget& budget_;
    double held_ = 0;
    bool is_running_ = false;
  };

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  double free_;
  int running_ = 0;
};

}  // namespace sagfit::detail
