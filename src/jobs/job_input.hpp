#pragma once

#include "fit/plan/frame_set.hpp"
#include "io/heights_alone.hpp"
#include "io/read_sightings.hpp"
#include "sagfit/jobs.hpp"

namespace sagfit::detail {

/// The system of a measurement, if the settings name one. An Error if they do not go together.
std::optional<SystemFile> system_of(const FitSettings& settings);

/// What a job fits: slopes, heights alone or measured rays, with the files beside them.
class JobInput {
 public:
  JobInput(std::filesystem::path input, const FitSettings& settings,
           std::optional<SystemFile> system);
  JobInput(const JobInput&) = delete;
  JobInput& operator=(const JobInput&) = delete;

  /// Null unless each frame is to be fitted.
  const FrameSet* frames() const { return frames_ ? &*frames_ : nullptr; }
  /// Of one fit, counted as slopes that would take as much memory.
  std::size_t samples() const;

  /// With the readers' warnings. Writes the residuals if a path is given. Any number of threads may
  /// each fit a frame.
  Reconstruction solve(int threads, const Progress& progress,
                       const std::filesystem::path& residuals, std::size_t frame = 0,
                       bool keeps_residuals = false) const;

 private:
  void read_main_file(const FitSettings& settings);
  SightingData read_rays(const std::filesystem::path& path, const ReadOptions& options) const;
  Measurement measure(const std::filesystem::path& path, const SightingData& rays,
                      FitOptions options) const;
  Measurement measure_less_reference(const SightingData& rays, const FitOptions& options) const;
  Reconstruction fit_slopes(FitOptions options, std::size_t frame) const;
  void add_origin(Reconstruction& result) const;

  std::filesystem::path input_;
  ReadOptions reading_;
  bool is_averaged_;
  std::optional<SystemFile> system_;
  FitOptions options_;
  SlopeData slopes_;  // whatever was read, this has the unit, the warnings and the record
  std::optional<HeightData> heights_alone_;
  std::optional<SightingData> rays_;
  std::optional<FrameSet> frames_;
  HeightData heights_;
  NominalData nominal_;
};

}  // namespace sagfit::detail
