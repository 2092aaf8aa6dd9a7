#pragma once

#include <cstddef>
#include <functional>

namespace sagfit::detail {

/// Calls task(k) for each k below `count`, and returns when all are done. The caller takes task 0,
/// and then any that no worker has begun, so a busy machine never makes it wait for a core.
/// The tasks must not throw or wait for each other.
void run_on_pool(std::size_t count, const std::function<void(std::size_t)>& task);

/// Inside such a task, lets this part of it offer work to whichever thread falls idle.
void run_with_help(const std::function<void()>& task);

/// Whether this thread is running such a task, or is in a forked child, which has no workers.
bool must_run_alone();

}  // namespace sagfit::detail
