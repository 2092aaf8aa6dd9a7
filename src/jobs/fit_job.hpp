#pragma once

#include "io/report/report.hpp"
#include "io/surface_file.hpp"
#include "sagfit/jobs.hpp"

namespace sagfit::detail {

/// What a job reads besides its input.
std::vector<std::filesystem::path> side_files(const FitSettings& settings,
                                              const std::optional<SystemFile>& system);

/// The same with the files that a list of tiles names.
std::vector<std::filesystem::path> files_besides(const std::filesystem::path& input,
                                                 const FitSettings& settings,
                                                 const std::optional<SystemFile>& system);

/// The flags that a summary does not record.
std::string source_flags(const FitSettings& settings);

/// Writes the job's report if it has one. Nothing if there is neither a report nor a drawing.
std::optional<Reported> judge_job(const FitJob& job, const FitSettings& settings,
                                  const Reconstruction& result);

struct FinishedJob {
  Reconstruction result;
  std::optional<Reported> judged;
};

class JobInput;

/// One frame of an input that was read for all its frames' jobs.
struct SharedFrame {
  const JobInput* input = nullptr;
  std::size_t frame = 0;
  InputRecord record{};
};

/// fit_file, which tells `before_fit` the number of samples.
/// With `may_rename`, a job whose name another run has taken gets another.
FinishedJob run_job(FitJob& job, const FitSettings& settings,
                    const std::optional<SystemFile>& system, bool may_rename,
                    const std::function<void(std::size_t)>& before_fit,
                    const SharedFrame& shared = {});

/// Puts a reader's warnings before those that the result has.
void add_reader_warnings(Reconstruction& result, const std::vector<Warning>& warnings);

}  // namespace sagfit::detail
