#pragma once

// From files to results, as the command does it. The warnings of each reader join the summary's.

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "sagfit/design.hpp"
#include "sagfit/io/inspection.hpp"
#include "sagfit/io/read.hpp"

namespace sagfit {

/// How to read and fit each input.
struct FitSettings {
  ReadOptions read{};
  /// The unit comes from the input.
  FitOptions fit{};
  /// A file of measured heights, in place of those in `fit`.
  std::filesystem::path heights{};
  /// A file for read_nominal, in place of the nominal in `fit`.
  std::filesystem::path nominal{};
  /// Which surface of a Zemax lens that is.
  std::optional<int> nominal_surface{};
  /// In place of the lenslet in `fit`.
  std::optional<Length> lenslet{};
  /// Whether the inputs are for measure_surface: spots in the system file `system`, or without one
  /// sightings at `read.interface`.
  bool measure = false;
  std::filesystem::path system{};
  /// Each result is judged against this. Without a nominal of its own, it takes the fit's.
  std::optional<Drawing> drawing{};
  /// With `read.frames`, gives their mean. Otherwise only a batch takes frames, and fits each.
  bool average = false;
  /// In place of those in `fit`: x, y and z of each pin, and the domain's four bounds.
  std::vector<Length> pins{}, domain{};
};

/// One input and where its results go. An empty path is not written.
struct FitJob {
  std::filesystem::path input{}, output{}, report{}, residuals{};
  /// Saved with the surface, for a later batch to recognise. Leave it as it comes.
  std::string stamp{};
  /// In a batch, the name of the frame that it is for.
  std::string frame{};
};

/// The command's choice of names. Without an output, that is NAME.sag.h5 in the current folder, or
/// a longer name if another input has that one. The report goes beside the output if it is wanted,
/// or if an earlier one would else go stale.
FitJob name_job(const std::filesystem::path& input, const std::filesystem::path& output = {},
                bool report = false);

/// Reads, fits and writes. A table of heights with no slopes is fitted as that. No input is
/// overwritten.
Reconstruction fit_file(const FitJob& job, const FitSettings& settings = {});

struct FittedPart {
  Reconstruction fit;
  /// If the settings have a drawing.
  std::optional<Analysis> analysis{};
};

/// fit_file, with the part's analysis.
FittedPart fit_part(const FitJob& job, const FitSettings& settings);

enum class JobStatus { fitted, skipped, failed };

/// The word for a status, as the summary table has it.
const char* to_string(JobStatus status);

struct JobResult {
  FitJob job{};
  JobStatus status = JobStatus::failed;
  std::string error{}, unit{};
  FitSummary summary{};
  /// If the settings have a drawing. What is skipped is judged too.
  std::optional<Analysis> analysis{};
};

struct BatchOptions {
  /// For the outputs. It is made if need be; by default it is the current one.
  std::filesystem::path folder{};
  bool reports = false;
  /// Fits again even what an earlier batch finished.
  bool force = false;
  /// Inputs at once. 0 is one for each core.
  int jobs = 0;
  /// The memory for those; by default half of all.
  std::optional<double> gigabytes{};
  /// Told of each result, in the order of the inputs. This and the fit's `progress` are called one
  /// at a time, from any of the batch's threads. Either may throw to stop the batch.
  std::function<void(const JobResult&)> finished{};
};

struct BatchResult {
  std::vector<JobResult> results{};
  /// What a folder holds that is surely no measurement.
  std::vector<std::filesystem::path> left_out{};
  /// The summary table, and the index page if there are reports.
  std::filesystem::path table{}, index{};
};

/// Fits the named files, and those directly inside the named folders. A failed one stops no other.
BatchResult fit_batch(const std::vector<std::filesystem::path>& inputs,
                      const FitSettings& settings = {}, const BatchOptions& options = {});

/// `load_surface`, with the warning `input_changed` if it is named after a file that has since
/// changed.
Reconstruction load_current_surface(const std::filesystem::path& path);

/// The surface through a file's grid of heights, with its unit and aperture.
Reconstruction interpolate_file(const std::filesystem::path& input, const ReadOptions& options = {},
                                Ends ends = Ends::not_a_knot);

/// Designs the surface that the system file marks as unknown. An Error names the target's line.
Design design_from_file(const SystemFile& system, const std::filesystem::path& targets,
                        const DesignOptions& options = {}, const ReadOptions& reading = {});

}  // namespace sagfit
