#include <array>
#include <atomic>
#include <exception>
#include <future>
#include <iterator>

#include "fit/select/fit_size.hpp"
#include "io/files/file_lock.hpp"
#include "io/surface_file.hpp"
#include "jobs/batch_files.hpp"
#include "jobs/batch_summary.hpp"
#include "jobs/job_input.hpp"
#include "jobs/memory_budget.hpp"
#include "jobs/stale_outputs.hpp"
#include "sagfit/io/write.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;

// The worst case: the spans that are chosen may well be fewer.
double job_bytes(size_t samples, const FitOptions& options) {
  // The most that reading needs, and with the six more values that a robust fit holds.
  constexpr double kBytesPerSample = 72, kRobustBytesPerSample = 120;
  const auto count = static_cast<double>(samples);
  const int side = 1 + static_cast<int>(std::sqrt(count));
  return (options.robust ? kRobustBytesPerSample : kBytesPerSample) * count +
         fit_bytes(options.spans.value_or(Spans{side, side}), Stencil::varying);
}

class BatchRun {
 public:
  BatchRun(const std::vector<FitJob>& jobs, const FitSettings& settings,
           const std::optional<SystemFile>& system, const BatchOptions& options,
           const JobInput* frames = nullptr)
      : frames_(frames),
        settings_(settings),
        system_(system),
        options_(options),
        budget_(options.gigabytes ? 1e9 * *options.gigabytes : memory_limit_bytes() / 2),
        judged_(jobs.size()),
        is_done_(jobs.size()) {
    for (const FitJob& job : jobs) results_.push_back({job});
    if (frames == nullptr) return;
    stamp_of_frames_ = stamp_of(jobs.front().input);
    record_of_frames_ = record_of(jobs.front());
  }

  std::vector<JobResult> run() {
    constexpr int kMostJobs = 256;  // far more than cores would only share them
    const int cores = usable_threads(settings_.fit.threads);
    const size_t workers = std::min<size_t>(
        options_.jobs > 0 ? std::min(options_.jobs, kMostJobs) : cores, results_.size());
    threads_ = std::max(1, cores / static_cast<int>(workers));
    const auto work = [this] {
      for (size_t index = next_++; index < results_.size(); index = next_++) attempt(index);
    };
    std::vector<std::future<void>> team;
    for (size_t k = 1; k < workers; ++k) team.push_back(std::async(std::launch::async, work));
    work();  // on the caller's thread too, where an interpreter can see an interrupt
    for (auto& member : team) member.get();
    if (stop_) std::rethrow_exception(stop_);
    return std::move(results_);
  }

  const std::vector<std::optional<Reported>>& judged() const { return judged_; }

 private:
  // Calls back to the caller. What that throws ends the batch, and is no fault of a job.
  bool tell(const std::function<void()>& call) {
    const std::lock_guard lock(mutex_);
    try {
      if (!stop_) call();
    } catch (...) {
      stop_ = std::current_exception();
      next_ = results_.size();
    }
    return !stop_;
  }

  void attempt(size_t index) {
    JobResult& result = results_[index];
    try {
      auto [surface, judged] = obtain(result, index);
      result.unit = surface.unit;
      result.summary = std::move(surface.summary);
      if (judged && settings_.drawing) result.analysis = judged->analysis;
      judged_[index] = std::move(judged);
    } catch (const std::exception& error) {
      const std::string input = result.job.input.string();
      result.status = JobStatus::failed;
      result.error = explain(error);
      if (!result.error.starts_with(input)) result.error = input + ": " + result.error;
      if (saved_job(result.job.output).value_or(result.job.stamp) != result.job.stamp)
        result.error += fmt::format("; {} is from an earlier run", result.job.output.string());
    }
    tell([&] {
      is_done_[index] = true;
      ++done_;
      for (; told_ < results_.size() && is_done_[told_]; ++told_) {
        if (options_.finished) options_.finished(results_[told_]);
      }
    });
  }

  std::string stamp_of(const std::filesystem::path& input) const {
    return full_stamp(input, settings_, files_besides(input, settings_, system_));
  }

  FinishedJob obtain(JobResult& result, size_t index) {
    constexpr double kBytesPerByte = 8;  // one byte or digit in a file can become a double
    FitJob& job = result.job;
    MemoryBudget::Claim claim(budget_);
    std::error_code error;
    const auto file_bytes = std::filesystem::file_size(job.input, error);
    claim.resize(error || frames_ != nullptr ? 0 : kBytesPerByte * static_cast<double>(file_bytes));
    std::string stamp = frames_ != nullptr ? stamp_of_frames_ : stamp_of(job.input);
    // It starts with the place of the input, and a frame has its own.
    if (!stamp.empty()) stamp.replace(0, job.stamp.size(), job.stamp);
    if (!stamp.empty()) job.stamp = stamp;
    if (auto finished =
            options_.force || stamp.empty() ? std::nullopt : finished_job(job.output, stamp)) {
      result.status = JobStatus::skipped;
      return {*finished, judge_job(job, settings_, *finished)};
    }
    FitSettings settings = settings_;
    settings.fit.threads = threads_;
    settings.fit.progress = [&](std::string_view stage) {
      const auto report = [&] {
        if (!settings_.fit.progress) return;
        settings_.fit.progress(fmt::format("{} of {} done; {}: {}", done_, results_.size(),
                                           job.input.filename().string(), stage));
      };
      if (!tell(report)) fail("the batch was stopped");
    };
    result.status = JobStatus::fitted;
    return run_job(job, settings, system_, true,
                   [&](size_t samples) { claim.resize(job_bytes(samples, settings.fit)); },
                   {frames_, index, record_of_frames_});
  }

