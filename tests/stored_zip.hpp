#pragma once

#include <zlib.h>

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

namespace sagfit::test {

inline std::string little_endian(std::size_t value, int bytes) {
  std::string text;
  for (int k = 0; k < bytes; ++k) text += static_cast<char>(value >> (8 * k));
  return text;
}

/// A ZIP archive of (name, bytes), without compression.
inline std::string stored_zip(
    std::initializer_list<std::pair<std::string_view, std::string_view>> members) {
  std::string body, directory;
  for (const auto& [name, bytes] : members) {
    const std::string header =
        little_endian(10, 6) + little_endian(0, 4) +
        little_endian(crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()), 4) +
        little_endian(bytes.size(), 4) + little_endian(bytes.size(), 4) +
        little_endian(name.size(), 4);
    directory.append("PK\1\2").append(2, 0).append(header).append(10, 0);
    directory.append(little_endian(body.size(), 4)).append(name);
    body.append("PK\3\4").append(header).append(name).append(bytes);
  }
  return body + directory + "PK\5\6" + little_endian(0, 4) + little_endian(members.size(), 2) +
         little_endian(members.size(), 2) + little_endian(directory.size(), 4) +
         little_endian(body.size(), 4) + little_endian(0, 2);
}

}  // namespace sagfit::test
