#include "process_setup.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <memory>
#include <span>
#include <system_error>
#include <thread>

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace sagfit::command {
namespace {

constexpr std::size_t kHugePage = 2 << 20;
std::span<char> huge_heap;

// The first touch of a small page costs more than a fit's arithmetic on it. So the heap starts as
// one stretch of huge pages, which is used again and again.
void keep_heap() {
#ifdef __GLIBC__
  constexpr int kHeap = 512 << 20;  // address space, which takes no memory until it is used
  rlimit limit{};
  for (const auto kind : {RLIMIT_AS, RLIMIT_DATA}) {
    if (getrlimit(kind, &limit) != 0 || limit.rlim_cur != RLIM_INFINITY) return;
  }
  mallopt(M_MMAP_MAX, 0);
  constexpr unsigned kFewCores = 4;  // more would queue for one heap
  if (std::thread::hardware_concurrency() <= kFewCores) mallopt(M_ARENA_MAX, 1);
  mallopt(M_TRIM_THRESHOLD, kHeap + kHeap / 2);
  mallopt(M_TOP_PAD, kHeap);
  void* start = sbrk(0);
  void* volatile block = std::malloc(kHugePage);  // more than is free, so the heap grows
  if (block == nullptr) mallopt(M_TOP_PAD, 0);    // the system promises no memory ahead of its use
  std::size_t bytes = static_cast<char*>(sbrk(0)) - static_cast<char*>(start);
  if (std::align(kHugePage, kHugePage, start, bytes) != nullptr) {
    huge_heap = {static_cast<char*>(start), bytes / kHugePage * kHugePage};
    madvise(start, huge_heap.size(), MADV_HUGEPAGE);
  }
  std::free(block);
#endif
}

// OpenBLAS starts threads that spin for a tenth of a second. It starts them anew if it needs them.
void stop_idle_blas_threads() {
  if (void* stop = dlsym(RTLD_DEFAULT, "blas_thread_shutdown_"))
    reinterpret_cast<int (*)()>(stop)();
}

}  // namespace

void clear_heap_ahead([[maybe_unused]] std::size_t bytes) {
#ifdef MADV_POPULATE_WRITE
  if (huge_heap.empty() || std::thread::hardware_concurrency() < 2) return;
  try {
    std::thread([pages = std::min(bytes, huge_heap.size()) / kHugePage] {
      for (std::size_t k = 1; k < pages; ++k)
        madvise(&huge_heap[k * kHugePage], kHugePage, MADV_POPULATE_WRITE);
    }).detach();
  } catch (const std::system_error&) {
    // The pages are then cleared when they are first used.
  }
#endif
}

void set_up_process() {
  // A limit on file size is then an error like a full disk, and not a crash.
  std::signal(SIGXFSZ, SIG_IGN);
  keep_heap();
  stop_idle_blas_threads();
}

}  // namespace sagfit::command
