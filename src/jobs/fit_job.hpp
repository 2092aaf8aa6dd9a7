#pragma once

#include "sagfit/jobs.hpp"

namespace sagfit::detail {

/// The flags that a summary does not record.
std::string source_flags(const FitSettings& settings);

/// fit_file, which tells `before_fit` the number of samples.
Reconstruction run_job(const FitJob& job, const FitSettings& settings,
                       const std::function<void(std::size_t)>& before_fit);

/// Puts a reader's warnings before those that the result has.
void add_reader_warnings(Reconstruction& result, const std::vector<Warning>& warnings);

}  // namespace sagfit::detail
