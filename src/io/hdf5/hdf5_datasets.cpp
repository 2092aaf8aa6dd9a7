// Listing and reading arrays. HDF5 gives a fill value for whatever it cannot find, so we look
// first.

#include <algorithm>
#include <array>
#include <memory>

#include "io/files/limits.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/hdf5/hdf5_handle.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
namespace fs = std::filesystem;
// Links and virtual datasets may lead to more of their kind, or round in a circle.
constexpr int kMostLinks = 4;

bool is_number(H5T_class_t kind) {
  return kind == H5T_INTEGER || kind == H5T_FLOAT || kind == H5T_ENUM;
}

template <class Get>
std::string sized_text(const Get& get) {
  std::string text(static_cast<size_t>(checked(get(nullptr, 0), "read a name")), 0);
  get(text.data(), text.size() + 1);
  return text;
}

// HDF5 would go on to the working folder, and could find another run's file there.
fs::path file_beside(const fs::path& folder, const fs::path& name) {
  for (const fs::path& path : {folder / name, folder / name.filename()}) {
    if (std::error_code ignored; fs::is_regular_file(path, ignored)) return path;
  }
  fail("it lies in the file {}, which is missing", excerpt(name.string()));
}

fs::path folder_of(hid_t object) {
  return fs::absolute(
             sized_text([&](char* text, size_t size) { return H5Fget_name(object, text, size); }))
      .parent_path();
}

void require_link_target(hid_t file, const std::string& path) {
  H5L_info_t link;
  if (H5Lget_info(file, path.c_str(), &link, H5P_DEFAULT) < 0 || link.type != H5L_TYPE_EXTERNAL)
    return;
  std::string value(link.u.val_size, 0);
  const char *name = nullptr, *object = nullptr;
  checked(H5Lget_val(file, path.c_str(), value.data(), value.size(), H5P_DEFAULT), "read a link");
  checked(H5Lunpack_elink_val(value.data(), value.size(), nullptr, &name, &object), "read a link");
  const fs::path target = file_beside(folder_of(file), name);
  if (fs::path(name).is_relative() && target != folder_of(file) / name)
    fail("it lies in the file {}, which is missing", excerpt(name));
}

// HDF5 pads a raw file that is too short with zeros.
void require_raw_files(hid_t dataset, hid_t layout, const fs::path& folder) {
  hsize_t left = H5Sget_simple_extent_npoints(Handle(H5Dget_space(dataset))) *
                 H5Tget_size(Handle(H5Dget_type(dataset)));
  for (int k = 0; k < H5Pget_external_count(layout); ++k) {
    std::array<char, PATH_MAX + 1> name{};
    off_t offset = 0;
    hsize_t size = 0;
    checked(H5Pget_external(layout, k, PATH_MAX, name.data(), &offset, &size), "read its storage");
    size = std::min(size, left);
    left -= size;
    std::error_code error;
    if (fs::file_size(folder / name.data(), error) < offset + size || error)
      fail("it lies in the file {}, which is {}", excerpt(name.data()),
           error ? "missing" : "cut short");
  }
}

// Finds the values of a dataset that were never written.
class Gaps {
 public:
  Gaps(hid_t dataset, size_t count, int links_left)
      : dataset_(dataset), count_(count), layout_(H5Dget_create_plist(dataset)) {
    const H5D_layout_t kind = H5Pget_layout(layout_);
    if (H5Pget_external_count(layout_) > 0) {
      require_raw_files(dataset, layout_, folder_of(dataset));
    } else if (kind == H5D_VIRTUAL) {
      follow_mappings(links_left);
    } else if (kind == H5D_CHUNKED) {
      look_for_chunks();
    } else if (H5Dget_storage_size(dataset) == 0) {
      is_gap_.assign(count, 1);
    }
  }

  /// Empty if there are none.
  const std::vector<char>& marks() const { return is_gap_; }

 private:
  void mark(hid_t selection, char value) {
    is_gap_.resize(count_);
    checked(H5Dfill(&value, H5T_NATIVE_CHAR, is_gap_.data(), H5T_NATIVE_CHAR, selection),
            "find its gaps");
  }

