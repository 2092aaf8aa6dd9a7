// The subcommands that make or use one saved surface, and have few flags.

#include <fmt/format.h>
#include "commands.hpp"
#include "console.hpp"
#include "describe.hpp"
#include "drawing_flags.hpp"
#include "io/files/output_file.hpp"
#include "io/flag_text.hpp"
#include "shared_flags.hpp"

namespace sagfit::command {
namespace {

using detail::check_output;
using std::string;

class InfoCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SURFACE", "A saved surface", path_);
    flags.flag("--json", "Print JSON", json_);
    declare_piece(flags, piece_);
  }

  int run() override {
    Reconstruction result = load_current_surface(path_);
    if (piece_) result = piece_of(result, *piece_);
    const bool is_fitted = result.summary.samples > 0 && !piece_;
    if (json_) {
      Json object = {{"source", result.source}};
      object.update(describe_as_json(result));
      object["repeat"] = is_fitted ? Json(detail::repeat_command(result)) : nullptr;
      print_result(to_line(object));
      return 0;
    }
    string text = path_ + "\n" + (result.source.empty() ? "" : labelled("source", result.source)) +
                  describe(result);
    if (is_fitted) text += labelled("to repeat", detail::repeat_command(result));
    for (const Warning& warning : result.summary.warnings) {
      text += labelled("warning", fmt::format("{} [{}]", warning.message, warning.code));
    }
    print_result(text);
    return 0;
  }

 private:
  string path_;
  std::optional<std::size_t> piece_;
  bool json_ = false;
};

class InterpolateCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("HEIGHT_GRID", "A table, a matrix or an array; or Zygo, X3P, SDF or grid sag",
                   input_);
    flags.path("-o,--output", "The surface file", output_, Flags::Use::required);
    flags.choice(
        "--ends", "The condition at the edges (not-a-knot)", ends_,
        {{"not-a-knot", Ends::not_a_knot}, {"natural", Ends::natural}, {"bessel", Ends::bessel}});
    flags.group("Reading");
    declare_unit(flags, read_);
    declare_columns(flags, read_);
    declare_pitch(flags, read_);
    declare_pixels(flags, read_);
    declare_length(flags, "--wavelength", "For heights in waves, such as 632.8nm",
                   read_.wavelength);
  }

  int run() override {
    check_output(output_, {input_, read_.mask});
    const Reconstruction result = interpolate_file(input_, read_, ends_);
    save_surface(result, output_);
    print_warnings(input_, result.summary.warnings);
    print_result(fmt::format("{} -> {}\n{}", input_, output_, describe(result)));
    return 0;
  }

 private:
  string input_, output_;
  Ends ends_ = Ends::not_a_knot;
  ReadOptions read_;
};

class ExportCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SURFACE", "A saved surface", input_);
    flags.path("-o,--output", "OUT.dat (Zemax), .step, .sdf, .x3p, .csv or .h5", output_,
               Flags::Use::required);
    declare_piece(flags, piece_);
    declare_grid(flags, "Points per axis (fine enough for the spline)", options_.grid);
    flags.flag("--fill-holes", "Write the continuation outside the aperture as data",
               options_.fill_holes);
    flags.option(
        "--thickness", "T", "For STEP: a solid, with a flat back T below the centre",
        [this](const string& text) { options_.thickness = detail::flag_signed_length(text); });
    flags.group(
        "The drawing; with a nominal, --align, --remove or --band, the departure is written");
    drawing_.declare_nominal(flags);
    drawing_.declare_departure(flags);
    flags.footer(
        "Examples:\n"
        "  sagfit export lens.h5 -o lens.step --clear-aperture 24 --thickness 3\n"
        "  sagfit export lens.h5 -o error.x3p --nominal drawing.toml --align");
  }

  int run() override {
    Drawing drawing = drawing_.drawing();
    drawing.piece = piece_;
    if (options_.thickness && !drawing.clear_aperture)
      throw UsageError("--thickness needs --clear-aperture");
    check_output(output_, {input_, drawing.nominal});
    const Reconstruction result = load_current_surface(input_);
    const std::vector<Warning> warnings = export_part(result, drawing, output_, options_);
    // This is the last chance to hear of them before the surface is made.
    print_warnings(input_, result.summary.warnings);
    print_warnings(input_, warnings);
    return 0;
  }

 private:
  string input_, output_;
  DrawingFlags drawing_;
  std::optional<std::size_t> piece_;
  ExportOptions options_;
};

class ReportCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SURFACE", "A saved surface", input_);
    flags.path("-o,--output", "OUT.html, or OUT.png for one map", output_, Flags::Use::required);
    flags.choice<std::optional<ReportMap>, ReportMap>(
        "--map", "The map in a picture (sag, or with a nominal the departure)", map_,
        {{"sag", ReportMap::sag},
         {"departure", ReportMap::departure},
         {"slope", ReportMap::slope},
         {"curvature", ReportMap::curvature},
         {"band", ReportMap::band}});
    declare_piece(flags, piece_);
    flags.option("--name", "TEXT", "The part's name (that of the measurement's file)",
                 [this](const string& text) { name_ = text; });
    flags.group("The drawing");
    drawing_.declare_nominal(flags);
    drawing_.declare_departure(flags);
    drawing_.declare_tolerance(flags);
    drawing_.declare_wavelength(flags);
  }

  int run() override {
    Drawing drawing = drawing_.drawing();
    drawing.piece = piece_;
    drawing.analysis.zernike_terms = 0;  // the page has its own
    check_output(output_, {input_, drawing.nominal});
    const ReportMap map =
        map_.value_or(drawing_.has_nominal() ? ReportMap::departure : ReportMap::sag);
    const Analysis analysis =
        report_part(load_current_surface(input_), drawing, output_, {map, name_});
    print_warnings(input_, analysis.warnings);
    Verdicts verdicts;
    verdicts.add(analysis);
    if (analysis.verdict != Verdict::none)
      print_result(
          fmt::format("{} {}{}\n", verdict_word(analysis), input_, exceptions_text(analysis)));
    return verdicts.status();
  }

 private:
  string input_, output_, name_;
  DrawingFlags drawing_;
  std::optional<std::size_t> piece_;
  std::optional<ReportMap> map_;
};

}  // namespace

std::unique_ptr<Command> info_command() {
  return std::make_unique<InfoCommand>();
}

std::unique_ptr<Command> interpolate_command() {
  return std::make_unique<InterpolateCommand>();
}

std::unique_ptr<Command> export_command() {
  return std::make_unique<ExportCommand>();
}

std::unique_ptr<Command> report_command() {
  return std::make_unique<ReportCommand>();
}

}  // namespace sagfit::command
