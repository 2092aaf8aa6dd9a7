// What an HDF5 file says about its arrays.

#include <memory>

#include "io/files/limits.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/hdf5/hdf5_handle.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
// More values than this are data and no statement.
constexpr hssize_t kMostStated = 1000;

// Strings come fixed or variable in length.
template <class Read>
std::vector<std::string> read_strings(hid_t type, size_t count, const Read& read) {
  if (H5Tget_class(type) != H5T_STRING || H5Tget_size(type) > kLargestDocument / count) return {};
  std::vector<std::string> texts;
  if (H5Tis_variable_str(type) > 0) {
    std::vector<char*> pointers(count);
    read(static_cast<void*>(pointers.data()));
    for (char* text : pointers) {
      const std::unique_ptr<char, herr_t (*)(void*)> owned(text, H5free_memory);
      texts.push_back(to_utf8(text == nullptr ? "" : text));
    }
    return texts;
  }
  const size_t width = H5Tget_size(type);
  std::string all(count * width, 0);
  read(all.data());
  for (size_t k = 0; k < count; ++k) {
    const std::string_view text = std::string_view(all).substr(k * width, width);
    texts.push_back(to_utf8(text.substr(0, text.find('\0'))));
  }
  return texts;
}

// Gives read(attribute, type, count, what), or an empty list.
template <class Read>
auto with_attribute(hid_t file, const std::string& path, const char* name, const Read& read) {
  const std::string what = fmt::format("read the attribute {} of {}", name, path);
  decltype(read(0, 0, 0, what)) none;
  if (checked(H5Aexists_by_name(file, path.c_str(), name, H5P_DEFAULT), what) == 0) return none;
  const Handle attribute(H5Aopen_by_name(file, path.c_str(), name, H5P_DEFAULT, H5P_DEFAULT), what);
  const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute)));
  if (count < 1 || count > kMostStated) return none;
  return read(attribute, Handle(H5Aget_type(attribute)), static_cast<size_t>(count), what);
}

// An attribute's lists of variable length, whose items are of this type.
template <class Item>
std::vector<std::vector<Item>> read_lists(hid_t attribute, hid_t type, size_t count) {
  std::vector<hvl_t> lists(count);
  std::vector<std::vector<Item>> found;
  if (H5Aread(attribute, type, lists.data()) < 0) return found;
  for (const hvl_t& list : lists) {
    const std::unique_ptr<Item, herr_t (*)(void*)> items(static_cast<Item*>(list.p), H5free_memory);
    found.emplace_back(items.get(), items.get() + list.len);
  }
  return found;
}

template <class Value>
std::optional<Value> only(std::vector<Value> values) {
  return values.size() == 1 ? std::optional(std::move(values[0])) : std::nullopt;
}

}  // namespace

std::vector<std::string> Hdf5File::attribute_names(const std::string& path) const {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5A_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  checked(H5Aiterate_by_name(file_, path.c_str(), H5_INDEX_NAME, H5_ITER_INC, nullptr, collect,
                             &names, H5P_DEFAULT),
          "list the attributes of " + path);
  return names;
}

bool Hdf5File::is_own_group(const std::string& path) const {
  H5L_info_t link{};
  if (H5Lget_info(file_, path.c_str(), &link, H5P_DEFAULT) < 0 || link.type != H5L_TYPE_HARD)
    return false;
  const hid_t id = H5Oopen(file_, path.c_str(), H5P_DEFAULT);
  return id >= 0 && H5Iget_type(Handle(id)) == H5I_GROUP;
}

std::vector<std::string> Hdf5File::members(const std::string& group) const {
  std::vector<std::string> names;
  const auto collect = [](hid_t, const char* name, const H5L_info_t*, void* list) {
    static_cast<std::vector<std::string>*>(list)->emplace_back(name);
    return 0;
  };
  checked(H5Literate_by_name(file_, group.c_str(), H5_INDEX_NAME, H5_ITER_INC, nullptr, collect,
                             &names, H5P_DEFAULT),
          "list " + group);
  return names;
}

