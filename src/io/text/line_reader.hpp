#pragma once

#include <string>
#include <string_view>

#include "io/files/input_file.hpp"

namespace sagfit::detail {

enum class Encoding { bytes, utf16_little, utf16_big };

/// From a byte-order mark, or from where the zero bytes are.
Encoding encoding_of(std::string_view head);
/// The start of a file as single-byte or UTF-8 text, without any mark.
std::string head_as_text(const InputFile& file);
/// Whether its text, in any of our encodings, starts so after any blanks.
bool starts_with_text(const InputFile& file, std::string_view start);
/// A whole document as UTF-8.
std::string read_document(InputFile& file);

/// Gives the lines of a text in any of our encodings, with any line end, in little memory.
class LineReader {
 public:
  explicit LineReader(InputFile& file);

  /// The line lasts until the next call. Bytes that are not UTF-16 pass through unchanged.
  bool next(std::string_view& line);
  /// Of the last line given, from 1.
  std::size_t number() const { return number_; }
  /// The part of the file that was given so far, or 0 if its size is unknown.
  double progress() const;

 private:
  void refill();

  InputFile& file_;
  Encoding encoding_;
  std::string text_;
  std::size_t start_ = 0, number_ = 0, bytes_read_ = 0;
  char16_t high_surrogate_ = 0;
  bool is_drained_ = false;
};

}  // namespace sagfit::detail
