// std::to_chars is several times as fast as fmt 9 here, and exports hold millions of numbers.
#include "io/encodings/number_text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace sagfit::detail {
namespace {

using Digits = std::array<char, 32>;

}  // namespace

void append_number(std::string& text, double value) {
  constexpr double kLeastFixed = 1e-4, kBeyondFixed = 1e16;  // as Python prints them
  const double size = std::abs(value);
  if (std::isnan(value) || size == 0) {
    text += size == 0 ? "0" : "nan";
    return;
  }
  Digits digits;
  const auto format = size >= kLeastFixed && size < kBeyondFixed ? std::chars_format::fixed
                                                                 : std::chars_format::scientific;
  text.append(digits.data(), std::to_chars(digits.begin(), digits.end(), value, format).ptr);
}

void append_scientific(std::string& text, double value) {
  constexpr int kDecimals = 16;
  Digits digits;
  char* end =
      std::to_chars(digits.begin(), digits.end(), value, std::chars_format::scientific, kDecimals)
          .ptr;
  std::replace(digits.begin(), end, 'e', 'E');
  text.append(digits.data(), end);
}

void append_row(std::string& text, std::span<const double> values, char separator, char end) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    append_number(text, values[i]);
    text += i + 1 < values.size() ? separator : end;
  }
}

}  // namespace sagfit::detail