std::vector<std::string> Hdf5File::texts_attribute(const std::string& path,
                                                   const char* name) const {
  return with_attribute(
      file_, path, name, [](hid_t attribute, hid_t type, size_t count, const std::string& what) {
        return read_strings(type, count,
                            [&](void* target) { checked(H5Aread(attribute, type, target), what); });
      });
}

std::vector<double> Hdf5File::numbers_attribute(const std::string& path, const char* name) const {
  return with_attribute(file_, path, name,
                        [](hid_t attribute, hid_t, size_t count, const std::string&) {
                          std::vector<double> values(count);
                          if (H5Aread(attribute, H5T_NATIVE_DOUBLE, values.data()) < 0)
                            values.clear();
                          return values;
                        });
}

std::optional<std::string> Hdf5File::text_attribute(const std::string& path,
                                                    const char* name) const {
  return only(texts_attribute(path, name));
}

std::optional<double> Hdf5File::number_attribute(const std::string& path, const char* name) const {
  return only(numbers_attribute(path, name));
}

std::vector<double> Hdf5File::record_numbers(const std::string& path, const char* name) const {
  return with_attribute(
      file_, path, name, [](hid_t attribute, hid_t type, size_t count, const std::string&) {
        const int members = H5Tget_class(type) == H5T_COMPOUND ? H5Tget_nmembers(type) : 0;
        for (unsigned k = 0; static_cast<int>(k) < members; ++k) {
          const std::unique_ptr<char, herr_t (*)(void*)> member(H5Tget_member_name(type, k),
                                                                H5free_memory);
          if (!member || H5Tget_member_class(type, k) != H5T_VLEN) continue;
          const Handle record(H5Tcreate(H5T_COMPOUND, sizeof(hvl_t)));
          H5Tinsert(record, member.get(), 0, Handle(H5Tvlen_create(H5T_NATIVE_DOUBLE)));
          if (auto list = only(read_lists<double>(attribute, record, count))) return *list;
        }
        return std::vector<double>();
      });
}

std::vector<std::string> Hdf5File::dimensions(const std::string& path) const {
  std::vector<std::string> names = with_attribute(
      file_, path, "DIMENSION_LIST",
      [](hid_t attribute, hid_t, size_t count, const std::string& what) {
        std::vector<std::string> scales;
        for (const auto& list :
             read_lists<hobj_ref_t>(attribute, Handle(H5Tvlen_create(H5T_STD_REF_OBJ)), count)) {
          std::string& scale = scales.emplace_back(list.empty() ? 0 : PATH_MAX, 0);
          if (!list.empty())
            scale.resize(std::min<size_t>(
                checked(H5Rget_name(attribute, H5R_OBJECT, list.data(), scale.data(), scale.size()),
                        what),
                PATH_MAX));
        }
        if (scales.empty()) fail("HDF5 cannot {}", what);
        return scales;
      });
  const std::vector<std::string> labels = texts_attribute(path, "DIMENSION_LABELS");
  names.resize(std::max(names.size(), labels.size()));
  for (size_t axis = 0; axis < labels.size(); ++axis) {
    if (names[axis].empty()) names[axis] = labels[axis];
  }
  return names;
}

std::optional<std::string> Hdf5File::text(const std::string& path) const {
  const hid_t id = open_dataset(path);
  if (id < 0) return std::nullopt;
  const Handle dataset(id);
  const hssize_t count = H5Sget_simple_extent_npoints(Handle(H5Dget_space(dataset)));
  if (count < 1 || count > kMostStated) return std::nullopt;
  if (text_attribute(path, "MATLAB_class") == "char") {
    std::string text;
    if (number_attribute(path, "MATLAB_empty").value_or(0) != 0) return text;
    for (const double code : read(path))
      append_utf8(text, code >= 0 && code <= UINT16_MAX ? static_cast<char32_t>(code) : U'?');
    return text;
  }
  const Handle type(H5Dget_type(dataset));
  std::string joined;
  for (const std::string& text : read_strings(type, static_cast<size_t>(count), [&](void* target) {
         checked(H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, target), "read " + path);
       }))
    joined += (joined.empty() ? "" : ", ") + text;
  return H5Tget_class(type) == H5T_STRING ? std::optional(joined) : std::nullopt;
}

}  // namespace sagfit::detail
