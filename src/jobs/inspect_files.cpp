#include "io/surface_file.hpp"
#include "io/text/strings.hpp"
#include "jobs/batch_files.hpp"
#include "sagfit/io.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace {

using namespace detail;
namespace fs = std::filesystem;

// A file with our suffix is tried even if it is damaged, so that no part goes missing in silence.
std::vector<fs::path> surfaces_in(const fs::path& folder) {
  std::vector<fs::path> found;
  for (const fs::path& path : sorted_entries(folder)) {
    const std::string name = lower_case(path.filename().string());
    const bool is_hdf5 = name.ends_with(".h5") || name.ends_with(".hdf5");
    if (!name.starts_with('.') && (name.ends_with(".sag.h5") || (is_hdf5 && saved_job(path))))
      found.push_back(path);
  }
  if (found.empty()) fail("{}: the folder holds no saved surfaces", folder.string());
  return found;
}

Inspection inspect_file(const fs::path& input, const Drawing& drawing) {
  try {
    const Reconstruction whole = load_current_surface(input);
    Analysis analysis = naming_file(input, [&] { return inspect_part(whole, drawing); });
    const Reconstruction result = drawing.piece ? piece_of(whole, *drawing.piece) : whole;
    analysis.warnings.insert(analysis.warnings.begin(), result.summary.warnings.begin(),
                             result.summary.warnings.end());
    return {input, std::move(analysis)};
  } catch (const std::exception& error) {
    return {input, std::nullopt, explain(error)};
  }
}

}  // namespace

std::vector<Inspection> inspect_files(const std::vector<fs::path>& inputs, const Drawing& drawing) {
  std::vector<Inspection> inspections;
  for (const fs::path& input : inputs) {
    std::error_code ignored;
    if (!fs::is_directory(input, ignored)) {
      inspections.push_back(inspect_file(input, drawing));
      continue;
    }
    for (const fs::path& path : surfaces_in(input)) {
      if (!fs::equivalent(path, drawing.nominal, ignored))
        inspections.push_back(inspect_file(path, drawing));
    }
  }
  return inspections;
}

}  // namespace sagfit
