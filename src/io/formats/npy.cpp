// NumPy's .npy, versions 1 to 3: a short Python dictionary, then the raw numbers.

#include "io/formats/npy.hpp"

#include <charconv>

#include "io/encodings/binary_numbers.hpp"
#include "io/files/limits.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr std::string_view kNumpyFile = "the NumPy file";

std::string_view entry(std::string_view header, std::string_view key) {
  const size_t colon = header.find(':', header.find(fmt::format("'{}':", key)));
  if (colon == std::string_view::npos) fail("the NumPy header has no {}", key);
  return trim(header.substr(colon + 1));
}

// Takes a Python string from the start of the text.
std::string_view take_quoted(std::string_view& text) {
  text = trim(text);
  const size_t end = text.starts_with('\'') || text.starts_with('"') ? text.find(text[0], 1)
                                                                     : std::string_view::npos;
  if (end == std::string_view::npos)
    fail("the array's type is nested or damaged, at {}; save plain columns", excerpt(text));
  const std::string_view quoted = text.substr(1, end - 1);
  text.remove_prefix(end + 1);
  return quoted;
}

// Takes a tuple of whole numbers from the start of the text.
std::vector<size_t> take_shape(std::string_view& text) {
  constexpr size_t kMostAxes = 8;
  const std::string_view tuple = text.substr(0, text.find(')'));
  text.remove_prefix(std::min(tuple.size() + 1, text.size()));
  std::vector<size_t> shape;
  for (size_t at = 0; (at = tuple.find_first_not_of("(, L", at)) != std::string_view::npos;) {
    const auto [end, error] =
        std::from_chars(&tuple[at], tuple.data() + tuple.size(), shape.emplace_back());
    if (error != std::errc() || shape.size() > kMostAxes)
      fail("the array's shape {} is not valid", excerpt(tuple));
    at = static_cast<size_t>(end - tuple.data());
  }
  return shape;
}

// A code such as "<f8", and what it is called in a record.
struct NpyMember {
  std::string name, code;
  ItemType type{};
  double copies = 1;

  NpyMember(std::string_view own_name, std::string_view own_code) : name(own_name), code(own_code) {
    size_t width = 0;
    if (code.size() > 2) std::from_chars(&code[2], code.data() + code.size(), width);
    const char kind = code.size() > 1 ? code[1] : '?';
    type = {kind == 'b' ? 'u' : kind, std::min(width, kLongestLine) * (kind == 'U' ? 4 : 1),
            code.starts_with('>')};
  }

