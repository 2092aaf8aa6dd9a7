#include "io/files/input_file.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "io/encodings/inflate.hpp"
#include "io/files/limits.hpp"

namespace sagfit::detail {

using std::size_t;

InputFile::InputFile(const std::filesystem::path& path) : path_(path) {
  std::shared_ptr<std::FILE> stream(stdin, [](std::FILE*) {});
  if (path != "-") {
    std::FILE* opened = std::fopen(path.c_str(), "rbe");
    if (opened == nullptr) fail("cannot open it: {}", std::generic_category().message(errno));
    stream = {opened, [](std::FILE* file) { std::fclose(file); }};
    struct stat status {};
    fstat(fileno(opened), &status);
    if (S_ISDIR(status.st_mode)) fail("it is a folder, and a file is needed");
    can_reopen_ = S_ISREG(status.st_mode);
    if (can_reopen_) size_ = static_cast<size_t>(status.st_size);
  }
  source_ = [stream](char* target, size_t count) {
    const size_t got = std::fread(target, 1, count, stream.get());
    if (std::ferror(stream.get()) != 0)
      fail("cannot read it: {}", std::generic_category().message(errno));
    return got;
  };
  read_head();
  if (!head_.starts_with("\x1F\x8B")) return;
  const auto taken = std::make_shared<size_t>();
  const ByteSource unpacked =
      inflated([packed = std::make_shared<InputFile>(*this), taken](char* target, size_t count) {
        const size_t got = packed->read(target, count);
        *taken += got;
        return got;
      });
  source_ = [unpacked, taken, given = std::make_shared<size_t>()](char* target, size_t count) {
    const size_t got = unpacked(target, count);
    if ((*given += got) > kLargestAtAnyPacking && *given > kTightestPacking * *taken)
      fail(
          "it unpacks to over {} MiB and {} times its size, which no measurement does; unpack it "
          "first",
          kLargestAtAnyPacking >> 20, kTightestPacking);
    return got;
  };
  is_gzipped_ = true;
  size_.reset();
  read_head();
}

InputFile::InputFile(ByteSource source, std::optional<size_t> size)
    : source_(std::move(source)), size_(size) {
  read_head();
}

InputFile InputFile::of_bytes(std::string_view bytes) {
  return {[bytes](char* target, size_t count) mutable {
            const size_t got = bytes.copy(target, count);
            bytes.remove_prefix(got);
            return got;
          },
          bytes.size()};
}

void InputFile::read_head() {
  constexpr size_t kHeadBytes = 8192;
  head_.resize(kHeadBytes);
  head_.resize(source_(head_.data(), head_.size()));
}

const std::filesystem::path& InputFile::plain_path(std::string_view format) const {
  if (is_gzipped_) fail("it is {} inside gzip; unpack it first", format);
  if (!can_reopen_) fail("{} needs a plain file, not a pipe", format);
  return path_;
}

size_t InputFile::read(char* target, size_t count) {
  const size_t from_head = head_.copy(target, count, head_used_);
  head_used_ += from_head;
  return from_head + (from_head < count ? source_(target + from_head, count - from_head) : 0);
}

std::string InputFile::read_exactly(size_t count, std::string_view what) {
  if (count > size_.value_or(count)) fail("{} is cut short", what);
  std::string bytes(count, 0);
  if (read(bytes.data(), count) != count) fail("{} is cut short", what);
  return bytes;
}

std::string InputFile::read_all() {
  std::string text;
  for (size_t block = head_.size() + 1, got = block; got == block;) {
    const size_t start = text.size();
    check_document_size(std::max(start, size_.value_or(0)));
    block = std::min(std::max(block, start), kLargestDocument + 1 - start);
    text.resize(start + block);
    got = read(&text[start], block);
    text.resize(start + got);
  }
  return text;
}

void InputFile::finish() {
  if (is_gzipped_ || path_.empty()) read_all();
}

}  // namespace sagfit::detail
