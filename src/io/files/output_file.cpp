#include "io/files/output_file.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <random>
#include <system_error>

#include "io/encodings/number_text.hpp"
#include "support/fail.hpp"
#include "support/parallel.hpp"

namespace sagfit::detail {

namespace fs = std::filesystem;

OutputFile::OutputFile(const fs::path& path) : shown_(path), target_(path) {
  struct stat status {};
  const bool exists = path != "-" && stat(path.c_str(), &status) == 0;
  if (exists && S_ISDIR(status.st_mode)) fail("{}: cannot write it: it is a folder", path.string());
  is_stream_ = path == "-" || (exists && !S_ISREG(status.st_mode));
  if (is_stream_) {
    if (path == "-") shown_ = "standard output";
    descriptor_ = path == "-" ? dup(STDOUT_FILENO) : open(path.c_str(), O_WRONLY | O_CLOEXEC);
    if (descriptor_ < 0) fail_with_errno();
    return;
  }
  if (exists && access(path.c_str(), W_OK) != 0) fail_with_errno();
  // Through a symbolic link, it is the file behind the link that is replaced.
  if (exists) target_ = fs::canonical(path);
  open_beside_target();
  if (exists) fchmod(descriptor_, status.st_mode & 0777);
}

// A file with no name leaves nothing behind even after a kill. Not every file system has those.
void OutputFile::open_beside_target() {
  const fs::path folder = target_.has_parent_path() ? target_.parent_path() : ".";
  temporary_ = folder / fmt::format(".sagfit-{}-{:08x}.part", getpid(), std::random_device()());
#ifdef O_TMPFILE
  if (access("/proc/self/fd", X_OK) == 0) {
    descriptor_ = open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    if (descriptor_ >= 0) return;
  }
#endif
  descriptor_ = open(temporary_.c_str(), O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail_with_errno();
  has_temporary_name_ = true;
}

OutputFile::~OutputFile() {
  close(descriptor_);
  if (has_temporary_name_) unlink(temporary_.c_str());
}

void OutputFile::fail_with_errno() const {
  const int code = errno;
  fail("{}: cannot write it: {}", shown_.string(),
       code == ENOENT ? "its folder does not exist" : std::generic_category().message(code));
}

void OutputFile::send(std::string_view bytes) {
  constexpr std::size_t kPiece = 2 << 20;  // the disk takes one while the next is copied
  while (!bytes.empty()) {
    const ssize_t sent = ::write(descriptor_, bytes.data(), std::min(bytes.size(), kPiece));
    if (sent < 0 && errno != EINTR) fail_with_errno();
    if (sent > 0) bytes.remove_prefix(static_cast<std::size_t>(sent));
#ifdef SYNC_FILE_RANGE_WRITE
    if (!bytes.empty()) sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE);
#endif
  }
}

void OutputFile::flush() {
  send({buffer_.data(), buffer_.size()});
  buffer_.clear();
}

void OutputFile::write(std::string_view bytes) {
  if (buffer_.size() + bytes.size() <= kBufferBytes) {
    buffer_.append(bytes);
    return;
  }
  flush();
  send(bytes);
}

void OutputFile::write_row(std::span<const double> values, char separator, char end) {
  append_row(buffer_, values, separator, end);
  if (buffer_.size() > kBufferBytes) flush();
}

void OutputFile::write_parts(std::size_t count,
                             const std::function<void(std::size_t, std::string&)>& append) {
  constexpr std::size_t kPartsPerThread = 16;  // at a time: a few megabytes of a wide grid
  std::vector<std::string> texts(slice_count(count, kPartsPerThread, 0));
  for (std::size_t first = 0; first < count; first += kPartsPerThread * texts.size()) {
    for_each_slice(std::min(kPartsPerThread * texts.size(), count - first), texts.size(),
                   [&](std::size_t slice, std::size_t begin, std::size_t end) {
                     // Neighbouring strings would share a cache line.
                     std::string text = std::move(texts[slice]);
                     text.clear();
                     for (std::size_t part = begin; part < end; ++part) append(first + part, text);
                     texts[slice] = std::move(text);
                   });
    for (const std::string& text : texts) write(text);
  }
}

void OutputFile::commit() {
  flush();
  if (is_stream_) return;
  if (fsync(descriptor_) != 0 && errno != EINVAL) fail_with_errno();
  if (!has_temporary_name_) {
    const std::string self = fmt::format("/proc/self/fd/{}", descriptor_);
    if (linkat(AT_FDCWD, self.c_str(), AT_FDCWD, temporary_.c_str(), AT_SYMLINK_FOLLOW) != 0) {
      fail_with_errno();
    }
    has_temporary_name_ = true;
  }
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) fail_with_errno();
  has_temporary_name_ = false;
}

void check_output(const fs::path& output, const std::vector<fs::path>& inputs) {
  std::error_code ignored;
  if (output.empty() || output == "-" || fs::is_other(output, ignored)) return;
  for (const auto& input : inputs) {
    if (fs::equivalent(output, input, ignored)) {
      fail("{}: it is an input, and would be overwritten; name another output", output.string());
    }
  }
  const OutputFile trial(output);
}

void write_file(const fs::path& path, std::string_view bytes) {
  OutputFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace sagfit::detail
