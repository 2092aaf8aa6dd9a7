#include <fmt/format.h>

#include <algorithm>
#include <cctype>

#include "commands.hpp"
#include "console.hpp"
#include "describe.hpp"
#include "drawing_flags.hpp"
#include "process_setup.hpp"
#include "shared_flags.hpp"

namespace sagfit::command {
namespace {

using std::string;
namespace fs = std::filesystem;

bool has_extension(const string& name, std::initializer_list<string> extensions) {
  string own = fs::path(name).extension().string();
  for (char& c : own) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return std::find(extensions.begin(), extensions.end(), own) != extensions.end();
}

std::vector<Warning> all_warnings(const JobResult& result) {
  std::vector<Warning> all = result.summary.warnings;
  if (result.analysis)
    all.insert(all.end(), result.analysis->warnings.begin(), result.analysis->warnings.end());
  return all;
}

string job_json(const JobResult& result) {
  const FitJob& job = result.job;
  Json object = {{"input", job.input.string()},
                 {"output", job.output.string()},
                 {"status", to_string(result.status)}};
  if (!job.frame.empty()) object["frame"] = job.frame;
  if (result.status == JobStatus::failed) {
    object["output"] = nullptr;
    object["error"] = result.error;
    return to_line(object);
  }
  if (!job.report.empty()) object["report"] = job.report.string();
  object.update(describe_as_json(result.summary, result.unit));
  if (result.analysis) {
    object.update(Json::parse(analysis_json(*result.analysis)));
    object["warnings"] = json_of(all_warnings(result));
  }
  return to_line(object);
}

std::vector<Length> lengths_in(const string& text, std::size_t least, std::size_t most) {
  std::vector<Length> lengths = detail::flag_lengths(text);
  if (lengths.size() < least) throw UsageError("too few numbers");
  if (lengths.size() > most) throw UsageError("too many numbers");
  return lengths;
}

bool is_folder(const string& name) {
  std::error_code ignored;
  return fs::is_directory(name, ignored);
}

// Even a small fit takes the first part. Arrays take four times their file; text takes less.
std::size_t likely_memory(const fs::path& input) {
  constexpr std::size_t kLeast = 24 << 20, kOfArrays = 4;
  std::error_code error;
  const std::size_t bytes = fs::file_size(input, error);
  const bool has_arrays = !error && has_extension(input.string(), {".h5", ".hdf5", ".npy", ".npz"});
  return kLeast + (has_arrays ? kOfArrays * bytes : 0);
}

// A measurement is a fit whose input is rays.
class FitCommand : public Command {
 public:
  explicit FitCommand(bool measures) { settings_.measure = measures; }

  void declare(Flags& flags) override {
    flags.arguments(
        "INPUT",
        settings_.measure
            ? "SYSTEM.toml and then files of spots; or files of rays; or folders of either"
            : "Files of slopes, normals, rays or heights, or folders of them",
        inputs_);
    flags.option("-o,--output", "OUT.h5|DIR", "The surface file, or a folder (NAME.sag.h5, here)",
                 [this](const string& text) { output_ = text; });
    flags.flag("--json", "Print the summary as JSON, a line for each input", json_);
    flags.option(
        "--report", "[FILE.html]", "Also write a report, by default beside the surface",
        [this](const string& text) { take_report(text); }, Flags::Use::value_optional);
    declare_common(flags);
    flags.group("The drawing, as for analyze; a nominal also helps the fit");
    drawing_.declare_nominal(flags);
    drawing_.declare_departure(flags);
    drawing_.declare_tolerance(flags);
    if (settings_.measure) drawing_.declare_wavelength(flags);
    settings_.measure ? declare_rays(flags) : declare_reading(flags);
    declare_several(flags);
    declare_fit(flags);
    flags.group("Batch");
    flags.count("--jobs", "Files to fit at once (one for each core)", batch_.jobs);
    flags.number("--memory", "GB", "The budget for those jobs (half of all memory)",
                 batch_.gigabytes);
    flags.count("--threads", "Cores to use in all (every one)", settings_.fit.threads);
    flags.flag("--force", "Fit again even what is finished", batch_.force);
    flags.footer(
        settings_.measure
            ? "Spots are a ray as for trace, then spot_x, spot_y in the last surface's own axes.\n"
              "Rays are x0,y0,z0, l_in,m_in,n_in, and a point x1,y1,z1 on the ray that leaves.\n"
              "Examples:\n"
              "  sagfit measure stand.toml spots.csv -o lens.h5 --report\n"
              "  sagfit measure rays.csv --mirror --pin 0,0,0 -o mirror.h5"
            : "A table has the columns x, y, dzdx, dzdy, and may have w, or wx and wy, or sigma.\n"
              "One with x, y, z and no slopes is fitted as heights.\n"
              "Examples:\n"
              "  sagfit fit slopes.csv --report\n"
              "  sagfit fit map.npy --pitch 0.15 --slope-unit mrad -o lens.h5\n"
              "  sagfit fit measurements/ -o results/ --robust");
  }

