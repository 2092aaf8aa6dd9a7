#pragma once

#include <cstdint>
#include <filesystem>
#include <mutex>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/files/file_lock.hpp"
#include "io/files/input_file.hpp"
#include "support/fork_gate.hpp"

namespace sagfit::detail {

/// MATLAB puts a block of its own before the signature.
bool is_hdf5(const InputFile& file);

/// A dataset of numbers, or one member of a dataset of records.
struct Hdf5Array {
  std::string path, member;
  std::vector<std::size_t> shape;
  /// Why it cannot be read as numbers; empty if it can.
  std::string problem{};

  std::string label() const { return member.empty() ? path : path + "/" + member; }
  std::string name() const { return label().substr(label().rfind('/') + 1); }
};

/// What an array holds, as far as that was ever written.
struct Hdf5Values {
  /// Where nothing was written, the fill value if the array states one, and else NaN.
  std::vector<double> values;
  std::optional<double> fill{};
  std::size_t unwritten = 0;
};

struct Hdf5Chunk {
  std::size_t address, bytes;
};

/// The one wrapper round HDF5. While it lives it holds a lock, because not every build of HDF5
/// is thread-safe, and it keeps HDF5 from printing.
class Hdf5File {
 public:
  /// Opens a file to read.
  explicit Hdf5File(const std::filesystem::path& path);
  explicit Hdf5File(std::span<const char> image);
  /// Starts a file in memory, to be taken with `image`.
  Hdf5File();
  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;
  ~Hdf5File();

  bool has(const std::string& path) const;
  /// Also lists, with its problem, what is neither a group nor readable numbers.
  std::vector<Hdf5Array> arrays() const;
  Hdf5Array array(const std::string& path) const;
  /// Checks the declared size before it allocates. An Error if nothing was written.
  Hdf5Values read_written(const Hdf5Array& array) const;
  /// An Error unless all of it was written.
  std::vector<double> read(const Hdf5Array& array) const;
  std::vector<double> read(const std::string& path) const { return read(array(path)); }
  /// Where the chunks lie, of all arrays that are stored in some.
  std::vector<Hdf5Chunk> chunks() const;
  /// The text of a dataset that is one string, or MATLAB's characters.
  std::optional<std::string> text(const std::string& path) const;

  std::vector<std::string> attribute_names(const std::string& path) const;
  /// Empty unless the attribute is there, and is of that kind.
  std::vector<std::string> texts_attribute(const std::string& path, const char* name) const;
  std::vector<double> numbers_attribute(const std::string& path, const char* name) const;
  /// The same for a single value.
  std::optional<std::string> text_attribute(const std::string& path, const char* name) const;
  std::optional<double> number_attribute(const std::string& path, const char* name) const;
  /// The list of numbers in an attribute that is one record.
  std::vector<double> record_numbers(const std::string& path, const char* name) const;
  /// For each axis of a dataset, the path of its dimension scale or else its label; or nothing.
  std::vector<std::string> dimensions(const std::string& path) const;
  /// Whether it is a group that lies here, and is no link to one.
  bool is_own_group(const std::string& path) const;
  /// The names of a group's members.
  std::vector<std::string> members(const std::string& group) const;

  /// Groups are made as needed, and the data get a checksum.
  void write(const std::string& path, std::span<const double> values,
             std::vector<std::size_t> shape = {});
  void write(const std::string& path, std::span<const float> values,
             std::vector<std::size_t> shape);
  void write(const std::string& path, std::span<const std::uint8_t> values,
             std::vector<std::size_t> shape);
  void set_attribute(const std::string& path, const char* name, const std::string& text);
  void set_attribute(const std::string& path, const char* name, double number);
  void set_attribute(const std::string& path, const char* name, int number);
  std::string image() const;

 private:
  class Session {
   public:
    Session();
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
    ~Session();

   private:
    ForkDelay fork_delay_;
    std::unique_lock<std::recursive_mutex> lock_;
    int (*printer_)(std::int64_t, void*) = nullptr;
    void* printer_data_ = nullptr;
  };

  void write_array(const std::string& path, std::int64_t type, const void* values,
                   const std::vector<std::size_t>& shape);
  void write_attribute(const std::string& path, const char* name, std::int64_t type,
                       const void* value);

  void list_arrays(const std::string& group, int links_left, std::vector<Hdf5Array>& found) const;
  /// A handle to close; negative if it cannot be opened.
  std::int64_t open_dataset(const std::string& path) const;

  Session session_;
  FileLock lock_;
  std::filesystem::path folder_;  // where the files that this one names are sought
  std::int64_t file_ = -1;
};

}  // namespace sagfit::detail
