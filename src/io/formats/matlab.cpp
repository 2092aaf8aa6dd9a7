// MATLAB's files from v5 to v7, through matio.

#include <matio.h>

#include <memory>
#include <mutex>

#include "io/encodings/binary_numbers.hpp"
#include "io/encodings/inflate.hpp"
#include "io/files/limits.hpp"
#include "io/formats/named_arrays.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
constexpr std::string_view kMatlabFile = "the MATLAB file";
constexpr size_t kMatlabHeader = 128, kTagBytes = 8;

// matio reads zeros from a file that is cut short, tests no checksum and allocates whatever a file
// claims. So the variables are passed through once before it sees them.
class FirstPass {
 public:
  explicit FirstPass(InputFile& file)
      : is_big_endian_(file.read_exactly(kMatlabHeader, kMatlabFile).ends_with("MI")) {
    for (std::string tag(kTagBytes, 0); file.read(tag.data(), 1) == 1;) {
      tag.replace(1, kTagBytes - 1, file.read_exactly(kTagBytes - 1, kMatlabFile));
      size_t left = word(tag, 1);
      const ByteSource element = [&](char* target, size_t count) {
        const size_t wanted = std::min(count, left);
        if (file.read(target, wanted) != wanted) fail("{} is cut short", kMatlabFile);
        left -= wanted;
        return wanted;
      };
      if (word(tag, 0) != MAT_T_COMPRESSED) {
        inspect(InputFile(element, std::nullopt), word(tag, 1));
        continue;
      }
      InputFile unpacked(inflated(element), std::nullopt);
      const size_t bytes = word(unpacked.read_exactly(kTagBytes, kMatlabFile), 1);
      inspect(std::move(unpacked), bytes);
    }
  }

  /// Strings, tables and other objects, of which matio does not even give the names.
  const std::vector<std::string>& objects() const { return objects_; }

 private:
  size_t word(std::string_view bytes, size_t index) const {
    return unsigned_value(bytes.substr(4 * index, 4), is_big_endian_);
  }

  void inspect(InputFile variable, size_t bytes) {
    constexpr size_t kStart = 96, kName = 16, kClassBits = 0xFF;
    total_bytes_ += static_cast<double>(bytes);
    if (total_bytes_ > memory_limit_bytes() / 2)
      fail("its variables unpack to {:.1f} GB or more; the memory limit is {:.1f} GB",
           total_bytes_ / 1e9, memory_limit_bytes() / 1e9);
    const std::string start = variable.read_exactly(std::min(bytes, kStart), kMatlabFile);
    if (start.size() >= kName + kTagBytes) {
      const size_t kind = word(start, 2) & kClassBits, small = word(start, kName / 4) >> 16;
      if (kind == MAT_C_OPAQUE)
        objects_.push_back(small != 0
                               ? start.substr(kName + 4, small)
                               : start.substr(kName + kTagBytes, word(start, kName / 4 + 1)));
      double count = 1;
      for (size_t k = 0; kind != MAT_C_OPAQUE && small == 0 && k < word(start, kName / 4 + 1) / 4 &&
                         4 * k + kName + kTagBytes + 4 <= start.size();
           ++k)
        count *= static_cast<double>(word(start, (kName + kTagBytes) / 4 + k));
      // Each is held as doubles twice, with its positions.
      if (kind != MAT_C_SPARSE) check_declared_size("a variable", count / 2, 8);
      if (kind != MAT_C_SPARSE) check_declared_size("the file", (total_values_ += count) / 4, 12);
    }
    std::vector<char> block(std::min<size_t>(bytes + 1, 1 << 16));
    size_t seen = start.size();
    for (size_t got = 1; got > 0 && seen <= bytes + kTagBytes; seen += got)
      got = variable.read(block.data(), block.size());
    if (seen < bytes || seen > bytes + kTagBytes)
      fail("{} is damaged: a variable has the wrong length", kMatlabFile);
  }

  bool is_big_endian_;
  double total_bytes_ = 0, total_values_ = 0;
  std::vector<std::string> objects_;
};

// matio prints its errors, and goes on. It has one handler for the whole process.
thread_local std::string matio_error;

template <class Text>  // const in newer releases of matio
void keep_matio_error(int level, Text* message) {
  if ((level & (MATIO_LOG_LEVEL_ERROR | MATIO_LOG_LEVEL_CRITICAL)) != 0 && matio_error.empty())
    matio_error = message;
}

