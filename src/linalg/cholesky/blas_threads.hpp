#pragma once

#include <mutex>

#include "support/fork_gate.hpp"

namespace sagfit::detail {

/// While it lives, CHOLMOD opens no OpenMP teams on this thread and OpenBLAS uses at most
/// `threads`. The host's settings are put back afterwards. An Error if OpenBLAS would have no room
/// to work.
class BlasThreads {
 public:
  explicit BlasThreads(int threads);
  ~BlasThreads();
  BlasThreads(const BlasThreads&) = delete;
  BlasThreads& operator=(const BlasThreads&) = delete;

 private:
  ForkDelay fork_delay_;
  std::unique_lock<std::mutex> turn_;
  int host_levels_, host_threads_;
};

}  // namespace sagfit::detail
