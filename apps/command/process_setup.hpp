#pragma once

namespace sagfit::command {

/// Settings that suit a short process of our own, and that a library must leave to its host.
void set_up_process();

}  // namespace sagfit::command
