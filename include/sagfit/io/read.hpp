#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sagfit/analysis.hpp"
#include "sagfit/fit.hpp"
#include "sagfit/rays.hpp"
#include "sagfit/trace.hpp"
#include "sagfit/units.hpp"

namespace sagfit {

struct ReadOptions {
  /// The length unit, if the file states none. By default mm.
  std::optional<std::string> unit{};
  /// Such as urad, mrad, deg or arcsec. It overrules the file.
  std::optional<std::string> slope_unit{};
  /// The pixel size of a grid without coordinates, which is then centred on the origin.
  std::optional<Vec2> pitch{};
  /// From a role such as "dzdx" to a column's name, its number from 1, or a dataset's path.
  /// Empty text leaves an optional role out.
  std::map<std::string, std::string> columns{};
  /// Negates y and nothing else, for an image whose first row is the top.
  bool flip_y = false;
  /// A value that stands for a missing slope or height. 0 does so only where both slopes are 0.
  std::optional<double> no_data{};
  /// For a table of rays.
  std::optional<Interface> interface {};
  /// The matrix of dz/dy, if the main file is the matrix of dz/dx.
  std::filesystem::path y_slopes{};
  /// A picture or a matrix of a grid's shape, which is 0 where there are no data.
  std::filesystem::path mask{};
  /// For slopes in waves or radians of phase per length, and for heights in waves.
  std::optional<Length> wavelength{};
  /// A further factor on the slopes. With it, a unit that sagfit does not know is passed over.
  std::optional<double> slope_scale{};
  /// Takes values in rad, mrad and the like as angles, whose tangents are the slopes.
  bool angles = false;
  /// A file of slopes, at any points, or a saved surface, which is subtracted. For spots, a file of
  /// spots.
  std::filesystem::path reference{};
  /// Of a Shack-Hartmann sensor. With a focal length, the file holds spots and not slopes.
  std::optional<Length> focal_length{}, pixel_size{};
  /// The column that tells tiles or frames apart, by name or number from 1; or the axis of a stack
  /// of arrays, by name or number from 0. A column of tiles may name their files, whose offsets
  /// are then in x and y.
  std::string tiles{}, frames{};
  /// The column that names the pieces of a surface, or for a grid a file of labels: a picture or a
  /// matrix, which is 0 where there are no data.
  std::string piece_labels{};
  /// That of `pitch`, if it is not the unit of the data.
  std::string pitch_unit{};
};

struct SlopeData {
  std::vector<double> x{}, y{}, dzdx{}, dzdy{}, wx{}, wy{};
  std::string unit = "mm";
  std::vector<Warning> warnings{};
  ReadAs read_as{};
  /// With `tiles`, `frames` or `piece_labels`: each sample's number, and the name of each number.
  std::vector<int> group{};
  std::vector<std::string> group_names{};
  /// The names of the columns that were not read.
  std::vector<std::string> other_columns{};
  /// The surface whose slopes were subtracted, if the reference has no samples at these points.
  std::optional<Reconstruction> reference{};

  Slopes view() const { return {x, y, dzdx, dzdy, wx, wy}; }
  Labels labels() const { return {group, group_names}; }
};

/// Reads slopes, normals or rays, in any format that it knows by content.
SlopeData read_slopes(const std::filesystem::path& path, const ReadOptions& options = {});

/// One row of z for each y, with x running fastest.
struct HeightGrid {
  std::vector<double> x{}, y{}, z{};
  std::string unit = "mm";
  /// Present if some points have no data. Their z continues the others smoothly.
  std::optional<Aperture> aperture{};
  std::vector<Warning> warnings{};
  ReadAs read_as{};
};

HeightGrid read_height_grid(const std::filesystem::path& path, const ReadOptions& options = {});

struct ProfileData {
  std::vector<double> x{}, dzdx{};
  std::string unit = "mm";
  std::vector<Warning> warnings{};
  ReadAs read_as{};
  /// The one that a DABAM description states, in `unit`.
  std::optional<Ellipse> ellipse{};
};

/// Reads a slope scan. DABAM's description is used if it lies beside the file.
ProfileData read_profile(const std::filesystem::path& path, const ReadOptions& options = {});

struct SystemFile {
  System system{};
  /// The elements, from 0, that the file marks for design.
  std::optional<std::size_t> unknown{}, mask{};
  /// The other files that were read.
  std::vector<std::filesystem::path> saved_surfaces{};
};

/// Reads an optical system from TOML.
SystemFile read_system(const std::filesystem::path& path);

/// Reads a saved surface, a map of heights, a Zemax lens with one curved surface, or a system file
/// with one surface on its axis, and converts it to `unit`.
Shape read_nominal(const std::filesystem::path& path, const std::string& unit = "mm");

struct NominalData {
  Shape shape{};
  std::vector<Warning> warnings{};
  /// The x, y and tilt of a system file's surface. Its z is left out.
  Placement placement{};
  /// Where a saved surface or a map was measured.
  std::optional<Aperture> aperture{};
};

/// The same with the reader's warnings, and for a surface off its axis too. `surface` chooses one
/// of a Zemax lens, by its number there.
NominalData read_nominal_data(const std::filesystem::path& path, const std::string& unit = "mm",
                              std::optional<int> surface = {});

/// Reads what save_surface wrote, in this or any earlier release.
Reconstruction load_surface(const std::filesystem::path& path);

}  // namespace sagfit
