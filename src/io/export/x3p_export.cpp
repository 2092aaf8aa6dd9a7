// X3P, of ISO 25178-72: doubles in metres, with NaN outside the aperture.

#include <md5.h>

#include <array>
#include <bit>

#include "io/encodings/zip_archive.hpp"
#include "io/export/exporters.hpp"
#include "io/export/grid.hpp"
#include "io/files/limits.hpp"

namespace sagfit::detail {
namespace {

std::string md5_of(std::string_view bytes) {
  std::array<char, MD5_DIGEST_STRING_LENGTH> text{};
  return MD5Data(reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size(), text.data());
}

std::string x3p_axis(char name, char type, double increment, double offset) {
  return fmt::format(
      "      <C{0}><AxisType>{1}</AxisType><DataType>D</DataType><Increment>{2}</Increment>"
      "<Offset>{3}</Offset></C{0}>\n",
      name, type, increment, offset);
}

}  // namespace

void write_x3p(const Exported& part, OutputFile& file) {
  static_assert(std::endian::native == std::endian::little, "X3P is little-endian");
  const double metres = part.metres_per_unit();
  const Grid grid = fine_grid(part);
  const std::size_t nx = grid.x.size();
  check_declared_size("the grid", static_cast<double>(nx * grid.y.size()), 4);
  std::vector<double> z(nx * grid.y.size());
  part.surface.evaluate_grid(grid.x, grid.y, {.z = z});
  for (std::size_t k = 0; k < z.size(); ++k)
    z[k] = part.is_data(grid.x[k % nx], grid.y[k / nx]) ? metres * z[k] : kNan;
  std::string data(reinterpret_cast<const char*>(z.data()), z.size() * sizeof(double));
  const std::string main = fmt::format(
      R"(<?xml version="1.0" encoding="UTF-8"?>
<p:ISO5436_2 xmlns:p="http://www.opengps.eu/2008/ISO5436_2" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:schemaLocation="http://www.opengps.eu/2008/ISO5436_2 http://www.opengps.eu/2008/ISO5436_2/ISO5436_2.xsd">
  <Record1>
    <Revision>ISO5436 - 2000</Revision>
    <FeatureType>SUR</FeatureType>
    <Axes>
{0}{1}{2}    </Axes>
  </Record1>
  <Record2>
    <Date>{3}</Date>
    <Instrument><Manufacturer>sagfit</Manufacturer><Model>sagfit</Model><Serial>none</Serial><Version>{4}</Version></Instrument>
    <CalibrationDate>{3}</CalibrationDate>
    <ProbingSystem><Type>Software</Type><Identification>bicubic spline</Identification></ProbingSystem>
  </Record2>
  <Record3>
    <MatrixDimension><SizeX>{5}</SizeX><SizeY>{6}</SizeY><SizeZ>1</SizeZ></MatrixDimension>
    <DataLink><PointDataLink>bindata/data.bin</PointDataLink><MD5ChecksumPointData>{7}</MD5ChecksumPointData></DataLink>
  </Record3>
  <Record4><ChecksumFile>md5checksum.hex</ChecksumFile></Record4>
</p:ISO5436_2>
)",
      x3p_axis('X', 'I', metres * grid.step_x(), metres * grid.x[0]),
      x3p_axis('Y', 'I', metres * grid.step_y(), metres * grid.y[0]), x3p_axis('Z', 'A', 1, 0),
      time_stamp("%Y-%m-%dT%H:%M:%SZ"), SAGFIT_VERSION, nx, grid.y.size(), md5_of(data));
  file.write(zip_image({{"main.xml", main},
                        {"md5checksum.hex", md5_of(main) + " *main.xml\n"},
                        {"bindata/data.bin", std::move(data)}}));
}

}  // namespace sagfit::detail
