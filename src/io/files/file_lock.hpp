#pragma once

#include <filesystem>

namespace sagfit::detail {

/// An advisory lock on a file or a folder. Where the file system has none, it does nothing.
class FileLock {
 public:
  enum class Kind { shared_if_free, exclusive };

  FileLock() = default;
  /// An exclusive lock waits for its turn.
  FileLock(const std::filesystem::path& path, Kind kind);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

  /// Whether a shared lock was refused, because another holder has an exclusive one.
  bool is_contested() const { return is_contested_; }

 private:
  int descriptor_ = -1;
  bool is_contested_ = false;
};

}  // namespace sagfit::detail
