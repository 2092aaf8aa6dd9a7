#pragma once

#include "io/read_sightings.hpp"
#include "sagfit/jobs.hpp"

namespace sagfit::detail {

/// The system of a measurement, if the settings name one. An Error if they do not go together.
std::optional<SystemFile> system_of(const FitSettings& settings);

/// What a job fits: slopes, or measured rays.
class JobInput {
 public:
  JobInput(std::filesystem::path input, const FitSettings& settings,
           std::optional<SystemFile> system);

  const std::string& unit() const { return rays_ ? rays_->unit : slopes_.unit; }
  const std::vector<Warning>& warnings() const {
    return rays_ ? rays_->warnings : slopes_.warnings;
  }
  const ReadAs& read_as() const { return rays_ ? rays_->read_as : slopes_.read_as; }
  /// Counted as slopes that would take as much memory.
  std::size_t samples() const;

  Reconstruction solve(const FitOptions& options);
  /// Of the result that `solve` gave.
  void write_residuals(const std::filesystem::path& path, const Reconstruction& result) const;

 private:
  std::filesystem::path input_;
  std::optional<Interface> interface_;
  std::optional<SystemFile> system_;
  SlopeData slopes_;
  std::optional<SightingData> rays_;
  std::optional<Measurement> measured_;
};

}  // namespace sagfit::detail
