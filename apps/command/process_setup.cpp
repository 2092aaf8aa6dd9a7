#include "process_setup.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>
#include <cstdlib>
#include <memory>
#include <thread>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace sagfit::command {
namespace {

// The first touch of a small page costs more than a fit's arithmetic on it. So the heap starts as
// one stretch of huge pages, which is used again and again.
void keep_heap() {
#ifdef __GLIBC__
  constexpr int kHeap = 256 << 20;  // address space, which takes no memory until it is used
  constexpr std::size_t kHugePage = 2 << 20;
  rlimit limit{};
  for (const auto kind : {RLIMIT_AS, RLIMIT_DATA}) {
    if (getrlimit(kind, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY) return;
  }
  mallopt(M_MMAP_MAX, 0);
  constexpr unsigned kFewCores = 4;  // more would queue for one heap
  if (std::thread::hardware_concurrency() <= kFewCores) mallopt(M_ARENA_MAX, 1);
  mallopt(M_TRIM_THRESHOLD, 2 * kHeap);
  mallopt(M_TOP_PAD, kHeap);
  void* start = sbrk(0);
  void* volatile block = std::malloc(kHugePage);  // more than is free, so the heap grows
  if (block == nullptr) mallopt(M_TOP_PAD, 0);    // the system promises no memory ahead of its use
  std::size_t bytes = static_cast<char*>(sbrk(0)) - static_cast<char*>(start);
  if (std::align(kHugePage, kHugePage, start, bytes) != nullptr)
    madvise(start, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
  std::free(block);
#endif
}

// OpenBLAS starts threads that spin for a tenth of a second. It starts them anew if it needs them.
void stop_idle_blas_threads() {
  if (void* stop = dlsym(RTLD_DEFAULT, "blas_thread_shutdown_"))
    reinterpret_cast<int (*)()>(stop)();
}

}  // namespace

void set_up_process() {
  // A limit on file size is then an error like a full disk, and not a crash.
  std::signal(SIGXFSZ, SIG_IGN);
  keep_heap();
  stop_idle_blas_threads();
}

}  // namespace sagfit::command
