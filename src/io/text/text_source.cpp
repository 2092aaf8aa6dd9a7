#include "io/text/text_source.hpp"

#include <cmath>
#include <map>

#include "io/files/limits.hpp"
#include "io/text/cells.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

struct Tally : CellCount {
  size_t last_number = 0, spelt_out = 0;
};

Tally tally(std::string_view line, char separator) {
  std::vector<std::string_view> cells;
  split_cells(without_trailing_comment(line), separator, cells);
  Tally count;
  for (const std::string_view cell : cells) {
    ++count.all;
    if (cell.empty()) continue;
    const auto number = parse_cell_number(cell);
    ++(!number ? count.words : std::isnan(number->value) ? count.spelt_out : count.numbers);
    if (number) count.last_number = count.all;
  }
  return count;
}

bool is_mostly_digits(std::string_view line) {
  const auto digits = static_cast<size_t>(std::count_if(line.begin(), line.end(), is_digit));
  constexpr size_t kCharactersPerDigit = 4;  // a padded row of short numbers has that many
  return kCharactersPerDigit * digits >= line.size();
}

// "Gain,1.5" is mostly digits too, but a row with a label has more than one number.
bool may_be_row(std::string_view line) {
  if (!is_mostly_digits(line)) return false;
  size_t numbers = 0, words = 0;
  for (size_t at = 0; (at = line.find_first_not_of(",;|= \t\"", at)) != std::string_view::npos;) {
    ++(is_digit(line[at]) || std::string_view("+-.").find(line[at]) != std::string_view::npos
           ? numbers
           : words);
    at = line.find_first_of(",;|= \t", at);
  }
  return words == 0 || numbers > 1;
}

}  // namespace

TextSource::TextSource(InputFile& file, size_t skipped_lines) : reader_(file) {
  size_t rows = 0;
  size_t bytes = 0;
  std::string_view line;
  while (rows < kPreviewRows && preview_.size() < kPreviewLines && bytes < kLongestLine &&
         reader_.next(line)) {
    number_ = reader_.number();
    if (number_ <= skipped_lines || line.empty()) continue;
    const bool is_comment = comment_of(line).has_value();
    preview_.push_back({to_utf8(is_comment ? line : complete_quote(line)), number_});
    bytes += preview_.back().text.size();
    if (!is_comment && may_be_row(preview_.back().text)) ++rows;
    position_ = preview_.size();
  }
  is_all_previewed_ =
      rows < kPreviewRows && preview_.size() < kPreviewLines && bytes < kLongestLine;
  choose_separator();
}

// The right separator finds the most numbers, in rows of equal length.
void TextSource::choose_separator() {
  std::vector<std::string_view> rows;
  constexpr size_t kVotingRows = 60;                   // outvote a few damaged ones
  constexpr double kWordCost = 1e-3;                   // only breaks ties
  constexpr double kBlanksMargin = 1 + kWordCost / 2;  // a tie but for one word goes against blanks
  constexpr double kClearlyMore = 1.5;  // numbers, for blanks to split what a separator gives
  for (auto line = preview_.rbegin(); line != preview_.rend() && rows.size() < kVotingRows;
       ++line) {
    if (!comment_of(line->text) && !trim(line->text).empty()) rows.emplace_back(line->text);
  }
  double best = 0;
  for (const char separator : {'\t', ';', ',', '|', kBlanks}) {
    std::map<size_t, double> scores;
    size_t width = 0;
    std::vector<Tally> counts;
    for (const std::string_view row : rows) {
      const Tally count = counts.emplace_back(tally(row, separator));
      if (count.last_number == 0) continue;
      // Blanks find numbers in a whole row of notes, such as "run 1".
      if (separator == kBlanks && usual_cells_ > 1) {
        const Tally so_far = tally(row, separator_);
        if (so_far.all == usual_cells_ && so_far.numbers == 0 && count.words > 0) continue;
      }
      scores[count.all] += static_cast<double>(count.numbers + count.spelt_out) /
                           (1 + kWordCost * static_cast<double>(count.words));
    }
    const auto usual = std::max_element(scores.begin(), scores.end(),
                                        [](auto a, auto b) { return a.second < b.second; });
    // Blanks also split what tabs do, and what a padded separator does. They must do clearly
    // better.
    if (usual == scores.end() ||
        usual->second <= best * (separator == kBlanks ? kBlanksMargin : 1)) {
      continue;
    }
    const bool splits_a_separator = separator == kBlanks && usual->first > usual_cells_ &&
                                    usual_cells_ > 1 && usual->second < kClearlyMore * best;
    if (splits_a_separator) continue;
    for (const Tally& count : counts) {
      if (count.all == usual->first) width = std::max(width, count.last_number);
    }
    best = usual->second;
    separator_ = separator;
    usual_cells_ = usual->first;
    numeric_width_ = width;
  }
}

CellCount TextSource::count_cells(std::string_view line) const {
  const Tally count = tally(line, separator_);
  return {count.all, count.numbers, count.words};
}

bool TextSource::has_row_numbers(size_t first_entry) const {
  constexpr size_t kFewest = 3, kEnough = 30;
  std::vector<std::string_view> cells;
  size_t rows = 0, first = 0;
  for (size_t entry = first_entry; entry < preview_.size() && rows < kEnough; ++entry) {
    if (comment_of(preview_[entry].text)) continue;
    split_cells(preview_[entry].text, separator_, cells);
    if (cells.size() < 2) return false;
    if (rows == 0 && cells[0] == "1") first = 1;
    if (cells[0] != std::to_string(first + rows++)) return false;
  }
  return rows >= kFewest;
}

bool TextSource::next(std::string_view& line) {
  if (position_ < preview_.size()) {
    line = preview_[position_].text;
    number_ = preview_[position_++].number;
    return true;
  }
  const bool has_line = reader_.next(line);
  number_ = reader_.number();
  return has_line;
}

std::string_view TextSource::complete_quote(std::string_view line) {
  constexpr int kMostLines = 20;  // of one cell, which is a note and not a page
  if (!has_open_quote(line)) return line;
  joined_ = line;
  for (int count = 0; has_open_quote(joined_); ++count) {
    constexpr size_t kShortestRow = 8;  // four digits and their separators
    // A stray quote must not swallow rows.
    if (count == kMostLines || !reader_.next(line) ||
        (line.find('"') == std::string_view::npos && line.size() > kShortestRow &&
         is_mostly_digits(line))) {
      fail("line {}: a quote is opened and not closed", number_);
    }
    joined_.append(" ").append(line);
  }
  return joined_;
}

}  // namespace sagfit::detail