std::optional<ItemType> type_of(const matvar_t& variable) {
  const auto bytes = static_cast<size_t>(variable.data_size);
  switch (variable.data_type) {
    case MAT_T_DOUBLE:
    case MAT_T_SINGLE:
      return ItemType{'f', bytes};
    case MAT_T_INT8:
    case MAT_T_INT16:
    case MAT_T_INT32:
    case MAT_T_INT64:
      return ItemType{'i', bytes};
    case MAT_T_UINT8:
    case MAT_T_UINT16:
    case MAT_T_UINT32:
    case MAT_T_UINT64:
    case MAT_T_UTF8:
    case MAT_T_UTF16:
      return ItemType{'u', bytes};
    default:
      return std::nullopt;
  }
}

void add_variable(matvar_t* variable, const std::string& path, LoadedStore& store) {
  if (variable == nullptr || variable->dims == nullptr)
    return store.add_unreadable(path, "it is an object; save plain arrays");
  std::vector<size_t> reversed(variable->dims, variable->dims + variable->rank);
  std::ranges::reverse(reversed);
  const double count = count_of(reversed);
  if (variable->class_type == MAT_C_STRUCT && count == 1) {
    char* const* names = Mat_VarGetStructFieldnames(variable);
    for (size_t k = 0; k < Mat_VarGetNumberOfFields(variable); ++k)
      add_variable(Mat_VarGetStructFieldByIndex(variable, k, 0),
                   path + "/" + (names[k] != nullptr ? names[k] : ""), store);
    return;
  }
  const bool is_text = variable->class_type == MAT_C_CHAR;
  const bool is_numeric =
      variable->class_type >= MAT_C_DOUBLE && variable->class_type <= MAT_C_UINT64;
  if (count == 0 && is_text) return store.add_text(path, "");
  const std::optional<ItemType> type = type_of(*variable);
  if (!type || !(is_text || is_numeric) || variable->isComplex != 0 || count == 0 ||
      variable->data == nullptr || type->bytes == 0 ||
      count * static_cast<double>(type->bytes) > static_cast<double>(variable->nbytes))
    return store.add_unreadable(path,
                                "it is empty, complex, sparse, a cell or an array of structs; save "
                                "a full array of real numbers");
  check_declared_size("the variable " + path, count / 2, 6);
  InputFile bytes =
      InputFile::of_bytes({static_cast<const char*>(variable->data), variable->nbytes});
  const bool has_lines = reversed.size() == 2 && reversed[1] > 1;
  if (is_text && type->bytes == 1 && !has_lines) return store.add_text(path, to_utf8(bytes.head()));
  const Array array{reversed, read_numbers(bytes, static_cast<size_t>(count), *type, kMatlabFile)};
  if (!is_text) return store.add(path, array.transposed());
  std::string text;
  const std::vector<double> codes = has_lines ? array.transposed().values : array.values;
  for (size_t k = 0; k < codes.size(); ++k) {
    if (has_lines && k > 0 && k % reversed[0] == 0) text += ", ";
    append_utf8(text, static_cast<char32_t>(std::clamp<double>(codes[k], 0, UINT16_MAX)));
  }
  store.add_text(path, text);
}

Table read_matlab(InputFile& file, const Request& request) {
  const std::filesystem::path& path = file.plain_path("a MATLAB file");
  const FirstPass first_pass(file);
  LoadedStore store;
  for (const std::string& name : first_pass.objects())
    store.add_unreadable("/" + name,
                         "it is a table, a string or another object; save plain arrays");
  static std::once_flag is_quiet;
  std::call_once(is_quiet, [] { Mat_LogInitFunc("sagfit", keep_matio_error); });
  matio_error.clear();
  const std::unique_ptr<mat_t, int (*)(mat_t*)> mat(Mat_Open(path.c_str(), MAT_ACC_RDONLY),
                                                    Mat_Close);
  if (!mat) fail("{} is damaged", kMatlabFile);
  using Variable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;
  while (const Variable variable{Mat_VarReadNext(mat.get()), Mat_VarFree}) {
    if (variable->name != nullptr && variable->name[0] != 0)
      add_variable(variable.get(), std::string("/") + variable->name, store);
  }
  if (!matio_error.empty())
    fail("{} is damaged, or holds what cannot be read ({}); save only the arrays", kMatlabFile,
         excerpt(matio_error));
  return read_named_arrays(store, request, "a MATLAB file");
}

bool is_matlab(const InputFile& file) {
  return file.head().starts_with("MATLAB 5.0");
}

}  // namespace

const Format* matlab_format() {
  static constexpr Format kFormat{"MATLAB v5 to v7", is_matlab, read_matlab};
  return &kFormat;
}

}  // namespace sagfit::detail
