#include "io/text/line_reader.hpp"

#include <cstring>

#include "io/files/limits.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// `high` carries half of a surrogate pair from one block to the next.
void append_utf16(std::string& text, std::string_view bytes, Encoding encoding, char16_t& high) {
  const size_t top = encoding == Encoding::utf16_big ? 0 : 1;
  for (size_t i = 0; i + 1 < bytes.size(); i += 2) {
    const auto unit = static_cast<char16_t>(static_cast<unsigned char>(bytes[i + top]) << 8 |
                                            static_cast<unsigned char>(bytes[i + 1 - top]));
    const bool is_high = (unit & 0xFC00) == 0xD800;
    const bool is_low = (unit & 0xFC00) == 0xDC00;
    if (is_low && high != 0) {
      append_utf8(text, 0x10000 + ((high & 0x3FFU) << 10 | (unit & 0x3FFU)));
    } else {
      if (high != 0 || is_low) append_utf8(text, 0xFFFD);
      if (!is_high && !is_low) append_utf8(text, unit);
    }
    high = is_high ? unit : 0;
  }
  if (bytes.size() % 2 != 0) append_utf8(text, 0xFFFD);
}

std::string as_text(std::string_view bytes) {
  const Encoding encoding = encoding_of(bytes);
  std::string text;
  char16_t high = 0;
  if (encoding == Encoding::bytes) {
    text = bytes;
  } else {
    append_utf16(text, bytes, encoding, high);
  }
  while (text.starts_with("\uFEFF")) text.erase(0, 3);
  return text;
}

}  // namespace

Encoding encoding_of(std::string_view head) {
  if (head.starts_with("\xFF\xFE")) return Encoding::utf16_little;
  if (head.starts_with("\xFE\xFF")) return Encoding::utf16_big;
  head = head.substr(0, 1024);
  size_t even_zeros = 0;
  size_t odd_zeros = 0;
  for (size_t i = 0; i < head.size(); ++i) {
    if (head[i] == 0) ++(i % 2 == 0 ? even_zeros : odd_zeros);
  }
  constexpr size_t kBytesPerZero = 3;  // a table in UTF-16 has a zero in nearly every pair
  constexpr size_t kOneSided = 20;     // binary numbers have zeros on both sides
  if (kBytesPerZero * odd_zeros > head.size() && kOneSided * even_zeros < odd_zeros)
    return Encoding::utf16_little;
  if (kBytesPerZero * even_zeros > head.size() && kOneSided * odd_zeros < even_zeros)
    return Encoding::utf16_big;
  return Encoding::bytes;
}

std::string head_as_text(const InputFile& file) {
  return as_text(file.head());
}

bool starts_with_text(const InputFile& file, std::string_view start) {
  constexpr size_t kEnough = 256;
  return trim(as_text(file.head().substr(0, kEnough))).starts_with(start);
}

std::string read_document(InputFile& file) {
  return to_utf8(as_text(file.read_all()));
}

LineReader::LineReader(InputFile& file) : file_(file), encoding_(encoding_of(file.head())) {
  refill();
  while (std::string_view(text_).substr(start_).starts_with("\uFEFF")) start_ += 3;
}

void LineReader::refill() {
  constexpr size_t kLargestBlock = 1 << 17;
  // Even, for UTF-16.
  const size_t block = std::min(kLargestBlock, (file_.size().value_or(kLargestBlock) | 1) + 1);
  text_.erase(0, start_);
  start_ = 0;
  const size_t kept = text_.size();
  text_.resize(kept + block);
  const size_t got = file_.read(&text_[kept], block);
  text_.resize(kept + got);
  bytes_read_ += got;
  is_drained_ = got < block;
  if (encoding_ == Encoding::bytes) return;
  const std::string bytes = text_.substr(kept);
  text_.resize(kept);
  append_utf16(text_, bytes, encoding_, high_surrogate_);
}

bool LineReader::next(std::string_view& line) {
  for (;; refill()) {
    const std::string_view rest = std::string_view(text_).substr(start_);
    // Looking near first keeps a file with bare carriage returns from being scanned many times.
    size_t end = std::string_view::npos;
    for (size_t reach = 256; end == std::string_view::npos && reach < 16 * (rest.size() + 256);
         reach *= 16) {
      const std::string_view near = rest.substr(0, reach);
      const size_t feed = near.find('\n');
      end = std::min(feed, near.substr(0, feed).find('\r'));
    }
    line = rest.substr(0, end);
    if (line.size() > kLongestLine) {
      fail("line {} is longer than the limit of {} MiB", number_ + 1, kLongestLine >> 20);
    }
    if (!is_drained_ && line.size() + 3 > rest.size()) continue;
    if (rest.empty()) return false;
    // CR CR LF is what a CSV writer leaves in a Windows text stream.
    const std::string_view after = rest.substr(line.size());
    const size_t ending = after.starts_with("\r\r\n") ? 3 : after.starts_with("\r\n") ? 2 : 1;
    start_ += std::min(rest.size(), line.size() + ending);
    ++number_;
    return true;
  }
}

double LineReader::progress() const {
  const size_t size = file_.size().value_or(0);
  const size_t unread = (text_.size() - start_) * (encoding_ == Encoding::bytes ? 1 : 2);
  if (size == 0 || unread > bytes_read_) return 0;
  return static_cast<double>(bytes_read_ - unread) / static_cast<double>(size);
}

}  // namespace sagfit::detail
