#include "io/hdf5/hdf5.hpp"

#include <array>
#include <cstdlib>

#include "io/hdf5/hdf5_handle.hpp"
#include "io/text/strings.hpp"
#include "support/memory.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// HDF5 looks for the name on disk too, and no file can have this one.
std::string name_in_memory(const void* owner) {
  return fmt::format("/dev/null/{}", owner);
}

}  // namespace

std::string last_cause() {
  // A failed read can leave objects open, of which HDF5 would complain when the process ends.
  [[maybe_unused]] static const int kQuietExit =
      std::atexit([] { H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr); });
  std::string cause;
  const auto keep = [](unsigned, const H5E_error2_t* error, void* text) {
    auto& found = *static_cast<std::string*>(text);
    if (error->desc == nullptr) return 0;
    if (found.empty() || std::string_view(error->desc).starts_with("required filter"))
      found = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep, &cause);
  return cause.substr(0, cause.find_first_of(":\n"));
}

std::vector<size_t> shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  if (H5Sget_simple_extent_type(space) == H5S_NULL) return {0};
  std::array<hsize_t, H5S_MAX_RANK> sides{};
  const int rank = checked(H5Sget_simple_extent_dims(space, sides.data(), nullptr), "read a shape");
  return {sides.begin(), sides.begin() + rank};
}

bool is_hdf5(const InputFile& file) {
  const std::string_view head = file.head();
  for (size_t start = 0; start < head.size(); start = std::max<size_t>(512, 2 * start)) {
    if (head.substr(start).starts_with("\x89HDF\r\n\x1A\n")) return true;
  }
  return false;
}

Hdf5File::Session::Session() {
  static std::recursive_mutex mutex;
  lock_ = std::unique_lock(mutex);
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Hdf5File::Session::~Session() {
  H5Eclear2(H5E_DEFAULT);
  H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_);
}

Hdf5File::Hdf5File(const std::filesystem::path& path)
    : lock_(path, FileLock::Kind::shared_if_free),
      folder_(std::filesystem::absolute(path).parent_path()) {
  constexpr const char* kBusy =
      "a program still has it open for writing; read it once that has closed it";
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) fail("HDF5 needs a plain file, not a pipe");
  if (lock_.is_contested()) fail(kBusy);
  // A file that this process has open already must be opened in the same way. And some network
  // drives have no locks.
  std::string cause;
  for (const auto& [locks, may_lack] :
       {std::pair{true, true}, {true, false}, {false, false}, {false, true}}) {
    const Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7)
    H5Pset_file_locking(access, locks, may_lack);
#endif
    file_ = H5Fopen(path.c_str(), H5F_ACC_RDONLY, access);
    if (file_ >= 0) return;
    cause = last_cause();
    if (cause.find("lock") == std::string::npos || cause.find("block") != std::string::npos) break;
  }
  if (cause.find("open for write") != std::string::npos)
    fail("{}. If that program has crashed, `h5clear -s` frees the file", kBusy);
  fail("the HDF5 file is cut short, damaged, or of a newer HDF5 than {}.{} ({})", H5_VERS_MAJOR,
       H5_VERS_MINOR, cause);
}

Hdf5File::Hdf5File(std::span<const char> image) {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_core(access, 1 << 20, false);
  // HDF5 copies the bytes and does not change them.
  H5Pset_file_image(access, const_cast<char*>(image.data()), image.size());
  file_ = checked(H5Fopen(name_in_memory(this).c_str(), H5F_ACC_RDONLY, access), "read the bytes");
}

Hdf5File::Hdf5File() {
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  H5Pset_fapl_core(access, 1 << 20, false);
  // From this version of the format on, HDF5's own records have checksums too.
  H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
  file_ = checked(H5Fcreate(name_in_memory(this).c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access),
                  "start a file");
}

Hdf5File::~Hdf5File() {
  H5Fclose(file_);
}

