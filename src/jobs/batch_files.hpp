#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "jobs/fit_job.hpp"

namespace sagfit::detail {

std::set<std::filesystem::path> sorted_entries(const std::filesystem::path& folder);

/// The named files, and the measurements directly inside the named folders but for `others`, each
/// once.
std::vector<std::filesystem::path> list_inputs(const std::vector<std::filesystem::path>& names,
                                               const std::vector<std::filesystem::path>& others,
                                               std::vector<std::filesystem::path>& left_out);

/// Gives each input, or frame of one, an output in `folder` that belongs to no other input, of this
/// run or an earlier one.
std::vector<FitJob> name_outputs(std::vector<FitJob> jobs, const std::filesystem::path& folder,
                                 bool has_reports);

/// Writes a surface under the name that name_outputs chose, unless that now belongs to another
/// input. It then takes a free name, or throws.
void write_to_own_name(FitJob& job, std::string_view image, bool may_rename);

/// The report beside a surface, if it is wanted, or if an earlier one would else go stale.
std::filesystem::path report_beside(std::filesystem::path surface, bool is_wanted);

/// `name` in the folder, or a longer name if a file that we did not write has that one.
std::filesystem::path free_name(const std::filesystem::path& folder, const std::string& name);

/// Changes with the input's place and content, the other files that it needs, the options and the
/// version of sagfit.
std::string full_stamp(const std::filesystem::path& input, const FitSettings& settings,
                       std::vector<std::filesystem::path> files);

/// Of its bytes. Empty if it is no regular file.
std::string checksum_of(const std::filesystem::path& path);

}  // namespace sagfit::detail
