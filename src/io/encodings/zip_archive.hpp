#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "io/files/input_file.hpp"

struct zip;

namespace sagfit::detail {

/// The one wrapper round libzip.
class ZipArchive {
 public:
  explicit ZipArchive(InputFile& file);

  /// Without folders, and without what macOS adds.
  const std::vector<std::string>& names() const { return names_; }
  bool has(const std::string& name) const;
  /// Its errors name the member. It must not outlive the archive.
  InputFile open(const std::string& name) const;

 private:
  std::string bytes_;  // of a pipe
  std::unique_ptr<zip, void (*)(zip*)> archive_;
  std::vector<std::string> names_;
};

/// An archive of (name, bytes), in that order.
std::string zip_image(const std::vector<std::pair<std::string, std::string>>& members);

}  // namespace sagfit::detail
