#include "io/hdf5/hdf5.hpp"
#include "sagfit/io.hpp"
#include "scratch.hpp"
#include "stored_zip.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>
#endif

namespace sagfit::test {
namespace {

class DamagedSurface : public Scratch {
 protected:
  std::string error_with_flip(std::string bytes, size_t bit) const {
    bytes[bit / 8] = static_cast<char>(bytes[bit / 8] ^ (1 << bit % 8));
    return error_of([&] { load_surface(write("bad.h5", bytes)); });
  }
};

TEST_F(DamagedSurface, IsRefusedWhereverABitFlips) {
#ifdef __SANITIZE_ADDRESS__
  // HDF5 1.10 itself loses 424 bytes for each object header whose checksum fails.
  const __lsan::ScopedDisabler leaks_unchecked;
#endif
  save_surface({spline_through(freeform, 6)}, path("good.h5"));
  const std::string bytes = contents(path("good.h5"));
  constexpr size_t kStep = 499, kSealBytes = 30;
  for (size_t bit = 0; bit < 8 * (bytes.size() - kSealBytes); bit += kStep)
    EXPECT_NE(error_with_flip(bytes, bit), "no error") << "bit " << bit;
}

TEST_F(DamagedSurface, WithoutASealIsRefusedIfAChunksAddressChanges) {
  const fs::path sample = SOURCE_DIR "/tests/samples/surface_v1.h5";
  const std::string bytes = contents(sample);
  const std::vector<detail::Hdf5Chunk> chunks = detail::Hdf5File(sample).chunks();
  ASSERT_GT(chunks.size(), 3);
  for (const detail::Hdf5Chunk& chunk : chunks) {
    // In the index, an address follows the last offset of its key, which is 0.
    const size_t entry = bytes.find(little_endian(0, 8) + little_endian(chunk.address, 8));
    ASSERT_NE(entry, std::string::npos);
    for (size_t bit = 0; bit < 17; ++bit)
      EXPECT_NE(error_with_flip(bytes, 8 * (entry + 8) + bit), "no error") << entry << " " << bit;
  }
}

}  // namespace
}  // namespace sagfit::test
