#pragma once

#include <mutex>
#include <string>
#include <vector>

#include "fit/plan/frame_plan.hpp"

namespace sagfit::detail {

/// The frames of one measurement, which are fitted one by one. Any number of threads may ask.
class FrameSet {
 public:
  /// Copies the slopes. Any heights in the options must outlive it.
  FrameSet(const Slopes& slopes, const Labels& frames, FitOptions options);

  std::size_t size() const { return frames_.size(); }
  const std::string& name(std::size_t frame) const { return names_[frame]; }
  const SampleCopy& samples(std::size_t frame) const { return frames_[frame]; }
  const FitOptions& options() const { return options_; }

  /// An Error names the frame.
  Reconstruction fit(std::size_t frame, int threads, const Progress& progress) const;
  /// The mean of each slope, if all the frames have theirs at the same points.
  std::optional<SampleCopy> mean_slopes() const;

 private:
  const FramePlan* plan(int threads) const;

  FitOptions options_;
  std::vector<SampleCopy> frames_;
  std::vector<std::string> names_;
  /// The first frame whose points the next one shares, or the number of frames.
  std::size_t example_ = 0;
  mutable std::once_flag has_tried_plan_;
  mutable std::optional<FramePlan> plan_;
};

}  // namespace sagfit::detail