  int run() override {
    if (inputs_.empty()) throw UsageError("INPUT is required");
    if (output_ == "-") throw UsageError("a surface is HDF5, so --output needs a file or folder");
    if (batch_.gigabytes.value_or(1) <= 0) throw UsageError("--memory must be positive");
    if (is_mirror_ && settings_.read.interface)
      throw UsageError("give --index or --mirror, not both");
    if (is_mirror_) settings_.read.interface = {.mirror = true};
    if (settings_.measure) take_system();
    settings_.heights = heights_;
    if (!settings_.measure) drawing_.set_wavelength(settings_.read.wavelength);
    // It would else make plain slopes waves.
    if (drawing_.has_fringes() && !settings_.read.slope_unit) settings_.read.wavelength.reset();
    const Drawing drawing = drawing_.drawing();
    settings_.nominal = drawing.nominal;
    settings_.nominal_surface = drawing.nominal_surface;
    if (!drawing.ellipse) settings_.fit.nominal = drawing.analysis.nominal;
    if (drawing_.asks_for_analysis()) settings_.drawing = drawing;
    settings_.fit.progress = show_progress;
    const bool has_frames = !settings_.read.frames.empty();
    if (settings_.average && !has_frames) throw UsageError("--average needs --frames");
    if (has_frames && !settings_.read.tiles.empty())
      throw UsageError("give --tiles or --frames, not both");
    const bool has_many =
        inputs_.size() > 1 || is_folder(inputs_[0]) || (has_frames && !settings_.average);
    if (!has_many && !output_.ends_with('/') && !is_folder(output_)) return run_one();
    if (!is_folder(output_) && has_extension(output_, {".h5", ".hdf5"})) {
      if (has_frames && !settings_.average)
        throw UsageError("frames need a folder for --output, or --average for one result");
      throw UsageError(
          "several inputs need a folder for --output; for one pair of matrices, name the second "
          "with --y-slopes");
    }
    if (!report_.empty() || !residuals_.empty() || (has_many && !settings_.read.y_slopes.empty())) {
      throw UsageError(
          "--residuals, --y-slopes and a file for --report are for one input and one output file");
    }
    return run_batch();
  }

 private:
  // The value is optional, so what follows the flag may be an input.
  void take_report(const string& text) {
    has_report_ = true;
    if (text == output_ && !text.empty()) throw UsageError("each output needs a name of its own");
    if (has_extension(text, {".html", ".htm", ".png"})) {
      report_ = text;
    } else if (!text.empty()) {
      inputs_.push_back(text);
    }
  }

  void take_system() {
    if (system_.empty() && inputs_.size() > 1 &&
        (!settings_.read.interface || has_extension(inputs_[0], {".toml"}))) {
      system_ = inputs_[0];
      inputs_.erase(inputs_.begin());
    }
    if (system_.empty() != settings_.read.interface.has_value())
      throw UsageError("give SYSTEM.toml and then the spots; or rays with --mirror or --index");
    if (system_.empty() && settings_.pins.empty() && heights_.empty())
      throw UsageError(
          "rays leave the surface's distance open; give a point of it with --pin X,Y,Z");
    settings_.system = system_;
  }

