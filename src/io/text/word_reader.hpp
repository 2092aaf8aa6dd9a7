#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/line_reader.hpp"

namespace sagfit::detail {

/// For formats of header lines and then numbers between blanks. Its Errors give the line.
class WordReader {
 public:
  /// `what` is for a file that is cut short.
  WordReader(InputFile& file, std::string what) : lines_(file), what_(std::move(what)) {}

  /// Each of these lasts until the next call. They are empty at the end.
  std::optional<std::string_view> next_line();
  std::string_view next_word();
  /// An Error at the end.
  std::string_view line();
  /// NaN for a word that marks a missing value.
  double number(std::string_view word) const;
  /// A whole number from 1 up to the limit on samples.
  std::size_t count(std::string_view word) const;
  std::size_t line_number() const { return lines_.number(); }

 private:
  LineReader lines_;
  std::string what_;
  std::string_view rest_;
};

}  // namespace sagfit::detail
