#include "io/files/file_lock.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

namespace sagfit::detail {

FileLock::FileLock(const std::filesystem::path& path, Kind kind)
    : descriptor_(open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK)) {
  const int operation = kind == Kind::exclusive ? LOCK_EX : LOCK_SH | LOCK_NB;
  while (descriptor_ >= 0 && flock(descriptor_, operation) != 0) {
    is_contested_ = errno == EWOULDBLOCK;
    if (errno != EINTR) break;
  }
}

// A forked child shares the lock, and would keep it if it were only closed.
FileLock::~FileLock() {
  if (descriptor_ < 0) return;
  flock(descriptor_, LOCK_UN);
  close(descriptor_);
}

}  // namespace sagfit::detail
