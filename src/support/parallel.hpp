#pragma once

#include <cstddef>
#include <functional>
#include <initializer_list>

namespace sagfit::detail {

/// How many threads to use: 0 asks for OpenMP's default. One inside a host's parallel region.
int usable_threads(int requested);

/// The number of slices worth making when each should hold at least `grain` items.
std::size_t slice_count(std::size_t items, std::size_t grain, int threads);

using SliceWork = std::function<void(std::size_t slice, std::size_t begin, std::size_t end)>;

/// Shares contiguous slices among threads. Rethrows the error of the first failed slice.
void for_each_slice(std::size_t items, std::size_t slices, const SliceWork& work);

/// For tasks of unlike lengths, which are begun in their order.
void for_each_task(std::size_t count, int threads, const std::function<void(std::size_t)>& task);
/// The first should be the longest: threads that are done with the others help it.
void run_together(int threads, std::initializer_list<std::function<void()>> tasks);

}  // namespace sagfit::detail
