#pragma once

#include "io/formats/named_arrays.hpp"

namespace sagfit::detail {

bool is_npy(const InputFile& file);
/// An Error unless it is one array of real numbers.
Array read_npy_array(InputFile& file);
/// Adds the array, or each member of its records, or its text, under this path.
void add_npy(InputFile& file, const std::string& path, LoadedStore& store);

}  // namespace sagfit::detail
