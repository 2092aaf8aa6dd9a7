#include "jobs/job_input.hpp"

#include <algorithm>

#include "fit/trust/added_variance.hpp"
#include "io/reference.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/strings.hpp"
#include "jobs/fit_job.hpp"
#include "jobs/residual_tables.hpp"
#include "sagfit/frames.hpp"

namespace sagfit::detail {
namespace {

// The end of a sentence on samples that disagree.
std::string likely_column(const std::vector<std::string>& unread) {
  if (unread.empty()) return "";
  for (const char* word : {"tile", "frame", "sub", "aperture", "patch", "scan", "run", "shot",
                           "rep", "meas", "time"}) {
    const auto has_word = [&](const std::string& name) {
      return lower_case(name).find(word) != std::string::npos;
    };
    if (const auto found = std::ranges::find_if(unread, has_word); found != unread.end())
      return ". That column is likely " + excerpt(*found);
  }
  return ". That column may be " + excerpt(unread.front());
}

void take_lengths(const FitSettings& settings, FitOptions& options) {
  const std::vector<Length>&pins = settings.pins, &box = settings.domain;
  if (pins.size() % 3 != 0 || (!box.empty() && box.size() != 4))
    fail("a pin has three lengths, and a domain four");
  const auto own = [&](const Length& length) { return length_in(length, options.unit); };
  if (!pins.empty()) options.pins.clear();
  for (std::size_t k = 0; k < pins.size(); k += 3)
    options.pins.push_back({own(pins[k]), own(pins[k + 1]), own(pins[k + 2])});
  if (!box.empty()) options.domain = {own(box[0]), own(box[1]), own(box[2]), own(box[3])};
}

}  // namespace

std::optional<SystemFile> system_of(const FitSettings& settings) {
  if (!settings.measure && !settings.system.empty())
    fail("a system file is for a measurement only");
  if (!settings.measure) return std::nullopt;
  if (settings.system.empty() != settings.read.interface.has_value())
    fail("a measurement needs either a system file, or --mirror or --index for a lone surface");
  if (settings.system.empty()) return std::nullopt;
  SystemFile file = read_system(settings.system);
  naming_file(settings.system, [&] {
    if (!file.unknown) fail("no surface has unknown = true, so there is nothing to measure");
    return Tracer(file.system);
  });
  return file;
}

JobInput::JobInput(std::filesystem::path input, const FitSettings& settings,
                   std::optional<SystemFile> system)
    : input_(std::move(input)),
      reading_(settings.read),
      is_averaged_(settings.average),
      system_(std::move(system)),
      options_(settings.fit) {
  read_main_file(settings);
  options_.unit = slopes_.unit;
  const Labels labels = rays_ ? Labels{rays_->group, rays_->group_names} : slopes_.labels();
  if (!reading_.tiles.empty()) options_.tiles = labels;
  if (!reading_.piece_labels.empty()) {
    if (labels.of_sample.empty())
      fail("{}: a file of labels is for a grid of slopes", input_.string());
    options_.piece_labels = labels;
  }
  take_lengths(settings, options_);
  if (settings.lenslet) options_.lenslet = length_in(*settings.lenslet, options_.unit);
  if (!settings.heights.empty()) {
    heights_ = read_heights(settings.heights, options_.unit);
    options_.heights = heights_.view();
  }
  if (!settings.nominal.empty()) {
    nominal_ = read_nominal_data(settings.nominal, options_.unit, settings.nominal_surface);
    options_.nominal = nominal_.shape;
  }
  if (reading_.frames.empty() || is_averaged_) return;
  naming_file(input_, [&] { frames_.emplace(slopes_.view(), slopes_.labels(), options_); });
}

void JobInput::read_main_file(const FitSettings& settings) {
  if (is_averaged_ && reading_.frames.empty()) fail("an average needs --frames");
  if (settings.measure) {
    if (!reading_.frames.empty())
      fail("frames are for slopes; give a measurement one file for each");
    const SightingData& rays = rays_.emplace(read_rays(input_, reading_));
    slopes_ = {.unit = rays.unit,
               .warnings = rays.warnings,
               .read_as = rays.read_as,
               .other_columns = rays.other_columns};
    if (system_ && reading_.unit.value_or(rays.unit) != rays.unit)
      slopes_.warnings.push_back(
          {"option_ignored", "--unit is ignored: the system is in " + rays.unit});
    return;
  }
  try {
    slopes_ = read_slopes(input_, reading_);
  } catch (const Error&) {
    std::optional<HeightsAlone> heights = read_heights_alone(input_, reading_);
    if (!heights) throw;
    slopes_ = {.unit = heights->unit,
               .warnings = heights->data.warnings,
               .read_as = heights->data.read_as};
    heights_alone_ = std::move(heights->data);
  }
}

SightingData JobInput::read_rays(const std::filesystem::path& path,
                                 const ReadOptions& options) const {
  return system_ ? read_spot_table(path, system_->system, options) : read_sightings(path, options);
}

std::size_t JobInput::samples() const {
  constexpr std::size_t kSlopesPerRay = 5;
  if (rays_) return kSlopesPerRay * (rays_->spots.size() + rays_->sightings.size());
  if (frames_) return slopes_.x.size() / frames_->size();
  return heights_alone_ ? heights_alone_->x.size() : slopes_.x.size();
}

Measurement JobInput::measure(const std::filesystem::path& path, const SightingData& rays,
                              FitOptions options) const {
  if (rays.group.empty()) options.tiles = options.piece_labels = {};
  const auto work = [&] {
    return system_
               ? measure_surface(system_->system, system_->unknown.value_or(0), rays.spots, options)
               : measure_surface(rays.sightings, reading_.interface.value_or(Interface{}), options);
  };
  return naming_file(path, [&] { return naming_rows(rays.places, work); });
}

// The rays must first be traced to the whole surface. Its slopes less the reference's are then
// fitted again.
Measurement JobInput::measure_less_reference(const SightingData& rays,
                                             const FitOptions& options) const {
  if (!options.heights.x.empty() || options.pins.size() > 1)
    fail("with a reference the result is a difference, which heights and further pins cannot hold");
  Measurement found = measure(input_, rays, options);
  const std::filesystem::path& path = reading_.reference;
  ReadOptions single = reading_;
  single.tiles = single.piece_labels = "";
  const std::optional<Reconstruction> saved = saved_reference(path, options.unit);
  const Reconstruction reference =
      saved ? *saved : measure(path, read_rays(path, single), options).fit;
  if (reference.unit != options.unit)
    fail("{}: it is in {} and the reference is in {}", input_.string(), options.unit,
         reference.unit);
  const FitSummary whole = found.fit.summary;
  SampleCopy slopes{{}, {}, found.residuals.dzdx, found.residuals.dzdy, {}, {}};
  for (std::size_t i = 0; i < found.points.size(); ++i) {
    const Vec2 p = found.points[i], fitted = found.fit.surface.gradient(p.x, p.y);
    const Vec2 tilt = whole.tiles.empty() ? Vec2{} : whole.tiles[rays.group[i]].tilt;
    const Vec2 weight = rays.spots.empty()
                            ? Vec2{rays.sightings[i].weight, rays.sightings[i].weight}
                            : rays.spots[i].weight;
    slopes.x.push_back(p.x);
    slopes.y.push_back(p.y);
    slopes.dzdx[i] += fitted.x + tilt.x;
    slopes.dzdy[i] += fitted.y + tilt.y;
    slopes.wx.push_back(found.residuals.weight[i] > 0 ? std::min(weight.x, weight.y) : 0);
  }
  slopes.wy = slopes.wx;
  FitOptions own = options;
  own.pins = {{whole.pins[0].x, whole.pins[0].y, 0}};
  own.domain = whole.domain;
  std::optional<Warning> lost;
  found.fit = naming_file(input_, [&] {
    lost = subtract_surface(reference, slopes.x, slopes.y, slopes.dzdx, slopes.dzdy);
    return fit(slopes.view(), own);
  });
  add_variance_of(reference, found.fit);
  found.residuals = slope_residuals(found.fit, slopes.view());
  FitSummary& summary = found.fit.summary;
  summary.rays = whole.rays;
  summary.warnings = whole.warnings;
  if (lost) summary.warnings.push_back(*lost);
  for (const Warning& warning : reference.summary.warnings)
    summary.warnings.push_back({warning.code, path.filename().string() + ": " + warning.message});
  return found;
}

Reconstruction JobInput::fit_slopes(FitOptions options, std::size_t frame) const {
  Reconstruction result = naming_file(input_, [&] {
    if (frames_) return frames_->fit(frame, options.threads, options.progress);
    if (heights_alone_) return fit_heights(heights_alone_->view(), options);
    return is_averaged_ ? average_frames(slopes_.view(), slopes_.labels(), options)
                        : fit(slopes_.view(), options);
  });
  if (slopes_.reference) add_variance_of(*slopes_.reference, result);
  return result;
}

Reconstruction JobInput::solve(int threads, const Progress& progress,
                               const std::filesystem::path& residuals, std::size_t frame,
                               bool keeps_residuals) const {
  FitOptions options = options_;
  options.keep_residuals |= keeps_residuals;
  options.threads = threads;
  options.progress = progress;
  std::optional<Measurement> measured;
  if (rays_)
    measured = reading_.reference.empty() ? measure(input_, *rays_, options)
                                          : measure_less_reference(*rays_, options);
  Reconstruction result = measured ? measured->fit : fit_slopes(options, frame);
  add_origin(result);
  if (residuals.empty()) return result;
  if (measured) {
    write_residuals(residuals, *measured);
  } else if (heights_alone_) {
    write_residuals(residuals, result, heights_alone_->view());
  } else {
    write_residuals(residuals, result, slopes_.view());
  }
  return result;
}

void JobInput::add_origin(Reconstruction& result) const {
  result.source = input_.string();
  FitSummary& summary = result.summary;
  summary.read_as = slopes_.read_as;
  for (const RoleSource& entry : heights_.read_as.roles)
    summary.read_as.roles.push_back({"heights " + entry.role, entry.source, entry.unit});
  for (Warning& warning : summary.warnings) {
    if (warning.code == "repeated_positions")
      warning.message += likely_column(slopes_.other_columns);
  }
  add_reader_warnings(result, nominal_.warnings);
  add_reader_warnings(result, heights_.warnings);
  add_reader_warnings(result, slopes_.warnings);
}

}  // namespace sagfit::detail
