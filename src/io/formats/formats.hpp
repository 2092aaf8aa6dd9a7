#pragma once

#include <filesystem>
#include <string>

#include "io/files/input_file.hpp"
#include "io/tables/table.hpp"

namespace sagfit::detail {

struct Request {
  const Schema& schema;
  const ReadOptions& options;
};

/// A new format is a file that defines one of these, and a line in the list in formats.cpp.
struct Format {
  /// For `read_as`, unless the reader gives a more exact one.
  const char* name;
  bool (*recognises)(const InputFile& file);
  Table (*read)(InputFile& file, const Request& request);
};

/// Reads any known format, applies masks, no-data values and the flip, and refuses infinite values.
Table load_table(const std::filesystem::path& path, const Schema& schema,
                 const ReadOptions& options);

/// For a format that holds one kind of content: an Error, which says what the file is, unless
/// the request is for these roles.
void require_roles(const Request& request, const Roles& roles, std::string_view description);

/// Whether a reader of a grid of heights knows it by its first bytes.
bool is_height_map(const InputFile& file);

/// What a file is, such as "a JPEG picture"; empty if it may be a table of text.
std::string describe_foreign(const InputFile& file);

}  // namespace sagfit::detail