bool Hdf5File::has(const std::string& path) const {
  for (size_t end = 0; end != std::string::npos;) {
    end = path.find('/', end + 1);
    const std::string link = path.substr(0, end);
    if (checked(H5Lexists(file_, link.c_str(), H5P_DEFAULT), "read " + link) == 0) return false;
  }
  return true;
}

void Hdf5File::write_array(const std::string& path, hid_t type, const void* values,
                           const std::vector<size_t>& shape) {
  const std::vector<hsize_t> sides(shape.begin(), shape.end());
  const auto rank = static_cast<int>(sides.size());
  const Handle links(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_create_intermediate_group(links, 1);
  const Handle layout(H5Pcreate(H5P_DATASET_CREATE));
  hsize_t count = 1;
  for (const hsize_t side : sides) count *= side;
  if (count > 0) {
    std::vector<hsize_t> chunk = sides;
    const hsize_t chunks = count / 100000 + 1;
    chunk[0] = (sides[0] + chunks - 1) / chunks;
    H5Pset_chunk(layout, rank, chunk.data());
    H5Pset_fletcher32(layout);
  }
  const Handle space(H5Screate_simple(rank, sides.data(), nullptr));
  const Handle dataset(H5Dcreate2(file_, path.c_str(), type, space, links, layout, H5P_DEFAULT));
  if (count > 0)
    checked(H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values), "write " + path);
}

void Hdf5File::write(const std::string& path, std::span<const double> values,
                     std::vector<size_t> shape) {
  if (shape.empty()) shape = {values.size()};
  write_array(path, H5T_NATIVE_DOUBLE, values.data(), shape);
}

void Hdf5File::write(const std::string& path, std::span<const float> values,
                     std::vector<size_t> shape) {
  if (shape.empty()) shape = {values.size()};
  write_array(path, H5T_NATIVE_FLOAT, values.data(), shape);
}

void Hdf5File::write(const std::string& path, std::span<const std::uint8_t> values,
                     std::vector<size_t> shape) {
  if (shape.empty()) shape = {values.size()};
  write_array(path, H5T_NATIVE_UINT8, values.data(), shape);
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the file
void Hdf5File::write_attribute(const std::string& path, const char* name, hid_t type,
                               const void* value) {
  const Handle space(H5Screate(H5S_SCALAR));
  const Handle object(H5Oopen(file_, path.c_str(), H5P_DEFAULT));
  const Handle attribute(H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
  checked(H5Awrite(attribute, type, value), "write an attribute");
}

void Hdf5File::set_attribute(const std::string& path, const char* name, const std::string& text) {
  const Handle type(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, H5T_VARIABLE);
  H5Tset_cset(type, H5T_CSET_UTF8);
  const std::string valid = to_utf8(text);
  const char* const start = valid.c_str();
  write_attribute(path, name, type, static_cast<const void*>(&start));
}

void Hdf5File::set_attribute(const std::string& path, const char* name, double number) {
  write_attribute(path, name, H5T_NATIVE_DOUBLE, &number);
}

void Hdf5File::set_attribute(const std::string& path, const char* name, int number) {
  write_attribute(path, name, H5T_NATIVE_INT, &number);
}

std::string Hdf5File::image() const {
  checked(H5Fflush(file_, H5F_SCOPE_GLOBAL), "finish the file");
  const auto size =
      static_cast<size_t>(checked(H5Fget_file_image(file_, nullptr, 0), "size the file"));
  std::string bytes;
  constexpr size_t kRoomForSeal = 64;
  bytes.reserve(size + kRoomForSeal);
  prefer_huge_pages(bytes.data(), size);
  bytes.resize(size);
  checked(H5Fget_file_image(file_, bytes.data(), bytes.size()), "finish the file");
  // HDF5 1.10 changes a flag in the copy's superblock and not its checksum, so take the original.
  constexpr size_t kSuperblockBytes = 48;
  void* handle = nullptr;
  checked(H5Fget_vfd_handle(file_, H5P_DEFAULT, &handle), "finish the file");
  std::copy_n(*static_cast<char**>(handle), kSuperblockBytes, bytes.begin());
  return bytes;
}

}  // namespace sagfit::detail
