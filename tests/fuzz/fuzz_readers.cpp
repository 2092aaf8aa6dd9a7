// Gives any bytes to a parser that we wrote. An Error is a right answer; anything else is a find.
// A first byte below the number of readers chooses one, and other inputs are read as slopes.

#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <string>

#include "sagfit/accumulator.hpp"
#include "sagfit/io.hpp"
#include "stored_zip.hpp"

namespace sagfit::test {
namespace {

using Bytes = std::string_view;

std::string in_memory(Bytes bytes) {
  static const int descriptor = memfd_create("fuzz", 0);
  if (ftruncate(descriptor, 0) != 0 || pwrite(descriptor, bytes.data(), bytes.size(), 0) < 0)
    throw std::runtime_error("no room for the input");
  return "/proc/self/fd/" + std::to_string(descriptor);
}

// An archive is made here, since its checksums would stop any changed input.
std::string as_workbook(Bytes sheet) {
  return stored_zip({{"xl/workbook.xml", "<w><sheets><sheet name='a' r:id='1'/></sheets></w>"},
                     {"xl/_rels/workbook.xml.rels", "<r><Relationship Id='1' Target='s'/></r>"},
                     {"xl/sharedStrings.xml", "<sst><si><t>x</t></si></sst>"},
                     {"xl/s", sheet}});
}

constexpr Vec2 kFuzzPitch{1, 2};

constexpr std::array kReaders = std::to_array<void (*)(Bytes)>({
    [](Bytes in) {
      read_slopes(in_memory(in), {.pitch = kFuzzPitch, .interface = Interface{1.5, 1}});
    },
    [](Bytes in) {
      read_slopes(in_memory(in), {.columns = {{"x", "2"}, {"dzdx", "a"}}});
    },
    [](Bytes in) {
      const std::string path = in_memory(in);
      read_slopes(path, {.pitch = kFuzzPitch, .y_slopes = path});
    },
    [](Bytes in) {
      read_slopes(in_memory(in), {.focal_length = Length{4}, .pixel_size = Length{5, "um"}});
    },
    [](Bytes in) { read_height_grid(in_memory(in)); },
    [](Bytes in) { read_profile(in_memory(in)); },
    [](Bytes in) { read_nominal(in_memory(in)); },
    [](Bytes in) { read_system(in_memory(in)); },
    [](Bytes in) { Accumulator::deserialise(in); },
    [](Bytes in) { read_slopes(in_memory(as_workbook(in))); },
    [](Bytes in) {
      read_height_grid(in_memory(stored_zip({{"main.xml", in}, {"z", "12345678"}, {"v", "/"}})));
    },
});

bool is_for_another_library(Bytes bytes) {
  return bytes.find("\x89HDF") != Bytes::npos || bytes.starts_with("MATLAB");
}

}  // namespace
}  // namespace sagfit::test

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace sagfit::test;
  const bool chooses = size > 0 && data[0] < kReaders.size();
  const Bytes bytes = Bytes(reinterpret_cast<const char*>(data), size).substr(chooses ? 1 : 0);
  try {
    if (!is_for_another_library(bytes)) kReaders.at(chooses ? data[0] : 0)(bytes);
  } catch (const sagfit::Error&) {
    return 0;
  }
  return 0;
}