  void declare_common(Flags& flags) {
    FitOptions& options = settings_.fit;
    flags.group("Often needed");
    if (settings_.measure) declare_interface(flags);
    declare_unit(flags, settings_.read);
    if (!settings_.measure) declare_pitch(flags, settings_.read);
    declare_columns(flags, settings_.read);
    declare_switches(flags, detail::SwitchGroup::often_needed, options);
    const auto take_pin = [this](const string& text) {
      std::vector<Length> pin = lengths_in(text, 2, 3);
      pin.resize(3);
      settings_.pins.insert(settings_.pins.end(), pin.begin(), pin.end());
    };
    flags.option("--pin", "X,Y[,Z]", "An exact height; may be repeated (0 at the centre)", take_pin,
                 Flags::Use::repeated);
  }

  void declare_rays(Flags& flags) {
    ReadOptions& options = settings_.read;
    flags.group("Reading");
    flags.path("--system", "The system file, if it is not the first INPUT", system_);
    declare_no_data(flags, options);
    flags.flag("--flip-y", "Negate spot_y: the detector's rows run downwards", options.flip_y);
    declare_length(flags, "--pixel-size", "Of the detector, for spots in pixels, such as 5.5um",
                   options.pixel_size);
  }

  void declare_several(Flags& flags) {
    ReadOptions& options = settings_.read;
    const auto take_name = [](string& name) {
      return [&name](const string& text) {
        if (text.empty()) throw UsageError("it needs the name or the number of a column");
        name = text;
      };
    };
    flags.group("Lenses with edges, beside --pieces");
    flags.option("--piece-labels", "COLUMN|FILE",
                 "Names the pieces: a column, or a picture or matrix that is 0 for no data",
                 take_name(options.piece_labels));
    flags.group("Several measurements of one part");
    flags.option("--tiles", "COLUMN", "Each value is a sub-aperture with two tilts of its own",
                 take_name(options.tiles));
    if (!settings_.measure) {
      flags.option("--frames", "COLUMN|AXIS", "A result for each value, or each step along an axis",
                   take_name(options.frames));
      flags.flag("--average", "With --frames: their mean, and the repeatability",
                 settings_.average);
    }
    flags.option("--reference", "FILE",
                 settings_.measure
                     ? "Another part's measurement or saved surface, to subtract"
                     : "Slopes or a saved surface to subtract; or a flat wavefront's spots",
                 [&options](const string& text) { options.reference = text; });
  }

  void declare_fit(Flags& flags) {
    FitOptions& options = settings_.fit;
    flags.group("The model, which is chosen from the data unless you give it");
    declare_model(flags, options);
    declare_switches(flags, detail::SwitchGroup::noise, options);
    flags.option("--domain", "XMIN,XMAX,YMIN,YMAX",
                 "Samples outside are skipped (the bounding box)", [this](const string& text) {
                   const std::vector<Length>& v = settings_.domain = lengths_in(text, 4, 4);
                   for (const std::size_t k : {0, 2}) {
                     if (v[k].unit == v[k + 1].unit && v[k].value >= v[k + 1].value)
                       throw UsageError("each minimum must be below its maximum");
                   }
                 });
    flags.path("--heights", "Measured x, y, z and optional sigma, fitted too", heights_);
    flags.path("--residuals", "Write each sample's residual and robust weight, as CSV", residuals_);
    declare_length(flags, "--lenslet", "Each slope is the mean over a square of this width",
                   settings_.lenslet);
  }

  void declare_interface(Flags& flags) {
    ReadOptions& options = settings_.read;
    flags.option("--index", "N_IN,N_OUT", "For rays: the indices before and after the surface",
                 [&options](const string& text) {
                   const std::vector<double> v = parse_numbers(text, 2, 2);
                   if (v[0] <= 0 || v[1] <= 0 || v[0] == v[1])
                     throw UsageError("they must be positive and differ");
                   options.interface = {v[0], v[1]};
                 });
    flags.flag("--mirror", "For rays: the surface reflects", is_mirror_);
  }

