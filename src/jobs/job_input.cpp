#include "jobs/job_input.hpp"

#include <array>

#include "io/files/output_file.hpp"
#include "support/fail.hpp"

namespace sagfit::detail {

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
    : input_(std::move(input)), interface_(settings.read.interface), system_(std::move(system)) {
  if (!settings.measure) {
    slopes_ = read_slopes(input_, settings.read);
  } else if (system_) {
    rays_ = read_spot_table(input_, system_->system, settings.read);
    if (settings.read.unit.value_or(unit()) != unit())
      rays_->warnings.push_back(
          {"option_ignored", "--unit is ignored: the system is in " + unit()});
  } else {
    rays_ = read_sightings(input_, settings.read);
  }
}

std::size_t JobInput::samples() const {
  constexpr std::size_t kSlopesPerRay = 5;
  return rays_ ? kSlopesPerRay * (rays_->spots.size() + rays_->sightings.size()) : slopes_.x.size();
}

Reconstruction JobInput::solve(const FitOptions& options) {
  if (!rays_) return naming_file(input_, [&] { return fit(slopes_.view(), options); });
  const SightingData& rays = *rays_;
  const auto measure = [&] {
    return system_
               ? measure_surface(system_->system, system_->unknown.value_or(0), rays.spots, options)
               : measure_surface(rays.sightings, interface_.value_or(Interface{}), options);
  };
  return measured_.emplace(naming_file(input_, [&] { return naming_rows(rays.places, measure); }))
      .fit;
}

void JobInput::write_residuals(const std::filesystem::path& path,
                               const Reconstruction& result) const {
  OutputFile file(path);
  file.print("x,y,residual_x,residual_y,weight{}\n",
             measured_ ? ",spot_residual_x,spot_residual_y" : "");
  const SlopeResiduals r =
      measured_ ? measured_->residuals : slope_residuals(result, slopes_.view());
  for (std::size_t i = 0; i < r.weight.size(); ++i) {
    const Vec2 at = measured_ ? measured_->points[i] : Vec2{slopes_.x[i], slopes_.y[i]};
    const Vec2 spot = measured_ ? measured_->spot_residuals[i] : Vec2{};
    const std::array row{at.x, at.y, r.dzdx[i], r.dzdy[i], r.weight[i], spot.x, spot.y};
    file.write_row(std::span(row).first(measured_ ? row.size() : row.size() - 2));
  }
  file.commit();
}

}  // namespace sagfit::detail
