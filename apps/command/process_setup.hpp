#pragma once

#include <cstddef>

namespace sagfit::command {

/// Settings that suit a short process of our own, and that a library must leave to its host.
void set_up_process();

/// Has a core that would be idle clear the first pages of the heap, before they are needed.
void clear_heap_ahead(std::size_t bytes);

}  // namespace sagfit::command
