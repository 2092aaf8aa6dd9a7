#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/text/line_reader.hpp"

namespace sagfit::detail {

struct Line {
  std::string text;
  std::size_t number;
};

/// How many cells of each kind a line has.
struct CellCount {
  std::size_t all = 0, numbers = 0, words = 0;
};

/// A text table: its first lines, the separator that they use, and then its rows as a stream.
class TextSource {
 public:
  /// These bound the search for a header. The rows that choose the separator are then clear of
  /// titles.
  static constexpr std::size_t kPreviewLines = 5000, kPreviewRows = 120;

  explicit TextSource(InputFile& file, std::size_t skipped_lines = 0);

  /// UTF-8, without the empty lines.
  const std::vector<Line>& preview() const { return preview_; }
  bool is_all_previewed() const { return is_all_previewed_; }
  char separator() const { return separator_; }
  /// The most common number of cells in a row, and the last column that holds numbers, from 1.
  std::size_t usual_cells() const { return usual_cells_; }
  std::size_t numeric_width() const { return numeric_width_; }
  CellCount count_cells(std::string_view line) const;

  /// Whether the first cells count the rows from this entry on, in whole numbers from 0 or 1.
  bool has_row_numbers(std::size_t first_entry) const;

  /// Makes `next` start at this entry of the preview.
  void seek(std::size_t entry) { position_ = entry; }
  bool next(std::string_view& line);
  /// Adds following lines to the last one given, until its quoted cell ends.
  std::string_view complete_quote(std::string_view line);
  std::size_t number() const { return number_; }
  double progress() const { return reader_.progress(); }

 private:
  void choose_separator();

  LineReader reader_;
  std::vector<Line> preview_;
  std::string joined_;
  char separator_ = ',';
  bool is_all_previewed_ = false;
  std::size_t usual_cells_ = 0, numeric_width_ = 0, position_ = 0, number_ = 0;
};

}  // namespace sagfit::detail