  const JobInput* frames_;  // if the jobs are its frames
  std::string stamp_of_frames_;
  InputRecord record_of_frames_;
  const FitSettings& settings_;
  const std::optional<SystemFile>& system_;
  const BatchOptions& options_;
  MemoryBudget budget_;
  std::vector<JobResult> results_;
  std::vector<std::optional<Reported>> judged_;
  std::atomic<size_t> next_ = 0;
  int threads_ = 1;
  std::mutex mutex_;  // for the rest
  std::vector<bool> is_done_;
  size_t done_ = 0, told_ = 0;
  std::exception_ptr stop_;
};

struct Finished {
  std::vector<JobResult> results;
  std::vector<std::optional<Reported>> judged;

  void add(BatchRun&& run) {
    std::ranges::move(run.run(), std::back_inserter(results));
    std::ranges::copy(run.judged(), std::back_inserter(judged));
  }
};

// An input is read once, and its frames are then a batch of their own.
void run_frames(const std::filesystem::path& input, const FitSettings& settings,
                const BatchOptions& options, bool has_reports, Finished& all) {
  const std::optional<SystemFile> no_system;
  std::optional<JobInput> data;
  try {
    data.emplace(input, settings, no_system);
  } catch (const std::exception& error) {
    all.judged.emplace_back();
    all.results.push_back({.job = {input}, .error = explain(error)});
    if (options.finished) options.finished(all.results.back());
    return;
  }
  std::vector<FitJob> jobs;
  for (size_t k = 0; k < data->frames()->size(); ++k)
    jobs.push_back({.input = input, .frame = data->frames()->name(k)});
  all.add(BatchRun(name_outputs(std::move(jobs), options.folder, has_reports), settings, no_system,
                   options, &*data));
}

}  // namespace

const char* to_string(JobStatus status) {
  constexpr std::array kWords = {"fitted", "skipped", "failed"};
  return kWords.at(static_cast<size_t>(status));
}

BatchResult fit_batch(const std::vector<std::filesystem::path>& inputs, const FitSettings& settings,
                      const BatchOptions& options) {
  namespace fs = std::filesystem;
  if (options.jobs < 0)
    fail("jobs is {}; give 0 for one on each core, or a positive count", options.jobs);
  if (!(options.gigabytes.value_or(1) > 0)) fail("the memory budget must be positive");
  BatchResult batch;
  const std::optional<SystemFile> system = system_of(settings);
  const std::vector<fs::path> files =
      list_inputs(inputs, side_files(settings, system), batch.left_out);
  if (files.empty()) fail("there is no input{}", inputs.empty() ? "" : " but the file of heights");
  if (files.size() > 1 && !settings.read.y_slopes.empty())
    fail("a matrix of dz/dy goes with one input only");
  std::error_code error;
  if (!options.folder.empty()) fs::create_directories(options.folder, error);
  if (error) fail("{}: cannot make the folder: {}", options.folder.string(), error.message());
  // An earlier index would else go stale.
  const bool has_reports =
      options.reports || fs::exists(free_name(options.folder, "index.html"), error);

  Finished all;
  if (settings.read.frames.empty() || settings.average || settings.measure) {
    std::vector<FitJob> jobs;
    jobs.reserve(files.size());
    for (const fs::path& file : files) jobs.push_back({file});
    all.add(BatchRun(name_outputs(std::move(jobs), options.folder, has_reports), settings, system,
                     options));
  } else {
    for (const fs::path& file : files) run_frames(file, settings, options, has_reports, all);
  }
  batch.results = std::move(all.results);
  const FileLock turn(options.folder.empty() ? "." : options.folder, FileLock::Kind::exclusive);
  for (const JobResult& result : batch.results) {
    if (result.status == JobStatus::failed) mark_report_stale(result.job.output);
  }
  batch.table = free_name(options.folder, "summary.csv");
  const EarlierOutputs earlier =
      write_summary_table(batch.results, settings.drawing.has_value(), batch.table);
  if (has_reports) {
    batch.index = free_name(options.folder, "index.html");
    write_index_page(batch.results, all.judged, earlier, batch.index);
  }
  return batch;
}

}  // namespace sagfit
