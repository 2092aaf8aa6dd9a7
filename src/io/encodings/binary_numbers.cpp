#include "io/encodings/binary_numbers.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

double half_value(std::uint64_t bits) {
  const int exponent = static_cast<int>(bits >> 10 & 31);
  const auto fraction = static_cast<double>(bits & 1023);
  double size = std::ldexp(exponent == 0 ? 2 * fraction : 1024 + fraction, exponent - 25);
  if (exponent == 31) size = fraction == 0 ? kInfinity : kNan;
  return (bits >> 15) != 0 ? -size : size;
}

}  // namespace

std::uint64_t unsigned_value(std::string_view bytes, bool is_big_endian) {
  std::uint64_t value = 0;
  for (size_t k = 0; k < bytes.size(); ++k)
    value =
        value << 8 | static_cast<unsigned char>(bytes[is_big_endian ? k : bytes.size() - 1 - k]);
  return value;
}

double ItemType::value(const char* item) const {
  const std::uint64_t bits = unsigned_value({item, bytes}, is_big_endian);
  const auto spare = static_cast<int>(64 - 8 * bytes);
  if (kind == 'i') return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
  if (kind != 'f') return static_cast<double>(bits);
  if (bytes == 8) return std::bit_cast<double>(bits);
  return bytes == 4 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : half_value(bits);
}

std::vector<std::vector<double>> read_records(InputFile& file, size_t count, size_t stride,
                                              const std::vector<RecordMember>& members,
                                              std::string_view what) {
  constexpr size_t kBlockBytes = 1 << 17;
  if (count * stride > file.size().value_or(SIZE_MAX))
    fail("{} is cut short: its size needs {} bytes", what, count * stride);
  std::vector<std::vector<double>> columns(members.size());
  for (size_t done = 0; done < count;) {
    const size_t items = std::min(count - done, 1 + kBlockBytes / stride);
    const std::string block = file.read_exactly(items * stride, what);
    for (size_t k = 0; k < members.size(); ++k) {
      // Not before some of the data have come, since packed ones may claim any size.
      if (done > 0 && columns[k].capacity() < count) reserve_large(columns[k], count);
      for (size_t i = 0; i < items; ++i)
        columns[k].push_back(members[k].type.at(block, i * stride + members[k].offset));
    }
    done += items;
  }
  return columns;
}

std::vector<double> read_numbers(InputFile& file, size_t count, ItemType type,
                                 std::string_view what) {
  return std::move(read_records(file, count, type.bytes, {{type, 0}}, what)[0]);
}

}  // namespace sagfit::detail
