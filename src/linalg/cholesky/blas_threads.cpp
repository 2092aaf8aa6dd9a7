#include "linalg/cholesky/blas_threads.hpp"

#include <dlfcn.h>
#include <omp.h>

#include <algorithm>
#include <mutex>

#include "support/fail.hpp"
#include "support/memory.hpp"

extern "C" void dpotrf_(const char*, const int*, double*, const int*, int*, std::size_t);

namespace sagfit::detail {
namespace {

template <class Function>
Function* find_symbol(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_DEFAULT, name));
}

// The pthread build of OpenBLAS has one count for the process, so concurrent fits share it.
// The BLAS is chosen when the program loads, so it can only be recognised at run time.
class PthreadPool {
 public:
  void enter(int threads) {
    if (!present_) return;
    const std::lock_guard lock(mutex_);
    if (users_++ == 0) host_count_ = get_count_();
    set_count_(users_ == 1 ? std::min(threads, host_count_) : 1);
  }

  void leave() {
    if (!present_) return;
    const std::lock_guard lock(mutex_);
    if (--users_ == 0) set_count_(host_count_);
  }

 private:
  static constexpr int kPthreadBuild = 1;
  int (*build_)() = find_symbol<int()>("openblas_get_parallel");
  int (*get_count_)() = find_symbol<int()>("openblas_get_num_threads");
  void (*set_count_)(int) = find_symbol<void(int)>("openblas_set_num_threads");
  bool present_ = build_ != nullptr && get_count_ != nullptr && set_count_ != nullptr &&
                  build_() == kPthreadBuild;
  std::mutex mutex_;
  int users_ = 0, host_count_ = 1;
};

PthreadPool& pool() {
  static PthreadPool instance;
  return instance;
}

// OpenBLAS maps a work space for each caller at a time and keeps it. If there is no room, it tries
// again for ever. So the first is claimed while there is known to be room.
void claim_work_space() {
  constexpr std::size_t kWorkSpace = std::size_t{136} << 20;  // its 128 MB, and some to spare
  static bool is_claimed = false;
  if (is_claimed) return;
  if (!can_map(kWorkSpace))
    fail(
        "there is not enough address space for OpenBLAS, which needs 128 MB more; raise `ulimit "
        "-v`, or use 69 spans or fewer");
  const int one = 1;
  int status = 0;
  double matrix = 1;
  dpotrf_("L", &one, &matrix, &one, &status, 1);
  is_claimed = true;
}

// Callers take turns if a second work space might not fit. So they must with the serial build,
// which gives wrong results if two call it at once.
std::unique_lock<std::mutex> turn_at_blas() {
  constexpr std::size_t kAmple = std::size_t{2} << 30;  // for several callers, and their factors
  static std::mutex mutex;
  static auto* const build = find_symbol<int()>("openblas_get_parallel");
  if (build == nullptr) return {};
  std::unique_lock turn(mutex);
  claim_work_space();
  if (build() != 0 && can_map(kAmple)) turn.unlock();
  return turn;
}

}  // namespace

BlasThreads::BlasThreads(int threads)
    : turn_(turn_at_blas()),
      host_levels_(omp_get_max_active_levels()),
      host_threads_(omp_get_max_threads()) {
  // The OpenMP build of OpenBLAS hangs without teams unless it is told to expect one thread.
  omp_set_num_threads(1);
  omp_set_max_active_levels(0);
  pool().enter(turn_.owns_lock() ? 1 : threads);
}

BlasThreads::~BlasThreads() {
  pool().leave();
  omp_set_max_active_levels(host_levels_);
  omp_set_num_threads(host_threads_);
}

}  // namespace sagfit::detail
