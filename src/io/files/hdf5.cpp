#include "io/files/hdf5.hpp"

#include <hdf5.h>

#include <array>

#include "io/files/limits.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// HDF5 looks for the name on disk too, and no file can have this one.
std::string name_in_memory(const void* owner) {
  return fmt::format("/dev/null/{}", owner);
}

// The innermost entry of HDF5's error stack says the most.
std::string last_cause() {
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

template <class Status>
Status checked(Status status, std::string_view what) {
  if (status < 0) fail("HDF5 cannot {} ({})", what, last_cause());
  return status;
}

class Handle {
 public:
  explicit Handle(hid_t id, std::string_view what = "use the file") : id_(checked(id, what)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }  // NOLINT(google-explicit-constructor)

 private:
  hid_t id_;
};

bool is_number(H5T_class_t kind) {
  return kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM;
}

std::vector<size_t> shape_of(hid_t dataset) {
  const Handle space(H5Dget_space(dataset));
  if (H5Sget_simple_extent_type(space) == H5S_NULL) return {0};
  std::array<hsize_t, H5S_MAX_RANK> sides{};
  const int rank = checked(H5Sget_simple_extent_dims(space, sides.data(), nullptr), "read a shape");
  return {sides.begin(), sides.begin() + rank};
}

bool has_single_value(hid_t attribute) {
  return H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) == 1;
}

// Strings come fixed or variable in length.
template <class Read>
std::optional<std::string> read_string(hid_t type, const Read& read) {
  if (H5Tget_class(type) != H5T_STRING || H5Tget_size(type) > kLargestDocument) return std::nullopt;
  if (H5Tis_variable_str(type) > 0) {
    char* text = nullptr;
    read(static_cast<void*>(&text));
    const std::unique_ptr<char, herr_t (*)(void*)> owned(text, H5free_memory);
    return to_utf8(text == nullptr ? "" : text);
  }
  std::string text(H5Tget_size(type), 0);
  read(text.data());
  return to_utf8(text.substr(0, text.find('\0')));
}

}  // namespace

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

Hdf5File::Hdf5File(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) fail("HDF5 needs a plain file, not a pipe");
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 10, 7)
  H5Pset_file_locking(access, false, true);  // locks fail on some network drives
#endif
  file_ = H5Fopen(path.c_str(), H5F_ACC_RDONLY, access);
  if (file_ < 0) fail("the HDF5 file is cut short or damaged ({})", last_cause());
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

std::vector<Hdf5Array> Hdf5File::arrays() const {
  std::vector<std::string> paths;
  const auto collect = [](hid_t, const char* name, const H5L_info_t* link, void* list) {
    if (link->type != H5L_TYPE_EXTERNAL) {
      static_cast<std::vector<std::string>*>(list)->push_back(std::string("/") + name);
    }
    return 0;
  };
  checked(H5Lvisit(file_, H5_INDEX_NAME, H5_ITER_INC, collect, &paths), "list the datasets");
  std::vector<Hdf5Array> found;
  for (const std::string& path : paths) {
    const hid_t id = H5Dopen2(file_, path.c_str(), H5P_DEFAULT);
    if (id < 0) continue;
    const Handle dataset(id);
    const Handle type(H5Dget_type(dataset));
    if (is_number(H5Tget_class(type))) found.push_back({path, "", shape_of(dataset)});
    const int members = H5Tget_class(type) == H5T_COMPOUND ? H5Tget_nmembers(type) : 0;
    for (unsigned k = 0; static_cast<int>(k) < members; ++k) {
      const std::unique_ptr<char, herr_t (*)(void*)> name(H5Tget_member_name(type, k),
                                                          H5free_memory);
      if (name && is_number(H5Tget_member_class(type, k))) {
        found.push_back({path, name.get(), shape_of(dataset)});
      }
    }
  }
  return found;
}

Hdf5Array Hdf5File::array(const std::string& path) const {
  if (!has(path)) fail("the dataset {} is missing", path);
  return {path, "", shape_of(Handle(H5Dopen2(file_, path.c_str(), H5P_DEFAULT), "open " + path))};
}

std::vector<double> Hdf5File::read(const Hdf5Array& array) const {
  const std::string what = "read " + array.label();
  double count = 1;
  for (const size_t side : array.shape) count *= static_cast<double>(side);
  check_declared_size("the dataset " + array.label(), count, 4);
  std::vector<double> values = large_vector<double>(static_cast<size_t>(count));
  if (values.empty()) return values;
  const Handle dataset(H5Dopen2(file_, array.path.c_str(), H5P_DEFAULT), what);
  const Handle record(H5Tcreate(H5T_COMPOUND, sizeof(double)));
  if (!array.member.empty()) H5Tinsert(record, array.member.c_str(), 0, H5T_NATIVE_DOUBLE);
  const hid_t type = array.member.empty() ? H5T_NATIVE_DOUBLE : hid_t{record};
  checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()), what);
  return values;
}

std::optional<std::string> Hdf5File::text_attribute(const std::string& path,
                                                    const char* name) const {
  const std::string what = fmt::format("read the attribute {} of {}", name, path);
  if (checked(H5Aexists_by_name(file_, path.c_str(), name, H5P_DEFAULT), what) == 0)
    return std::nullopt;
  const Handle attribute(H5Aopen_by_name(file_, path.c_str(), name, H5P_DEFAULT, H5P_DEFAULT),
                         what);
  const Handle type(H5Aget_type(attribute));
  if (!has_single_value(attribute)) return std::nullopt;
  return read_string(type, [&](void* target) { checked(H5Aread(attribute, type, target), what); });
}

std::optional<std::string> Hdf5File::text(const std::string& path) const {
  const hid_t id = H5Dopen2(file_, path.c_str(), H5P_DEFAULT);
  if (id < 0) return std::nullopt;
  const Handle dataset(id);
  const Handle type(H5Dget_type(dataset));
  if (H5Sget_simple_extent_npoints(Handle(H5Dget_space(dataset))) != 1) return std::nullopt;
  return read_string(type, [&](void* target) {
    checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, target), "read " + path);
  });
}

std::optional<double> Hdf5File::number_attribute(const std::string& path, const char* name) const {
  if (H5Aexists_by_name(file_, path.c_str(), name, H5P_DEFAULT) <= 0) return std::nullopt;
  const Handle attribute(H5Aopen_by_name(file_, path.c_str(), name, H5P_DEFAULT, H5P_DEFAULT));
  double value = 0;
  if (!has_single_value(attribute) || H5Aread(attribute, H5T_NATIVE_DOUBLE, &value) < 0) {
    return std::nullopt;
  }
  return value;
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
  bytes.reserve(size);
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
