#include "io/text/strings.hpp"

#include <bit>
#include <optional>

namespace sagfit::detail {
namespace {

using std::size_t;

std::optional<std::u32string> decode_utf8(std::string_view bytes) {
  std::u32string codes;
  for (size_t i = 0; i < bytes.size();) {
    const auto lead = static_cast<unsigned char>(bytes[i++]);
    const int length = std::countl_one(lead);
    if (length == 1 || length > 4) return std::nullopt;
    char32_t code = lead & (0x7FU >> length);
    for (int k = 1; k < length; ++k, ++i) {
      if (i == bytes.size() || (bytes[i] & 0xC0) != 0x80) return std::nullopt;
      code = code << 6 | (bytes[i] & 0x3F);
    }
    const char32_t least = length == 0 ? 0 : length == 2 ? 0x80 : length == 3 ? 0x800 : 0x10000;
    if (code < least || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return std::nullopt;
    codes.push_back(code);
  }
  return codes;
}

}  // namespace

std::string_view trim(std::string_view text) {
  const auto is_plain = [](char c) { return c > ' ' && c < 0x7F; };
  for (size_t before = 0; before != text.size() && !text.empty();) {
    if (is_plain(text.front()) && is_plain(text.back())) break;
    before = text.size();
    // 0x1A ends old DOS files.
    for (const std::string_view blank :
         {" ", "\t", "\r", "\n", "\f", "\x1A", "\u00A0", "\u202F", "\u200B", "\uFEFF"}) {
      while (text.starts_with(blank)) text.remove_prefix(blank.size());
      while (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string replace_all(std::string text, std::string_view from, std::string_view to) {
  if (text.find(from) == std::string::npos) return text;
  std::string result;
  size_t done = 0;
  for (size_t at = 0; (at = text.find(from, done)) != std::string::npos; done = at + from.size()) {
    result.append(text, done, at - done).append(to);
  }
  return result.append(text, done);
}

void append_utf8(std::string& text, char32_t code) {
  const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  const unsigned lead = more == 0 ? 0 : 0xFF80U >> more;
  text.push_back(static_cast<char>(lead | code >> 6 * more));
  for (int k = more - 1; k >= 0; --k) {
    text.push_back(static_cast<char>(0x80 | (code >> 6 * k & 0x3F)));
  }
}

std::u32string decode(std::string_view bytes) {
  if (auto codes = decode_utf8(bytes)) return *codes;
  // Windows-1252 differs from Unicode only from 0x80 to 0x9F.
  constexpr std::u32string_view kHigh =
      U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
  std::u32string codes;
  for (const char c : bytes) {
    const auto byte = static_cast<unsigned char>(c);
    codes.push_back(byte >= 0x80 && byte < 0xA0 ? kHigh[byte - 0x80] : byte);
  }
  return codes;
}

std::string to_utf8(std::string_view bytes) {
  if (std::all_of(bytes.begin(), bytes.end(), [](char c) { return (c & 0x80) == 0; })) {
    return std::string(bytes);
  }
  std::string text;
  for (const char32_t code : decode(bytes)) append_utf8(text, code);
  return text;
}

std::string excerpt(std::string_view text) {
  constexpr size_t kLongest = 100;
  const std::u32string codes = decode(text);
  std::string shown = "'";
  for (const char32_t code : codes.substr(0, kLongest)) {
    append_utf8(shown, code == '\t'                                  ? ' '
                       : code < ' ' || (code >= 0x7F && code < 0xA0) ? '?'
                                                                     : code);
  }
  return shown + (codes.size() > kLongest ? "...'" : "'");
}

}  // namespace sagfit::detail
