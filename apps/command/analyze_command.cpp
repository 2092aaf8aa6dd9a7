#include <algorithm>

#include <array>
#include "commands.hpp"
#include "console.hpp"
#include "describe.hpp"
#include "drawing_flags.hpp"
#include "io/files/output_file.hpp"
#include "shared_flags.hpp"
#include "support/fail.hpp"

namespace sagfit::command {
namespace {

using namespace detail;
using std::string;

string zernike_text(const Analysis& analysis, bool has_nominal) {
  const Circle& circle = analysis.zernike_circle;
  string text = fmt::format(
      "Zernike terms ({}){}, on a radius of {:.6g} {} round ({:.6g}, {:.6g})\n  term   n   m  "
      "coefficient\n",
      to_string(analysis.scheme), has_nominal ? " of the departure with nothing removed" : "",
      circle.radius, analysis.unit, circle.centre.x, circle.centre.y);
  for (const ZernikeTerm& term : analysis.zernike)
    text += fmt::format("  {:>4}{:>4}{:>4}  {:>11}\n", term.index, term.n, term.m,
                        length_text(term.coefficient, analysis.unit));
  return text + labelled("these leave",
                         length_text(analysis.zernike_residual_rms, analysis.unit) + " rms");
}

class AnalyzeCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.arguments("SURFACE", "Saved surfaces, or folders of them", inputs_);
    flags.flag("--json", "Print JSON, a line for each surface", json_);
    declare_piece(flags, piece_);
    flags.group("The drawing");
    drawing_.declare_nominal(flags);
    drawing_.declare_departure(flags);
    drawing_.declare_tolerance(flags);
    drawing_.declare_wavelength(flags);
    flags.group("More output");
    flags.path("--summary", "Write a row of CSV for each surface", table_);
    flags.path("--psd", "Write the power spectral density of one surface, as CSV", spectrum_);
    flags.path("--psd-x", "The same along x, one-sided, as for a strip", spectrum_x_);
    flags.path("--psd-y", "And along y", spectrum_y_);
    flags.choice("--zernike", "The order and scale of the terms (noll)", scheme_,
                 named({ZernikeScheme::noll, ZernikeScheme::ansi, ZernikeScheme::fringe}));
    flags.count("--terms", "How many Zernike terms (15)", terms_);
    flags.footer(
        "Examples:\n"
        "  sagfit analyze lens.h5 --radius 26 --conic -0.8 --align\n"
        "  sagfit analyze results/ --nominal drawing.toml --align --tolerance pv=500nm,rms=80nm");
  }

  int run() override {
    if (inputs_.empty()) throw UsageError("SURFACE is required");
    Drawing drawing = drawing_.drawing();
    drawing.piece = piece_;
    drawing.analysis.scheme = scheme_;
    drawing.analysis.zernike_terms = terms_;
    drawing.analysis.spectrum = !(spectrum_ + spectrum_x_ + spectrum_y_).empty();
    const std::array outputs = {table_, spectrum_, spectrum_x_, spectrum_y_};
    std::error_code ignored;
    const bool has_many = inputs_.size() > 1 || std::filesystem::is_directory(inputs_[0], ignored);
    if (has_many && drawing.analysis.spectrum) throw UsageError("--psd is for one surface");
    for (const string& output : outputs) {
      if (!output.empty() && std::ranges::count(outputs, output) > 1)
        throw UsageError("each output needs a name of its own");
    }
    const std::vector<Inspection> all = inspect_files({inputs_.begin(), inputs_.end()}, drawing);
    std::vector<std::filesystem::path> read = {drawing.nominal};
    for (const Inspection& one : all) read.push_back(one.input);
    for (const string& output : outputs) check_output(output, read);
    if (!has_many && !all[0].analysis) throw Error(all[0].error);
    if (const auto& first = all.empty() ? std::nullopt : all[0].analysis) write_spectra(*first);
    if (!table_.empty()) write_inspections(all, table_);

    std::size_t errors = 0;
    Verdicts verdicts;
    for (const Inspection& one : all) {
      if (one.analysis) print_warnings(one.input.string(), one.analysis->warnings);
      if (!one.analysis) print_error(one.error);
      errors += one.analysis ? 0 : 1;
      verdicts.add(one.analysis);
    }
    // A table that goes to standard output stands there alone.
    if (std::ranges::count(outputs, "-") == 0) {
      for (const Inspection& one : all)
        print_result(json_      ? as_json(one)
                     : has_many ? as_row(one, &one == all.data())
                                : as_text(one));
      if (has_many && !json_) print_result(verdicts.text());
    }
    return errors > 0 ? 1 : verdicts.status();
  }

 private:
  void write_spectra(const Analysis& analysis) const {
    if (!spectrum_.empty()) write_spectrum(analysis, spectrum_);
    if (!spectrum_x_.empty()) write_spectrum_x(analysis, spectrum_x_);
    if (!spectrum_y_.empty()) write_spectrum_y(analysis, spectrum_y_);
    if (!spectrum_.empty() && analysis.is_strip)
      print_note(
          "sagfit: this part is a strip, so rings blur its long waves; --psd-x and --psd-y do not");
  }

  static string as_json(const Inspection& one) {
    Json object = {{"input", one.input.string()}};
    object.update(one.analysis ? Json::parse(analysis_json(*one.analysis))
                               : Json{{"error", one.error}});
    return to_line(object);
  }

  static string as_row(const Inspection& one, bool is_first) {
    constexpr const char* kRow = "{:<10}{:>9}{:>11}{:>12}  {}{}\n";
    const string heading =
        is_first ? fmt::format(kRow, "verdict", "PV", "rms", "rms slope", "surface", "") : "";
    if (!one.analysis)
      return heading + fmt::format(kRow, "error", "", "", "", one.input.string(), "");
    const Analysis& a = *one.analysis;
    return heading + fmt::format(kRow, verdict_word(a), length_text(a.pv, a.unit),
                                 length_text(a.rms, a.unit), slope_text(a.slope_rms),
                                 one.input.string(), exceptions_text(a));
  }

  string as_text(const Inspection& one) const {
    const Analysis analysis = one.analysis.value_or(Analysis{});
    if (!analysis.pieces.empty())
      return one.input.string() + ", piece by piece\n" + describe(analysis);
    string text = fmt::format(
        "{}{}{}, with {} removed\n", one.input.string(),
        drawing_.has_nominal() ? " less the nominal" : "", analysis.alignment ? ", aligned" : "",
        analysis.removed == Removal::none ? "nothing" : to_string(analysis.removed));
    text += describe(analysis) + "The surface itself\n" +
            labelled("area", fmt::format("{:.6g} {}^2", analysis.area, analysis.unit));
    for (const auto& [label, value] : best_fit_lines(analysis)) text += labelled(label, value);
    return text + zernike_text(analysis, drawing_.has_nominal());
  }

  std::vector<string> inputs_;
  string table_, spectrum_, spectrum_x_, spectrum_y_;
  DrawingFlags drawing_;
  std::optional<std::size_t> piece_;
  ZernikeScheme scheme_ = ZernikeScheme::noll;
  int terms_ = AnalysisOptions().zernike_terms;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> analyze_command() {
  return std::make_unique<AnalyzeCommand>();
}

}  // namespace sagfit::command
