#include "io/hdf5/seal.hpp"

#include <xxhash.h>

#include <algorithm>
#include <fstream>
#include <memory>
#include <vector>

#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

constexpr std::string_view kSealStart = "\nsagfit xxh3 ";

std::string seal_text(XXH64_hash_t hash) {
  return fmt::format("{}{:016x}\n", kSealStart, hash);
}

}  // namespace

void seal(std::string& image) {
  image += seal_text(XXH3_64bits(image.data(), image.size()));
}

Seal seal_of(const std::filesystem::path& path) {
  std::string found = seal_text(0);
  std::ifstream file(path, std::ios::binary);
  file.seekg(-std::ssize(found), std::ios::end);
  std::streamsize left = file.tellg();
  if (!file.read(found.data(), std::ssize(found)) || !found.starts_with(kSealStart))
    return Seal::none;
  const std::unique_ptr<XXH3_state_t, XXH_errorcode (*)(XXH3_state_t*)> state(XXH3_createState(),
                                                                              XXH3_freeState);
  if (!state) throw std::bad_alloc();
  XXH3_64bits_reset(state.get());
  std::vector<char> block(std::size_t{1} << 16);
  for (file.seekg(0); left > 0 && file.read(block.data(), std::min(left, std::ssize(block)));
       left -= file.gcount())
    XXH3_64bits_update(state.get(), block.data(), static_cast<std::size_t>(file.gcount()));
  return found == seal_text(XXH3_64bits_digest(state.get())) ? Seal::whole : Seal::broken;
}

}  // namespace sagfit::detail
