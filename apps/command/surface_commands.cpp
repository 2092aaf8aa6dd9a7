// The subcommands that make or use one saved surface, and have few flags.

#include <fmt/format.h>
#include "commands.hpp"
#include "console.hpp"
#include "describe.hpp"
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
  }

  int run() override {
    const Reconstruction result = load_surface(path_);
    const bool is_fitted = result.summary.samples > 0;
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
    declare_grid(flags, "Points per axis (fine enough for the spline)", options_.grid);
    flags.flag("--fill-holes", "Write the continuation outside the aperture as data",
               options_.fill_holes);
  }

  int run() override {
    check_output(output_, {input_});
    const Reconstruction result = load_surface(input_);
    export_surface(result, output_, options_);
    // This is the last chance to hear of them before the surface is made.
    print_warnings(input_, result.summary.warnings);
    return 0;
  }

 private:
  string input_, output_;
  ExportOptions options_;
};

class ReportCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SURFACE", "A saved surface", input_);
    flags.path("-o,--output", "OUT.html, or OUT.png for one map", output_, Flags::Use::required);
    flags.choice("--map", "The map in a picture (sag)", options_.map,
                 {{"sag", ReportMap::sag}, {"departure", ReportMap::departure}});
  }

  int run() override {
    check_output(output_, {input_});
    write_report(load_surface(input_), output_, options_);
    return 0;
  }

 private:
  string input_, output_;
  ReportOptions options_;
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
