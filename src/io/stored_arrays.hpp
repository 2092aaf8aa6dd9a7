#pragma once

#include "basis/cubic_basis.hpp"
#include "io/formats/matrix.hpp"
#include "io/hdf5/hdf5_group.hpp"
#include "surface/label_grid.hpp"

// The kinds of array in a surface file. Each reader checks what it reads.
namespace sagfit::detail {

constexpr std::size_t kAnyLength = SIZE_MAX;

std::vector<double> read_shaped(const Hdf5Group& file, const std::string& path, const Sides& shape);
CubicBasis read_axis(const Hdf5Group& file, const std::string& path);

void write_points(const Hdf5Group& file, const std::string& path, std::span<const Vec2> points);
std::vector<Vec2> read_points(const Hdf5Group& file, const std::string& path);

void write_labels(const Hdf5Group& file, const std::string& path, const LabelGrid& grid,
                  std::size_t highest);

}  // namespace sagfit::detail
