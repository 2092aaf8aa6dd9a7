#include "io/formats/stacks.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "io/files/limits.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

struct StackAxis {
  size_t rank, axis, length;
  /// The entry that holds a value for each step along it, if there is one.
  std::optional<size_t> coordinate{};
};

bool is_called(const std::string& path, const std::string& name) {
  return path == name || path.ends_with("/" + name);
}

std::optional<StackAxis> find_axis(const ArrayStore& store, const std::string& name) {
  const std::vector<ArrayEntry> entries = store.entries();
  const auto largest = std::ranges::max_element(
      entries, {}, [](const ArrayEntry& entry) { return count_of(entry.shape); });
  if (largest == entries.end() || largest->shape.size() < 2) return std::nullopt;
  const Sides& shape = largest->shape;
  const auto named = std::ranges::find_if(
      entries, [&](const ArrayEntry& entry) { return is_called(entry.path, name); });
  const bool has_named = named != entries.end();
  // A value for each sample is a column.
  if (has_named && count_of(named->shape) == count_of(shape)) return std::nullopt;
  const std::vector<std::string> dimensions = store.facts(largest - entries.begin()).dimensions;
  size_t axis = std::ranges::find_if(
                    dimensions, [&](const std::string& path) { return is_called(path, name); }) -
                dimensions.begin();
  if (axis == dimensions.size() && has_named) {
    const auto length = static_cast<size_t>(count_of(named->shape));
    if (std::ranges::count(shape, length) != 1)
      fail(
          "{} could run along more than one axis of the shape ({}), or none; give the axis's "
          "number, from 0",
          excerpt(name), fmt::join(shape, ", "));
    axis = std::ranges::find(shape, length) - shape.begin();
  } else if (axis == dimensions.size()) {
    const char* const end = name.data() + name.size();
    // The number in a lone table of two axes is that of a column.
    if (std::from_chars(name.data(), end, axis).ptr != end ||
        (entries.size() == 1 && shape.size() == 2))
      return std::nullopt;
  }
  if (axis >= shape.size())
    fail("the arrays have the shape ({}), and so no axis {}; axes are counted from 0",
         fmt::join(shape, ", "), axis);
  StackAxis found{shape.size(), axis, shape[axis]};
  if (has_named && count_of(named->shape) == static_cast<double>(found.length))
    found.coordinate = named - entries.begin();
  return found;
}

// One step along the axis, as a store of its own. Arrays of fewer axes hold for all steps.
class Slice : public ArrayStore {
 public:
  Slice(const ArrayStore& store, StackAxis along)
      : store_(store), along_(along), entries_(store.entries()), whole_(entries_.size()) {}

  void move_to(size_t step) { step_ = step; }

  std::vector<ArrayEntry> entries() const override {
    std::vector<ArrayEntry> own = entries_;
    for (size_t k = 0; k < own.size(); ++k) {
      if (is_stacked(k)) own[k].shape.erase(own[k].shape.begin() + offset());
      if (k == along_.coordinate) own[k].shape.clear();
    }
    return own;
  }

  LoadedArray load(size_t entry) const override {
    if (whole_[entry].array.shape.empty()) whole_[entry] = store_.load(entry);
    const LoadedArray& all = whole_[entry];
    if (!is_stacked(entry)) return all;
    LoadedArray own{{entries_[entry].shape}, all.no_data, all.fill, step_ == 0 ? all.unwritten : 0};
    Sides& shape = own.array.shape;
    const auto inner =
        static_cast<size_t>(count_of(Sides(shape.begin() + offset() + 1, shape.end())));
    shape.erase(shape.begin() + offset());
    for (size_t start = step_ * inner; start < all.array.values.size();
         start += along_.length * inner) {
      const auto run = std::span(all.array.values).subspan(start, inner);
      own.array.values.insert(own.array.values.end(), run.begin(), run.end());
    }
    return own;
  }

  ArrayFacts facts(size_t entry) const override {
    ArrayFacts own = store_.facts(entry);
    if (is_stacked(entry) && own.dimensions.size() == along_.rank)
      own.dimensions.erase(own.dimensions.begin() + offset());
    return own;
  }

  const std::vector<StoredText>& texts() const override { return store_.texts(); }

 private:
  std::ptrdiff_t offset() const { return static_cast<std::ptrdiff_t>(along_.axis); }
  bool is_stacked(size_t entry) const {
    const Sides& shape = entries_[entry].shape;
    return shape.size() == along_.rank && shape[along_.axis] == along_.length;
  }

  const ArrayStore& store_;
  StackAxis along_;
  std::vector<ArrayEntry> entries_;
  mutable std::vector<LoadedArray> whole_;
  size_t step_ = 0;
};

}  // namespace

std::optional<Table> read_stacked_arrays(const ArrayStore& store, const Request& request,
                                         std::string_view kind) {
  const std::optional<StackAxis> along = find_axis(store, request.schema.group);
  if (!along || along->length == 0) return std::nullopt;
  Schema plain = request.schema;
  plain.group.clear();
  std::erase(plain.optional, "group");
  Slice slice(store, *along);
  Table all = read_named_arrays(slice, {plain, request.options}, kind);
  const size_t rows = all.rows();
  check_declared_size("the stack", static_cast<double>(rows) * static_cast<double>(along->length),
                      static_cast<double>(all.columns.size() + 1));
  for (size_t step = 1; step < along->length; ++step) {
    slice.move_to(step);
    for (const auto& [role, column] :
         read_named_arrays(slice, {plain, request.options}, kind).columns)
      all[role].insert(all[role].end(), column.values.begin(), column.values.end());
  }
  const std::vector<double> values =
      along->coordinate ? store.load(*along->coordinate).array.values : std::vector<double>();
  std::map<std::string, int> uses;
  Column& groups = all.columns["group"];
  groups.source = fmt::format("axis {}", along->axis);
  for (size_t step = 0; step < along->length; ++step) {
    groups.values.insert(groups.values.end(), rows, static_cast<double>(step));
    const std::string name =
        values.empty() ? std::to_string(step) : fmt::format("{}", values[step]);
    // A coarse clock gives several frames one time.
    const int use = ++uses[name];
    all.group_names.push_back(use == 1 ? name : fmt::format("{} ({})", name, use));
  }
  return all;
}

}  // namespace sagfit::detail