  void declare_reading(Flags& flags) {
    ReadOptions& options = settings_.read;
    flags.group("Reading");
    declare_slope_values(flags, options);
    declare_pixels(flags, options);
    flags.option("--y-slopes", "FILE", "The matrix of dz/dy, if INPUT is the matrix of dz/dx",
                 [&options](const string& text) { options.y_slopes = text; });
    declare_interface(flags);
    flags.group("Shack-Hartmann spots");
    declare_length(flags, "--focal-length",
                   "Of the lenslets; INPUT then holds spots or their shifts", options.focal_length);
    declare_length(flags, "--pixel-size", "Of the camera, for spots in pixels, such as 5.5um",
                   options.pixel_size);
  }

  int run_one() {
    FitJob job = name_job(inputs_[0], output_, has_report_);
    if (!report_.empty()) job.report = report_;
    job.residuals = residuals_;
    const auto is_output = [&](const fs::path& path) {
      return !path.empty() &&
             fs::absolute(path).lexically_normal() == fs::absolute(job.output).lexically_normal();
    };
    if (is_output(job.report) || is_output(job.residuals))
      throw UsageError("each output needs a name of its own");
    if (settings_.fit.threads != 1) clear_heap_ahead(likely_memory(job.input));
    const FittedPart part = fit_part(job, settings_);
    const JobResult result{job,           JobStatus::fitted, "",
                           part.fit.unit, part.fit.summary,  part.analysis};
    print_warnings(inputs_[0], all_warnings(result));
    print_result(
        json_ ? job_json(result)
              : fmt::format("{} -> {}\n{}{}{}", inputs_[0], job.output.string(), describe(part.fit),
                            part.analysis ? describe(*part.analysis) : "",
                            job.report.empty() ? "" : labelled("report", job.report.string())));
    verdicts_.add(part.analysis);
    return verdicts_.status();
  }

  int run_batch() {
    batch_.folder = output_;
    batch_.reports = has_report_;
    batch_.finished = [this](const JobResult& result) { print_entry(result); };
    const BatchResult batch = fit_batch({inputs_.begin(), inputs_.end()}, settings_, batch_);
    for (const fs::path& path : batch.left_out) {
      print_note(
          fmt::format("sagfit: left out {}: name it yourself if it holds slopes", path.string()));
    }
    const auto count = [&](JobStatus status) {
      return std::count_if(batch.results.begin(), batch.results.end(),
                           [&](const JobResult& r) { return r.status == status; });
    };
    if (!json_) {
      print_result(
          fmt::format("{} fitted, {} skipped as finished, {} failed; the summary is in {}\n",
                      count(JobStatus::fitted), count(JobStatus::skipped), count(JobStatus::failed),
                      batch.table.string()) +
          verdicts_.text());
    }
    return count(JobStatus::failed) > 0 ? 1 : verdicts_.status();
  }

  void print_entry(const JobResult& result) {
    const string input =
        result.job.input.string() + (result.job.frame.empty() ? "" : ", frame " + result.job.frame);
    const bool has_failed = result.status == JobStatus::failed;
    print_warnings(input, all_warnings(result));
    if (has_failed) print_error(result.error);
    verdicts_.add(result.analysis);
    string line = fmt::format("{:<8}{}{}", to_string(result.status), input,
                              has_failed ? "" : " -> " + result.job.output.string());
    if (const auto& a = result.analysis) {
      line +=
          fmt::format(": {} PV, {} rms", length_text(a->pv, a->unit), length_text(a->rms, a->unit));
      if (a->verdict != Verdict::none)
        line += fmt::format(", {}{}", verdict_word(*a), exceptions_text(*a));
    }
    print_result(json_ ? job_json(result) : line + "\n");
  }

  std::vector<string> inputs_;
  string output_, report_, residuals_, heights_, system_;
  bool json_ = false, has_report_ = false, is_mirror_ = false;
  DrawingFlags drawing_;
  Verdicts verdicts_;
  FitSettings settings_;
  BatchOptions batch_;
};

}  // namespace

std::unique_ptr<Command> fit_command() {
  return std::make_unique<FitCommand>(false);
}

std::unique_ptr<Command> measure_command() {
  return std::make_unique<FitCommand>(true);
}

}  // namespace sagfit::command
