#include "batch.hpp"

#include <atomic>
#include <future>

#include "batch_files.hpp"
#include "console.hpp"
#include "fit/select/model_choice.hpp"
#include "io/summary_json.hpp"
#include "io/surface_file.hpp"
#include "memory_budget.hpp"
#include "support/memory.hpp"
#include "support/parallel.hpp"

namespace sagfit::command {
namespace {

using namespace detail;
using std::size_t;

// The worst case: the spans that are chosen may well be fewer.
double job_bytes(size_t samples, const FitOptions& options) {
  const auto count = static_cast<double>(samples);
  const int side = 1 + static_cast<int>(std::sqrt(std::min(count, kMostChosenCells)));
  return (options.robust ? 120 : 72) * count + fit_bytes(options.spans.value_or(Spans{side, side}));
}

class Batch {
 public:
  Batch(const std::vector<FitJob>& jobs, FitSettings settings, const BatchOptions& options)
      : settings_(std::move(settings)),
        options_(options),
        budget_(options.gigabytes ? 1e9 * *options.gigabytes : memory_limit_bytes() / 2),
        lines_(jobs.size()) {
    for (const FitJob& job : jobs) results_.push_back({job});
  }

  const std::vector<JobResult>& run() {
    const int cores = usable_threads(settings_.fit.threads);
    const size_t workers =
        std::min<size_t>(options_.jobs > 0 ? std::min(options_.jobs, 256) : cores, results_.size());
    settings_.fit.threads = std::max(1, cores / static_cast<int>(workers));
    std::vector<std::future<void>> team;
    for (size_t k = 0; k < workers; ++k) {
      team.push_back(std::async(std::launch::async, [this] {
        for (size_t index = next_++; index < results_.size(); index = next_++) attempt(index);
      }));
    }
    for (auto& member : team) member.get();
    return results_;
  }

 private:
  void attempt(size_t index) {
    JobResult result{results_[index].job};
    const std::string input = result.job.input.string();
    std::string line;
    try {
      const Reconstruction surface = obtain(result);
      result.unit = surface.unit;
      result.summary = surface.summary;
      line = options_.json
                 ? job_json(result.job, surface, result.status)
                 : fmt::format("{:<8}{} -> {}\n", result.status, input, result.job.output.string());
    } catch (const std::exception& error) {
      result.status = "failed";
      result.error = explain(error);
      if (!result.error.starts_with(input)) result.error = input + ": " + result.error;
      line = options_.json ? to_line({{"input", input},
                                      {"output", nullptr},
                                      {"status", "failed"},
                                      {"error", result.error}}) +
                                 "\n"
                           : fmt::format("failed  {}\n", input);
    }
    const std::lock_guard lock(mutex_);
    results_[index] = std::move(result);
    lines_[index] = std::move(line);
    ++done_;
    // Results are printed in the order of the inputs.
    for (; printed_ < results_.size() && !results_[printed_].status.empty(); ++printed_) {
      const JobResult& ready = results_[printed_];
      print_warnings(ready.job.input.string(), ready.summary.warnings);
      if (!ready.error.empty()) print_error(ready.error);
      print_result(lines_[printed_]);
    }
  }

  Reconstruction obtain(JobResult& result) {
    FitJob& job = result.job;
    MemoryBudget::Claim claim(budget_);
    std::error_code error;
    const auto file_bytes = std::filesystem::file_size(job.input, error);
    claim.resize(error ? 0 : 8.0 * static_cast<double>(file_bytes));
    const std::string stamp = full_stamp(job.input, settings_);
    if (!stamp.empty()) job.stamp = stamp;
    if (auto finished =
            options_.force || stamp.empty() ? std::nullopt : finished_job(job.output, stamp)) {
      if (!job.report.empty()) write_report(*finished, job.report);
      result.status = "skipped";
      return std::move(*finished);
    }
    FitSettings settings = settings_;
    settings.fit.progress = [&](std::string_view stage) {
      show_progress(fmt::format("{} of {} done; {}: {}", done_.load(), results_.size(),
                                job.input.filename().string(), stage));
    };
    result.status = "fitted";
    return run_job(job, settings,
                   [&](size_t samples) { claim.resize(job_bytes(samples, settings.fit)); });
  }

  FitSettings settings_;
  const BatchOptions& options_;
  MemoryBudget budget_;
  std::vector<JobResult> results_;
  std::vector<std::string> lines_;
  std::atomic<size_t> next_ = 0, done_ = 0;
  size_t printed_ = 0;
  std::mutex mutex_;
};

}  // namespace

int run_batch(const std::vector<FitJob>& jobs, const FitSettings& settings,
              const BatchOptions& options) {
  const std::vector<JobResult> results = Batch(jobs, settings, options).run();
  const std::filesystem::path table = free_name(options.folder, "summary.csv");
  write_summary_table(results, table);
  if (!jobs[0].report.empty()) write_index_page(results, free_name(options.folder, "index.html"));
  const auto count = [&](std::string_view status) {
    return std::count_if(results.begin(), results.end(),
                         [&](const JobResult& r) { return r.status == status; });
  };
  if (!options.json) {
    print_result(fmt::format("{} fitted, {} skipped as finished, {} failed; the summary is in {}\n",
                             count("fitted"), count("skipped"), count("failed"), table.string()));
  }
  return count("failed") > 0 ? 1 : 0;
}

}  // namespace sagfit::command
