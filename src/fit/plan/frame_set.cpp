#include "fit/plan/frame_set.hpp"

#include "fit/samples/labels.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// A missing slope has the weight 0.
bool have_same_points(const SampleCopy& a, const SampleCopy& b) {
  return a.x == b.x && a.y == b.y && a.wx == b.wx && a.wy == b.wy;
}

}  // namespace

FrameSet::FrameSet(const Slopes& slopes, const Labels& frames, FitOptions options)
    : options_(std::move(options)) {
  constexpr size_t kMostFrames = 100000;  // each becomes a file
  if (!options_.tiles.of_sample.empty()) fail("give tiles or frames, and not both");
  if (!options_.piece_labels.of_sample.empty()) fail("frames cannot have labels for their pieces");
  check_options(options_);
  check_lengths(slopes);
  const std::vector<std::string> names =
      checked_names(frames, slopes.x.size(), "frames", kMostFrames);
  const SampleSet samples{slopes, options_.domain.value_or(kWholePlane), options_.threads};
  const Survey found = survey(samples);
  require_samples(found.usable, samples.size(), options_.domain.has_value());
  // One domain gives all the frames one default pin.
  options_.domain =
      options_.domain.value_or(default_domain(found, KnownHeights(options_), options_.lenslet / 2));
  std::vector<SampleCopy> all(names.size());
  std::vector<bool> is_listed(names.size());
  for (size_t i = 0; i < samples.size(); ++i) {
    is_listed[frames.of_sample[i]] = true;
    if (Sample s{}; samples.read(i, s)) all[frames.of_sample[i]].push_back(s);
  }
  for (size_t k = 0; k < all.size(); ++k) {
    if (!is_listed[k]) continue;
    frames_.push_back(std::move(all[k]));
    names_.push_back(names[k]);
  }
  example_ = std::ranges::adjacent_find(frames_, have_same_points) - frames_.begin();
}

const FramePlan* FrameSet::plan(int threads) const {
  std::call_once(has_tried_plan_, [&] {
    if (example_ == size() || options_.robust || options_.pieces || !options_.heights.x.empty())
      return;
    FitOptions options = options_;
    options.threads = threads;
    options.progress = nullptr;
    try {
      plan_.emplace(frames_[example_].view(), options, model_request(options));
    } catch (const Error&) {
      // Each frame is then fitted alone, and tells its own fault.
    }
  });
  return plan_ ? &*plan_ : nullptr;
}

Reconstruction FrameSet::fit(size_t frame, int threads, const Progress& progress) const {
  const SampleCopy& own = frames_[frame];
  FitOptions options = options_;
  options.threads = threads;
  options.progress = progress;
  return naming_file(fmt::format("frame '{}'", names_[frame]), [&] {
    if (own.size() == 0) fail("it has no valid samples");
    if (progress) progress("fitting");
    const FramePlan* shared = plan(threads);
    std::optional<Reconstruction> planned;
    if (shared != nullptr && have_same_points(own, frames_[example_]))
      planned = shared->fit_if_alike(own.dzdx, own.dzdy);
    Reconstruction result = planned ? std::move(*planned) : sagfit::fit(own.view(), options);
    result.summary.frame = names_[frame];
    result.robust_weights.clear();  // they would be those of the usable samples alone
    return result;
  });
}

std::optional<SampleCopy> FrameSet::mean_slopes() const {
  SampleCopy mean = frames_.front();
  const double share = 1 / static_cast<double>(size());
  for (const SampleCopy& frame : frames_) {
    if (!have_same_points(frame, mean)) return std::nullopt;
    for (size_t i = 0; i < mean.size(); ++i) {
      mean.dzdx[i] += share * (frame.dzdx[i] - frames_.front().dzdx[i]);
      mean.dzdy[i] += share * (frame.dzdy[i] - frames_.front().dzdy[i]);
    }
  }
  return mean;
}

}  // namespace sagfit::detail
