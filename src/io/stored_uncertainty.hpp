#pragma once

#include "io/hdf5/hdf5_group.hpp"
#include "surface/bicubic.hpp"

namespace sagfit::detail {

void write_uncertainty(const Hdf5Group& file, const Uncertainty& uncertainty, Spans of_surface);

/// One that is not available if the file has none.
Uncertainty read_uncertainty(const Hdf5Group& file, const TensorBasis& of_surface);

}  // namespace sagfit::detail
