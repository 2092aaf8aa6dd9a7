#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "support/fail.hpp"

namespace sagfit::detail {

/// A file or pipe whose first bytes can be looked at before it is read. "-" is standard input.
class InputFile {
 public:
  explicit InputFile(const std::filesystem::path& path);

  const std::filesystem::path& path() const { return path_; }
  std::string_view head() const { return head_; }
  /// A pipe has none.
  std::optional<std::size_t> size() const { return size_; }

  /// Reads on from the start, and gives fewer bytes only at the end.
  std::size_t read(char* target, std::size_t count);
  /// All that is left, up to the limit for a document.
  std::string read_all();

 private:
  std::size_t read_stream(char* target, std::size_t count);

  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream_;
  std::optional<std::size_t> size_;
  std::string head_;
  std::size_t head_used_ = 0;
};

}  // namespace sagfit::detail
