#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "support/fail.hpp"

namespace sagfit::detail {

/// Fills a buffer from a stream, and gives fewer bytes only at its end.
using ByteSource = std::function<std::size_t(char* target, std::size_t count)>;

/// A file or pipe whose first bytes can be looked at before it is read. "-" is standard input.
/// What gzip compressed is unpacked on the way.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path);
  /// A part of another file, with no path of its own.
  InputFile(ByteSource source, std::optional<std::size_t> size);
  /// The bytes must outlive this.
  static InputFile of_bytes(std::string_view bytes);

  const std::filesystem::path& path() const { return path_; }
  std::string_view head() const { return head_; }
  /// Unknown for a pipe, and for what is unpacked on the way.
  std::optional<std::size_t> size() const { return size_; }
  bool is_gzipped() const { return is_gzipped_; }
  /// Whether the path gives the same bytes again.
  bool can_reopen() const { return can_reopen_; }
  /// For a library that opens the file itself. An Error unless it is a plain file.
  const std::filesystem::path& plain_path(std::string_view format) const;

  /// Reads on from the start, and gives fewer bytes only at the end.
  std::size_t read(char* target, std::size_t count);
  /// An Error, which says that `what` is cut short, if there are fewer.
  std::string read_exactly(std::size_t count, std::string_view what);
  /// All that is left, up to the limit for a document.
  std::string read_all();
  /// Reaches the end of packed data, where their checksum is tested.
  void finish();

 private:
  void read_head();

  std::filesystem::path path_;
  ByteSource source_;
  std::optional<std::size_t> size_;
  std::string head_;
  std::size_t head_used_ = 0;
  bool is_gzipped_ = false, can_reopen_ = false;
};

}  // namespace sagfit::detail