  bool is_number() const {
    return copies == 1 && code.size() == 3 &&
           is_one_of(code.substr(1),
                     {"f2", "f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "b1"});
  }
  std::string problem() const {
    return fmt::format("its type is {}{}; save real numbers, such as columns side by side",
                       excerpt(code), copies == 1 ? "" : " with a shape");
  }
};

struct NpyHeader {
  std::vector<NpyMember> members;
  std::vector<size_t> shape;
  bool is_record = false, is_fortran = false;

  explicit NpyHeader(InputFile& file) {
    const int version = static_cast<unsigned char>(file.read_exactly(8, kNumpyFile)[6]);
    if (version < 1 || version > 3) fail("the NumPy format version {} is not known", version);
    const size_t length =
        unsigned_value(file.read_exactly(version == 1 ? 2 : 4, kNumpyFile), false);
    if (length > kLongestLine) fail("the NumPy header is damaged: it claims {} bytes", length);
    const std::string header = to_utf8(file.read_exactly(length, kNumpyFile));
    std::string_view type = entry(header, "descr"), sides = entry(header, "shape");
    shape = take_shape(sides);
    is_fortran = entry(header, "fortran_order").starts_with("True");
    is_record = type.starts_with('[');
    if (!is_record) members.emplace_back("", take_quoted(type));
    while (is_record && (type = type.substr(std::min(type.find_first_not_of("[, "), type.size())))
                            .starts_with('(')) {
      const std::string_view name = take_quoted(type = type.substr(1));
      NpyMember& member = members.emplace_back(
          name, take_quoted(type = type.substr(std::min<size_t>(1, type.size()))));
      if (type.starts_with(',')) member.copies = count_of(take_shape(type));
      type.remove_prefix(std::min<size_t>(1, type.size()));
    }
    if (members.empty() || members.size() > kMostColumns)
      fail("the NumPy header's type is damaged");
  }

  // One array for each member that is a number.
  std::vector<Array> read_arrays(InputFile& file) const {
    std::vector<RecordMember> wanted;
    double stride = 0;
    for (const NpyMember& member : members) {
      if (member.type.bytes == 0)
        fail("the array holds {}, which cannot be read; save real numbers", excerpt(member.code));
      if (member.is_number()) wanted.push_back({member.type, static_cast<size_t>(stride)});
      stride += member.copies * static_cast<double>(member.type.bytes);
      if (stride > kLongestLine)
        fail("a record of the array is longer than the limit of {} MiB", kLongestLine >> 20);
    }
    const double count = count_of(shape);
    if (count == 0 || stride == 0) fail("the array is empty");
    check_declared_size("the array", is_record ? count : count / 2,
                        is_record ? 2.0 * static_cast<double>(wanted.size()) : 6);
    std::vector<Array> arrays;
    for (std::vector<double>& values : read_records(
             file, static_cast<size_t>(count), static_cast<size_t>(stride), wanted, kNumpyFile)) {
      arrays.push_back(is_fortran
                           ? Array{{shape.rbegin(), shape.rend()}, std::move(values)}.transposed()
                           : Array{shape, std::move(values)});
    }
    file.finish();
    return arrays;
  }

  std::string read_text(InputFile& file) const {
    const ItemType& type = members[0].type;
    const size_t width = type.kind == 'U' ? 4 : 1;
    std::string text;
    for (size_t k = 0; k < static_cast<size_t>(count_of(shape)); ++k) {
      const std::string bytes = file.read_exactly(type.bytes, kNumpyFile);
      if (k > 0) text += ", ";
      for (size_t at = 0; at < bytes.size(); at += width) {
        const auto code = static_cast<char32_t>(
            unsigned_value(std::string_view(bytes).substr(at, width), type.is_big_endian));
        if (code != 0)
          width == 1 ? text.push_back(bytes[at]) : append_utf8(text, std::min(code, U'\uFFFD'));
      }
    }
    return to_utf8(text);
  }
};

void add_members(const NpyHeader& header, InputFile& file, const std::string& path,
                 LoadedStore& store) {
  std::vector<Array> arrays = header.read_arrays(file);
  auto next = arrays.begin();
  for (const NpyMember& member : header.members) {
    const std::string place = header.is_record ? path + "/" + member.name : path;
    if (!member.is_number()) {
      store.add_unreadable(place, member.problem());
    } else {
      store.add(place, std::move(*next++), member.name);
    }
  }
}

Array only_array(const NpyHeader& header, InputFile& file) {
  if (header.is_record) fail("the array has named members, and plain numbers are needed here");
  if (!header.members[0].is_number())
    fail("the array cannot be read: {}", header.members[0].problem());
  return std::move(header.read_arrays(file)[0]);
}

Table read_npy(InputFile& file, const Request& request) {
  const NpyHeader header(file);
  LoadedStore store;
  if (!header.is_record) {
    if (request.schema.group.empty()) return array_as_table(only_array(header, file), request);
    store.add("the array", only_array(header, file));
    return read_named_arrays(store, request, "a NumPy array");
  }
  add_members(header, file, "", store);
  Table table = read_named_arrays(store, request, "a NumPy array of records");
  table.read_as.format = "NumPy records";
  return table;
}

}  // namespace

bool is_npy(const InputFile& file) {
  return file.head().starts_with("\x93NUMPY");
}

Array read_npy_array(InputFile& file) {
  return only_array(NpyHeader(file), file);
}

void add_npy(InputFile& file, const std::string& path, LoadedStore& store) {
  constexpr double kMostTexts = 100;  // more are data and no statement
  const NpyHeader header(file);
  const NpyMember& first = header.members[0];
  if (count_of(header.shape) == 0) return store.add_unreadable(path, "it is empty");
  if (header.is_record || first.is_number()) return add_members(header, file, path, store);
  // A pickle is a program and is never run, but its words show.
  if (first.type.kind == 'O' && file.head().find("unit") != std::string_view::npos)
    store.add_text(group_of(path) + "/unit", "pickled");
  const bool is_text =
      (first.type.kind == 'U' || first.type.kind == 'S') && count_of(header.shape) <= kMostTexts;
  is_text ? store.add_text(path, header.read_text(file))
          : store.add_unreadable(path, first.problem());
}

const Format* npy_format() {
  static constexpr Format kFormat{"NumPy array", is_npy, read_npy};
  return &kFormat;
}

}  // namespace sagfit::detail