  void look_for_chunks() {
    const std::vector<size_t> shape = shape_of(dataset_);
    std::vector<hsize_t> chunk(shape.size()), start(shape.size()), sides(shape.size());
    checked(H5Pget_chunk(layout_, static_cast<int>(chunk.size()), chunk.data()), "read its chunks");
    if (H5Dget_storage_size(dataset_) == 0 || std::ranges::count(chunk, 0) > 0) {
      is_gap_.assign(count_, 1);
      return;
    }
    const Handle space(H5Dget_space(dataset_));
    for (size_t axis = 0; axis < shape.size();) {
      hsize_t bytes = 0;
      if (H5Dget_chunk_storage_size(dataset_, start.data(), &bytes) < 0 || bytes == 0) {
        for (size_t k = 0; k < shape.size(); ++k)
          sides[k] = std::min<hsize_t>(chunk[k], shape[k] - start[k]);
        H5Sselect_hyperslab(space, H5S_SELECT_SET, start.data(), nullptr, sides.data(), nullptr);
        mark(space, 1);
      }
      for (axis = 0; axis < shape.size() && (start[axis] += chunk[axis]) >= shape[axis]; ++axis)
        start[axis] = 0;
    }
  }

  void follow_mappings(int links_left) {
    if (links_left == 0) fail("its sources lead through too many virtual datasets");
    size_t mappings = 0;
    H5Pget_virtual_count(layout_, &mappings);
    is_gap_.assign(count_, 1);
    for (size_t k = 0; k < mappings; ++k) {
      const std::string file = sized_text(
          [&](char* text, size_t size) { return H5Pget_virtual_filename(layout_, k, text, size); });
      const std::string name = sized_text(
          [&](char* text, size_t size) { return H5Pget_virtual_dsetname(layout_, k, text, size); });
      const std::string what =
          fmt::format("open its source {} in {}", excerpt(name), excerpt(file));
      const Handle owner(file == "." ? H5Iget_file_id(dataset_)
                                     : H5Fopen(file_beside(folder_of(dataset_), file).c_str(),
                                               H5F_ACC_RDONLY, H5P_DEFAULT),
                         what);
      const Handle source(H5Dopen2(owner, name.c_str(), H5P_DEFAULT), what);
      const Handle place(H5Pget_virtual_vspace(layout_, k));
      const hssize_t points = H5Sget_simple_extent_npoints(Handle(H5Dget_space(source)));
      check_declared_size("its source", static_cast<double>(points), 1);
      if (H5Sget_select_npoints(place) < 0)
        fail("it is a virtual dataset of unlimited size; copy it into a plain one");
      const std::vector<char> gaps =
          Gaps(source, static_cast<size_t>(points), links_left - 1).marks();
      if (points < H5Sget_select_npoints(place) || std::ranges::count(gaps, 1) > 0)
        fail("its source {} in {} was not written whole", excerpt(name), excerpt(file));
      mark(place, 0);
    }
  }

  hid_t dataset_;
  size_t count_;
  Handle layout_;
  std::vector<char> is_gap_;
};

std::optional<double> stated_fill(hid_t dataset, hid_t type) {
  const Handle layout(H5Dget_create_plist(dataset));
  H5D_fill_value_t kind = H5D_FILL_VALUE_ERROR;
  double fill = 0;
  if (H5Pfill_value_defined(layout, &kind) < 0 || kind != H5D_FILL_VALUE_USER_DEFINED ||
      H5Pget_fill_value(layout, type, &fill) < 0)
    return std::nullopt;
  return fill;
}

void list_members(const std::string& path, hid_t dataset, std::vector<Hdf5Array>& found) {
  const Handle type(H5Dget_type(dataset));
  const H5T_class_t kind = H5Tget_class(type);
  found.push_back(
      {path, "", shape_of(dataset), is_number(kind) ? "" : "it holds no plain numbers"});
  const int members = kind == H5T_COMPOUND ? H5Tget_nmembers(type) : 0;
  for (unsigned k = 0; static_cast<int>(k) < members; ++k) {
    const std::unique_ptr<char, herr_t (*)(void*)> name(H5Tget_member_name(type, k), H5free_memory);
    if (!name) continue;
    found.push_back({path, name.get(), shape_of(dataset),
                     is_number(H5Tget_member_class(type, k)) ? "" : "it holds no plain numbers"});
  }
}

}  // namespace

hid_t Hdf5File::open_dataset(const std::string& path) const {
  const Handle access(H5Pcreate(H5P_DATASET_ACCESS));
  if (!folder_.empty()) {
    H5Pset_elink_prefix(access, (folder_ / "").c_str());
    H5Pset_efile_prefix(access, "${ORIGIN}");
    H5Pset_virtual_prefix(access, "${ORIGIN}");
  }
  return H5Dopen2(file_, path.c_str(), access);
}

