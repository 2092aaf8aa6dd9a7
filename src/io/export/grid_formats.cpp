// The formats that sample the surface on a grid.

#include <algorithm>
#include <array>
#include <cmath>

#include "io/encodings/number_text.hpp"
#include "io/export/exporters.hpp"
#include "io/export/grid.hpp"
#include "io/files/limits.hpp"
#include "io/hdf5/hdf5.hpp"
#include "sagfit/units.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// A reader rebuilds the axis from its centre and step. Rounding must not leave the edge out.
double covering_step(double scale, const std::vector<double>& axis) {
  const double low = scale * axis.front();
  const double high = scale * axis.back();
  const double centre = scale * (axis.front() + (axis.back() - axis.front()) / 2);
  const double half = static_cast<double>(axis.size() - 1) / 2;
  const double step = (high - low) / (2 * half);
  const bool covers = centre - half * step <= low && centre + half * step >= high;
  constexpr double kRounding = 5e-16;  // two units in the last place
  return covers ? step : step + kRounding * (std::abs(low) + std::abs(high)) / half;
}

}  // namespace

// With its derivatives at every knot, bicubic interpolation gives the spline back exactly.
void write_zemax(const Exported& part, OutputFile& file) {
  constexpr std::array<std::string_view, 4> kUnits = {"mm", "cm", "in", "m"};
  const auto* const own = std::find(kUnits.begin(), kUnits.end(), part.fit.unit);
  const auto flag = own == kUnits.end() ? 0 : own - kUnits.begin();
  const double scale = own == kUnits.end() ? part.metres_per_unit() / 1e-3 : 1;
  const Domain domain = part.surface.domain();
  const Grid grid = grid_of_size(domain, export_size(part, 1, 128), 5);

  // A ray at the rim needs all four corners of its cell.
  const double margin = std::hypot(grid.step_x(), grid.step_y());

  file.print("! Grid {} from sagfit, in {}: z dz/dx dz/dy d2z/dxdy nodata\n",
             part.is_departure ? "of the departure" : "sag", kUnits[static_cast<size_t>(flag)]);
  file.print("{} {} {} {} {} {} {}\n", grid.x.size(), grid.y.size(), covering_step(scale, grid.x),
             covering_step(scale, grid.y), flag, scale * domain.centre().x,
             scale * domain.centre().y);
  file.write_parts(grid.y.size(), [&](size_t from_top, std::string& text) {
    const size_t j = grid.y.size() - 1 - from_top;
    const GridRow row(part.surface, grid, j);
    for (size_t i = 0; i < grid.x.size(); ++i) {
      const double no_data = part.is_data(grid.x[i], grid.y[j], margin) ? 0 : 1;
      append_row(
          text,
          std::array{scale * row.z[i], row.dzdx[i], row.dzdy[i], row.d2zdxdy[i] / scale, no_data},
          ' ');
    }
  });
}

void write_sdf(const Exported& part, OutputFile& file) {
  const double metres = part.metres_per_unit();
  const Grid grid = fine_grid(part);
  if (std::max(grid.x.size(), grid.y.size()) > 65535)
    fail("SDF holds at most 65535 points an axis");
  file.print(
      "aISO-1.0\nManufacID = sagfit\nCreateDate = {0}\nModDate = {0}\nNumPoints = {1}\n"
      "NumProfiles = {2}\nXscale = {3:.16E}\nYscale = {4:.16E}\nZscale = {5:.6E}\nZresolution = "
      "-1\n"
      "Compression = 0\nDataType = 7\nCheckType = 0\n*\n",
      time_stamp("%d%m%Y%H%M"), grid.x.size(), grid.y.size(), metres * grid.step_x(),
      metres * grid.step_y(), metres);
  file.write_parts(grid.y.size(), [&](size_t j, std::string& text) {
    std::vector<double> z(grid.x.size());
    part.surface.evaluate_grid(grid.x, {&grid.y[j], 1}, {.z = z}, 1);
    for (size_t i = 0; i < grid.x.size(); ++i) {
      if (part.is_data(grid.x[i], grid.y[j])) {
        append_scientific(text, z[i]);
      } else {
        text += "BAD";
      }
      text += i + 1 == grid.x.size() ? '\n' : ' ';
    }
  });
  // The header has no place for the origin.
  file.print("*\nXoffset = {:.16E}\nYoffset = {:.16E}\n*\n", metres * grid.x[0],
             metres * grid.y[0]);
}

void write_csv_grid(const Exported& part, OutputFile& file) {
  const Grid grid = fine_grid(part);
  // A table that states no unit is read as mm.
  const std::string unit =
      metres_per_unit(part.fit.unit).value_or(1e-3) == 1e-3 ? "" : " [" + part.fit.unit + "]";
  file.print("x{0},y{0},z{0},dzdx,dzdy,mask\n", unit);
  file.write_parts(grid.y.size(), [&](size_t j, std::string& text) {
    const GridRow row(part.surface, grid, j);
    for (size_t i = 0; i < grid.x.size(); ++i) {
      const double mask = part.is_data(grid.x[i], grid.y[j]) ? 1 : 0;
      append_row(text, std::array{grid.x[i], grid.y[j], row.z[i], row.dzdx[i], row.dzdy[i], mask});
    }
  });
}

void write_hdf5_grid(const Exported& part, OutputFile& file) {
  const Grid grid = fine_grid(part);
  const std::vector<size_t> shape = {grid.y.size(), grid.x.size()};
  check_declared_size("the grid", static_cast<double>(shape[0] * shape[1]), 8);
  Hdf5File image;
  image.write("/x", grid.x);
  image.write("/y", grid.y);
  std::vector<double> values(shape[0] * shape[1]);
  for (const auto& [path, wanted] : {std::pair{"/z", SurfaceValues{.z = values}},
                                     {"/dzdx", SurfaceValues{.dzdx = values}},
                                     {"/dzdy", SurfaceValues{.dzdy = values}}}) {
    part.surface.evaluate_grid(grid.x, grid.y, wanted);
    image.write(path, values, shape);
  }
  std::vector<std::uint8_t> mask;
  for (const double y : grid.y) {
    for (const double x : grid.x) mask.push_back(part.is_data(x, y) ? 1 : 0);
  }
  image.write("/mask", mask, shape);
  for (const char* path : {"/", "/x", "/y", "/z"}) image.set_attribute(path, "unit", part.fit.unit);
  file.write(image.image());
}

}  // namespace sagfit::detail
