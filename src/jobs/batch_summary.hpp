#pragma once

#include "sagfit/jobs.hpp"

namespace sagfit::detail {

void write_summary_table(const std::vector<JobResult>& results, const std::filesystem::path& path);
void write_index_page(const std::vector<JobResult>& results, const std::filesystem::path& path);

}  // namespace sagfit::detail
