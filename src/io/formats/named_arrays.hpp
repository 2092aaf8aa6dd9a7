#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/formats/matrix.hpp"

namespace sagfit::detail {

/// An array in a container, before it is read.
struct ArrayEntry {
  /// Its place, with '/' before each level, and its own name.
  std::string path, name;
  /// As its maker saw it.
  Sides shape{};
  /// Why it cannot be read as numbers; empty if it can.
  std::string problem{};
};

/// What a container says of one array.
struct ArrayFacts {
  std::string unit{};
  /// For each axis, the path or the name of what runs along it; or nothing.
  std::vector<std::string> dimensions{};
  /// Its other attributes that are text.
  std::vector<Remark> remarks{};
};

struct LoadedArray {
  Array array;
  /// Values that are missing for sure, and one that is so only where it cannot be data.
  std::vector<double> no_data{};
  std::optional<double> fill{};
  std::size_t unwritten = 0;
};

/// A variable or a group's attribute that is text, or a single number.
struct StoredText {
  /// With its group, as an array's is.
  std::string path, text, place;
  bool is_number = false;
};

/// HDF5, MATLAB and NumPy files all hold arrays with names.
class ArrayStore {
 public:
  virtual ~ArrayStore() = default;

  virtual std::vector<ArrayEntry> entries() const = 0;
  virtual LoadedArray load(std::size_t entry) const = 0;
  virtual ArrayFacts facts(std::size_t /*entry*/) const { return {}; }
  virtual const std::vector<StoredText>& texts() const = 0;
};

/// The path of the group that holds an array.
std::string group_of(const std::string& path);
std::string last_name(const std::string& path);

/// Whether an attribute or a variable of this name may say how the arrays are to be read.
bool may_be_statement(std::string_view name);

/// Whether a single number of this name is worth listing among the texts.
bool is_telling_number(std::string_view name);

/// Columns of one length, or grids. `kind` is for messages: "an HDF5 file".
Table read_named_arrays(const ArrayStore& store, const Request& request, std::string_view kind);

/// Arrays and statements that are all in memory.
class LoadedStore : public ArrayStore {
 public:
  /// Without a name, that is the last part of the path.
  void add(const std::string& path, Array array, const std::string& name = "");
  void add_text(const std::string& path, const std::string& text);
  void add_unreadable(const std::string& path, const std::string& problem);

  std::vector<ArrayEntry> entries() const override { return entries_; }
  LoadedArray load(std::size_t entry) const override { return {arrays_[entry]}; }
  const std::vector<StoredText>& texts() const override { return texts_; }

 private:
  std::vector<ArrayEntry> entries_;
  std::vector<Array> arrays_;
  std::vector<StoredText> texts_;
};

}  // namespace sagfit::detail
