#pragma once

#include <optional>
#include <string>
#include <vector>

#include "io/report/report.hpp"
#include "sagfit/jobs.hpp"

namespace sagfit::detail {

/// The codes of a job's warnings, those of its analysis included, between blanks.
std::string warning_codes(const JobResult& result);

/// The row of an earlier run that a batch's summary keeps.
struct EarlierOutput {
  /// The surface's file name, which is empty if the input failed.
  std::string surface, input, frame, error;
  bool is_stale = false;
};
using EarlierOutputs = std::vector<EarlierOutput>;

/// Keeps the rows of earlier runs whose surfaces are still there, and marks the stale ones.
EarlierOutputs write_summary_table(const std::vector<JobResult>& results, bool has_drawing,
                                   const std::filesystem::path& path);

/// `reports` has an entry for each result.
void write_index_page(const std::vector<JobResult>& results,
                      const std::vector<std::optional<Reported>>& reports,
                      const EarlierOutputs& earlier, const std::filesystem::path& path);

}  // namespace sagfit::detail
