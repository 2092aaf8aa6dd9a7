#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "io/files/input_file.hpp"

namespace sagfit::detail {

std::uint64_t unsigned_value(std::string_view bytes, bool is_big_endian);

/// How a number is stored.
struct ItemType {
  /// 'f', 'i' or 'u'
  char kind;
  std::size_t bytes;
  bool is_big_endian = false;

  double value(const char* item) const;
  double at(std::string_view block, std::size_t offset) const { return value(&block[offset]); }
};

/// The caller has checked the count against the limits. `what` is for a file that is cut short.
std::vector<double> read_numbers(InputFile& file, std::size_t count, ItemType type,
                                 std::string_view what);

/// The same for records of several numbers, which start at these offsets.
struct RecordMember {
  ItemType type;
  std::size_t offset;
};
std::vector<std::vector<double>> read_records(InputFile& file, std::size_t count,
                                              std::size_t stride,
                                              const std::vector<RecordMember>& members,
                                              std::string_view what);

}  // namespace sagfit::detail
