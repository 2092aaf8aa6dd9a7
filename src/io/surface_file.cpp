#include "io/surface_file.hpp"

#include <fmt/format.h>

#include "fit/residuals/kept_residuals.hpp"
#include "io/files/output_file.hpp"
#include "io/formats/formats.hpp"
#include "io/formats/matrix.hpp"
#include "io/hdf5/chunk_places.hpp"
#include "io/hdf5/hdf5_group.hpp"
#include "io/hdf5/seal.hpp"
#include "io/stored_arrays.hpp"
#include "io/stored_uncertainty.hpp"
#include "io/summary_json.hpp"
#include "sagfit/io/write.hpp"
#include "surface/aperture_size.hpp"
#include "surface/pieces.hpp"

namespace sagfit {
namespace detail {
namespace {

using std::size_t;
namespace fs = std::filesystem;

constexpr const char* kFormat = "sagfit-surface";
constexpr int kVersion = 1;
constexpr const char* kKept = "/slope_residuals";

Sides raster_shape(size_t size, int columns) {
  const auto width = static_cast<size_t>(std::max(columns, 1));
  return {size / width, width};
}

Aperture read_aperture(const Hdf5Group& file, const Domain& domain) {
  std::vector<Vec2> outline = read_points(file, "/aperture/outline");
  if (!file.has("/aperture/gaps")) return {domain, std::move(outline)};
  std::vector<std::uint8_t> gaps;
  for (const double gap : read_shaped(file, "/aperture/gaps", {kAnyLength, kAnyLength})) {
    gaps.push_back(gap != 0 ? 1 : 0);
  }
  return {domain, std::move(outline), static_cast<int>(file.array("/aperture/gaps").shape[1]),
          std::move(gaps)};
}

std::shared_ptr<const KeptResiduals> read_kept_residuals(const Hdf5Group& file) {
  if (!file.has(kKept)) return nullptr;
  const std::vector<double> rows = read_shaped(file, kKept, {kAnyLength, KeptResiduals::kColumns});
  const double width = file.number_attribute(kKept, "bin_width").value_or(kNan);
  if (!all_finite(rows) || !(width >= 0 && std::isfinite(width))) fail("{} is damaged", kKept);
  return std::make_shared<KeptResiduals>(KeptResiduals{{rows.begin(), rows.end()}, width});
}

void check_version(const Hdf5Group& file) {
  if (file.text_attribute("/", "format") != kFormat) {
    fail(
        "it is an HDF5 file, but no saved surface; make one with `sagfit fit` or `sagfit "
        "interpolate`");
  }
  const auto version = file.number_attribute("/", "version");
  if (!version || !(*version >= 1)) fail("the surface file has no valid version");
  if (*version > kVersion) {
    fail(
        "the surface file has version {}, and this sagfit reads up to version {}; use a newer "
        "sagfit",
        *version, kVersion);
  }
}

// Only the spline is required, so that other programs can write the file too.
Reconstruction read_spline(const Hdf5Group& file) {
  const TensorBasis basis{read_axis(file, "/knots_x"), read_axis(file, "/knots_y")};
  Reconstruction result{Access::make<Surface>(
      Bicubic{basis, read_shaped(file, "/coefficients", {basis.x.size(), basis.y.size()})})};
  result.unit = file.text_attribute("/", "unit").value_or("mm");
  result.source = file.text_attribute("/", "source").value_or("");
  result.source_flags = file.text_attribute("/", "source_flags").value_or("");
  if (const auto summary = file.text_attribute("/", "summary"))
    result.summary = summary_from_json(*summary);
  if (file.has("/aperture")) result.aperture = read_aperture(file, result.surface.domain());
  // The first release did not store this.
  if (FitSummary& fit = result.summary; fit.samples > 0 && fit.cutoff_wavelength == 0)
    fit.cutoff_wavelength = cutoff_wavelength(area_of(result.aperture), fit.effective_parameters);
  result.uncertainty = read_uncertainty(file, basis);
  result.kept_residuals = read_kept_residuals(file);
  if (file.has("/residuals")) {
    result.residuals.rms = read_shaped(file, "/residuals/rms", {kAnyLength, kAnyLength});
    const Sides shape = file.array("/residuals/rms").shape;
    result.residuals.samples = read_shaped(file, "/residuals/samples", shape);
    result.residuals.columns = static_cast<int>(shape[1]);
  }
  return result;
}

void write_spline(const Hdf5Group& file, const Reconstruction& result) {
  const Surface& surface = result.surface;
  file.write("/knots_x", surface.knots_x());
  file.write("/knots_y", surface.knots_y());
  file.write("/coefficients", surface.coefficients(),
             {surface.knots_x().size() - 4, surface.knots_y().size() - 4});
  write_points(file, "/aperture/outline", result.aperture.outline());
  if (const auto gaps = result.aperture.gaps(); !gaps.empty()) {
    file.write("/aperture/gaps", gaps, raster_shape(gaps.size(), result.aperture.gap_columns()));
  }
  if (result.uncertainty.available())
    write_uncertainty(file, result.uncertainty, spline_of(surface).basis.spans());
  if (const ResidualMap& map = result.residuals; !map.rms.empty()) {
    require_length("the residual map's samples", map.samples.size(), map.rms.size());
    file.write("/residuals/rms", map.rms, raster_shape(map.rms.size(), map.columns));
    file.write("/residuals/samples", map.samples, raster_shape(map.rms.size(), map.columns));
  }
  if (const auto& kept = result.kept_residuals; kept && kept->size() > 0) {
    file.write(kKept, kept->rows, {kept->size(), KeptResiduals::kColumns});
    file.set_attribute(kKept, "bin_width", kept->bin_width);
  }
  file.set_attribute("/", "summary", summary_json(result.summary));
}

// Each is a group like the file's own root. Earlier releases pass them over, and read the smooth
// fit.
void write_pieces(const Hdf5Group& root, const Pieces& pieces) {
  write_labels(root, "/pieces/nearest", pieces.nearest, pieces.parts.size());
  root.set_attribute("/pieces", "count", static_cast<int>(pieces.parts.size()));
  root.set_attribute("/pieces", "spacing", pieces.spacing);
  root.set_attribute("/pieces", "smooth_error", pieces.smooth_error);
  for (size_t k = 0; k < pieces.parts.size(); ++k) {
    const Hdf5Group group = root.within(fmt::format("/pieces/{}", k + 1));
    write_spline(group, pieces.parts[k].fit);
    group.set_attribute("/", "offset_sigma", pieces.parts[k].offset_sigma);
  }
}

std::shared_ptr<const Pieces> read_pieces(const Hdf5Group& root, const Domain& domain) {
  const auto number = [](const Hdf5Group& group, const char* path, const char* name) {
    const std::optional<double> value = group.number_attribute(path, name);
    if (!value || *value < 0) fail("the pieces are damaged: {} is missing or negative", name);
    return *value;
  };
  auto pieces = std::make_shared<Pieces>(
      Pieces{{}, {}, number(root, "/pieces", "spacing"), number(root, "/pieces", "smooth_error")});
  if (!std::isfinite(pieces->spacing)) fail("the pieces are damaged: their spacing is not finite");
  for (const double count = number(root, "/pieces", "count");
       static_cast<double>(pieces->parts.size()) < count;) {
    const Hdf5Group group = root.within(fmt::format("/pieces/{}", pieces->parts.size() + 1));
    pieces->parts.push_back({read_spline(group), number(group, "/", "offset_sigma")});
  }
  const std::vector<double> labels = read_shaped(root, "/pieces/nearest", {kAnyLength, kAnyLength});
  const Sides shape = root.array("/pieces/nearest").shape;
  pieces->nearest = {domain, shape[1], shape[0], {}};
  for (const double label : labels) {
    if (!(label >= 0 &&
          label <= static_cast<double>(std::min<size_t>(pieces->parts.size(), UINT16_MAX))))
      fail("/pieces/nearest is damaged");
    pieces->nearest.labels.push_back(static_cast<std::uint16_t>(label));
  }
  if (labels.empty()) fail("/pieces/nearest is empty");
  return pieces;
}

Reconstruction read_surface(const Hdf5File& file) {
  const Hdf5Group root(file);
  check_version(root);
  Reconstruction result = read_spline(root);
  if (root.has("/pieces")) attach_pieces(result, read_pieces(root, result.surface.domain()));
  return result;
}

// The arrays have checksums of their own, which may tell where the damage is.
void require_unbroken(const fs::path& path) {
  const Seal state = seal_of(path);
  if (state == Seal::whole) return;
  const Hdf5File file(path);
  if (state == Seal::none) {
    if (file.text_attribute("/", "format") && has_misplaced_chunk(path, file.chunks()))
      fail("the surface file is damaged: the index of an array points to the wrong bytes");
    return;
  }
  for (const Hdf5Array& array : file.arrays()) file.read(array);
  fail("the surface file is damaged: its bytes no longer match their checksum");
}

}  // namespace

std::string surface_image(const Reconstruction& result, const std::string& job,
                          const InputRecord& input) {
  Hdf5File file;
  file.set_attribute("/", "format", kFormat);
  file.set_attribute("/", "version", kVersion);
  file.set_attribute("/", "unit", result.unit);
  file.set_attribute("/", "source", result.source);
  file.set_attribute("/", "source_flags", result.source_flags);
  if (!job.empty()) file.set_attribute("/", "job", job);
  if (!input.checksum.empty()) {
    file.set_attribute("/", "input_path", input.path);
    file.set_attribute("/", "input_checksum", input.checksum);
  }
  const Hdf5Group root(file);
  write_spline(root, result);
  if (const Pieces* pieces = pieces_of(result.surface)) write_pieces(root, *pieces);
  std::string image = file.image();
  seal(image);
  return image;
}

Reconstruction surface_from_image(std::span<const char> image) {
  return read_surface(Hdf5File(image));
}

std::optional<Reconstruction> finished_job(const fs::path& path, const std::string& job) {
  try {
    require_unbroken(path);
    const Hdf5File file(path);
    if (file.text_attribute("/", "job") == job) return read_surface(file);
  } catch (const Error&) {
    // An absent or damaged output is simply made again.
  }
  return std::nullopt;
}

InputRecord saved_input(const fs::path& path) {
  try {
    const Hdf5File file(path);
    return {file.text_attribute("/", "input_path").value_or(""),
            file.text_attribute("/", "input_checksum").value_or("")};
  } catch (const Error&) {
    return {};
  }
}

std::optional<FitSummary> saved_summary(const fs::path& path) {
  try {
    return summary_from_json(Hdf5File(path).text_attribute("/", "summary").value_or(""));
  } catch (const Error&) {
    return std::nullopt;
  }
}

std::optional<std::string> saved_job(const fs::path& path) {
  try {
    const Hdf5File file(path);
    if (file.text_attribute("/", "format") != kFormat) return std::nullopt;
    return file.text_attribute("/", "job").value_or("");
  } catch (const Error&) {
    return std::nullopt;
  }
}

}  // namespace detail

void save_surface(const Reconstruction& result, const std::filesystem::path& path) {
  detail::write_file(path, detail::surface_image(result));
}

Reconstruction load_surface(const std::filesystem::path& path) {
  using namespace detail;
  return naming_file(path, [&] {
    const InputFile input(path);
    if (input.head().size() < 8) fail("the file is empty or cut short");
    if (!is_hdf5(input)) {
      const std::string other = describe_foreign(input);
      fail("it is {} and no saved surface; make one with `sagfit fit` or `sagfit interpolate`",
           other.empty() ? "text" : other);
    }
    require_unbroken(input.plain_path("HDF5"));
    return read_surface(Hdf5File(path));
  });
}

}  // namespace sagfit