void Hdf5File::list_arrays(const std::string& group, int links_left,
                           std::vector<Hdf5Array>& found) const {
  using Links = std::vector<std::pair<std::string, bool>>;
  Links links;
  const auto collect = [](hid_t, const char* name, const H5L_info_t* link, void* list) {
    static_cast<Links*>(list)->emplace_back(name, link->type == H5L_TYPE_EXTERNAL);
    return 0;
  };
  checked(H5Lvisit_by_name(file_, (group + "/").c_str(), H5_INDEX_NAME, H5_ITER_INC, collect,
                           &links, H5P_DEFAULT),
          "list the datasets");
  for (const auto& [name, is_external] : links) {
    const std::string path = fmt::format("{}/{}", group, name);
    try {
      if (is_external) require_link_target(file_, path);
      if (const hid_t id = open_dataset(path); id >= 0) {
        list_members(path, Handle(id), found);
        continue;
      }
      const std::string cause = last_cause();
      const hid_t id = H5Oopen(file_, path.c_str(), H5P_DEFAULT);
      if (id < 0)
        fail("it is a broken link, damaged, or of a newer HDF5 than {}.{} ({})", H5_VERS_MAJOR,
             H5_VERS_MINOR, cause);
      if (H5Iget_type(Handle(id)) == H5I_GROUP && is_external && links_left > 0)
        list_arrays(path, links_left - 1, found);
    } catch (const Error& error) {
      found.push_back({path, "", {}, error.what()});
    }
  }
}

std::vector<Hdf5Array> Hdf5File::arrays() const {
  std::vector<Hdf5Array> found;
  list_arrays("", kMostLinks, found);
  return found;
}

std::vector<Hdf5Chunk> Hdf5File::chunks() const {
  constexpr hsize_t kMostChunks = 4096;  // we write fewer, and HDF5 finds each by a whole search
  std::vector<Hdf5Chunk> found;
  for (const Hdf5Array& array : arrays()) {
    if (!array.problem.empty() || !array.member.empty()) continue;
    const Handle dataset(open_dataset(array.path)), space(H5Dget_space(dataset));
    hsize_t count = 0, bytes = 0;
    if (H5Dget_num_chunks(dataset, space, &count) < 0 || count > kMostChunks) continue;
    for (haddr_t k = 0, address = 0; k < count; ++k) {
      if (H5Dget_chunk_info(dataset, space, k, nullptr, nullptr, &address, &bytes) >= 0)
        found.push_back({address, bytes});
    }
  }
  return found;
}

Hdf5Array Hdf5File::array(const std::string& path) const {
  if (!has(path)) fail("the dataset {} is missing", path);
  return {path, "", shape_of(Handle(open_dataset(path), "open " + path))};
}

Hdf5Values Hdf5File::read_written(const Hdf5Array& array) const {
  const std::string what = "read " + array.label();
  const double count = count_of(array.shape);
  check_declared_size("the dataset " + array.label(), count, 4);
  if (count == 0) return {};
  const Handle dataset(open_dataset(array.path), what);
  const std::vector<char> is_gap = naming_file(
      array.label(), [&] { return Gaps(dataset, static_cast<size_t>(count), kMostLinks).marks(); });
  const auto unwritten = static_cast<size_t>(std::ranges::count(is_gap, 1));
  if (static_cast<double>(unwritten) == count)
    fail("the dataset {} was made but never written, or is damaged", array.label());
  const Handle record(H5Tcreate(H5T_COMPOUND, sizeof(double)));
  if (!array.member.empty()) H5Tinsert(record, array.member.c_str(), 0, H5T_NATIVE_DOUBLE);
  const hid_t type = array.member.empty() ? H5T_NATIVE_DOUBLE : hid_t{record};
  Hdf5Values found{large_vector<double>(static_cast<size_t>(count)), stated_fill(dataset, type),
                   unwritten};
  checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, found.values.data()), what);
  for (size_t k = 0; k < is_gap.size(); ++k) {
    if (is_gap[k] != 0) found.values[k] = found.fill.value_or(kNan);
  }
  return found;
}

std::vector<double> Hdf5File::read(const Hdf5Array& array) const {
  Hdf5Values found = read_written(array);
  if (found.unwritten > 0)
    fail("the dataset {} is damaged, or was not written whole", array.label());
  return std::move(found.values);
}

}  // namespace sagfit::detail
