#include "io/hdf5/chunk_places.hpp"

#include <algorithm>
#include <fstream>

#include "io/encodings/binary_numbers.hpp"

namespace sagfit::detail {
namespace {

constexpr std::size_t kChecksumBytes = 4;

// Empty if they are not all there.
std::string bytes_at(std::ifstream& file, std::size_t address, std::size_t count) {
  std::string bytes(count, 0);
  file.clear();
  file.seekg(static_cast<std::streamoff>(address));
  return file.read(bytes.data(), std::ssize(bytes)) ? bytes : "";
}

bool is_sound_and_not_zero(std::string_view chunk) {
  constexpr std::size_t kModulus = 65535;
  if (chunk.size() <= kChecksumBytes) return false;
  const std::string_view data = chunk.substr(0, chunk.size() - kChecksumBytes);
  std::size_t sum = 0, sum_of_sums = 0;
  for (std::size_t k = 0; k < data.size(); k += 2) {
    sum += unsigned_value(data.substr(k, 2), true) << (k + 1 == data.size() ? 8 : 0);
    sum_of_sums = (sum_of_sums + sum) % kModulus;
  }
  const std::size_t stored = unsigned_value(chunk.substr(data.size()), false);
  return stored != 0 && (stored & 0xFFFF) % kModulus == sum % kModulus &&
         (stored >> 16) % kModulus == sum_of_sums;
}

}  // namespace

bool has_misplaced_chunk(const std::filesystem::path& path, std::vector<Hdf5Chunk> chunks) {
  std::ranges::sort(chunks, {}, &Hdf5Chunk::address);
  const auto overlap = [](Hdf5Chunk a, Hdf5Chunk b) { return b.address - a.address < a.bytes; };
  if (std::ranges::adjacent_find(chunks, overlap) != chunks.end()) return true;
  const std::size_t size = std::filesystem::file_size(path);
  std::ifstream file(path, std::ios::binary);
  for (const auto& [address, bytes] : chunks) {
    if (bytes > size || bytes < kChecksumBytes ||
        bytes_at(file, address + bytes - kChecksumBytes, kChecksumBytes) !=
            std::string(kChecksumBytes, 0))
      continue;
    // Zeros are right, unless a chunk that nothing points to lies one bit away.
    for (std::size_t bit = 1; bit < size; bit *= 2) {
      if (!std::ranges::binary_search(chunks, address ^ bit, {}, &Hdf5Chunk::address) &&
          is_sound_and_not_zero(bytes_at(file, address ^ bit, bytes)))
        return true;
    }
  }
  return false;
}

}  // namespace sagfit::detail
