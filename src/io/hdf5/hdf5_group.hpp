#pragma once

#include <string>

#include "io/hdf5/hdf5.hpp"

namespace sagfit::detail {

/// A group of a file, with paths that start at it. The file must outlive it.
class Hdf5Group {
 public:
  explicit Hdf5Group(const Hdf5File& file) : reader_(&file) {}
  /// One that can be written to.
  explicit Hdf5Group(Hdf5File& file) : reader_(&file), writer_(&file) {}

  Hdf5Group within(const std::string& path) const {
    Hdf5Group inner = *this;
    inner.root_ += path;
    return inner;
  }

  bool has(const std::string& path) const { return reader_->has(root_ + path); }
  Hdf5Array array(const std::string& path) const { return reader_->array(root_ + path); }
  std::vector<double> read(const Hdf5Array& array) const { return reader_->read(array); }
  std::vector<double> read(const std::string& path) const { return reader_->read(root_ + path); }
  std::optional<std::string> text_attribute(const std::string& path, const char* name) const {
    return reader_->text_attribute(root_ + path, name);
  }
  std::optional<double> number_attribute(const std::string& path, const char* name) const {
    return reader_->number_attribute(root_ + path, name);
  }

  template <class Values>
  void write(const std::string& path, const Values& values,
             std::vector<std::size_t> shape = {}) const {
    writer_->write(root_ + path, values, std::move(shape));
  }
  template <class Value>
  void set_attribute(const std::string& path, const char* name, const Value& value) const {
    writer_->set_attribute(root_ + path, name, value);
  }

 private:
  const Hdf5File* reader_;
  Hdf5File* writer_ = nullptr;
  std::string root_;
};

}  // namespace sagfit::detail
