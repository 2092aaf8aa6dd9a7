#include <cmath>

#include "commands.hpp"
#include "console.hpp"
#include "describe.hpp"
#include "sagfit/analysis.hpp"
#include "shared_flags.hpp"
#include "support/fail.hpp"

namespace sagfit::command {
namespace {

using namespace detail;
using std::string;

Json best_fit_json(const BestFit& fit) {
  return {{"radius", fit.radius},
          {"conic", fit.conic},
          {"vertex", {fit.vertex.x, fit.vertex.y, fit.vertex.z}},
          {"residual_rms", fit.residual_rms}};
}

class AnalyzeCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SURFACE", "A saved surface", input_);
    flags.flag("--json", "Print JSON", json_);
    flags.option("--clear-aperture", "DIAMETER[,X,Y]",
                 "A circle, by default round the origin (what was measured)",
                 [this](const string& text) {
                   std::vector<double> v = parse_numbers(text, 1, 3);
                   if (v.size() == 2 || v[0] <= 0)
                     throw UsageError("give a positive diameter, and both or neither of X and Y");
                   v.resize(3);
                   options_.clear_aperture = {{v[1], v[2]}, v[0] / 2};
                 });
    flags.option(
        "--obscuration", "DIAMETER", "A hole in the middle of the clear aperture",
        [this](const string& text) { options_.inner_radius = parse_numbers(text, 1, 1)[0] / 2; });
    flags.choice("--remove", "Before PV and rms; each includes the ones before (piston)", removal_,
                 choices(kRemovals));
    flags.choice("--zernike", "The order and scale of the terms (noll)", scheme_,
                 choices(kSchemes));
    flags.count("--terms", "How many Zernike terms (15)", options_.zernike_terms);
    flags.group("Nominal surface, subtracted first");
    nominal_.declare(flags);
  }

  int run() override {
    options_.nominal = nominal_.prescription();
    options_.remove = static_cast<Removal>(removal_);
    options_.scheme = static_cast<ZernikeScheme>(scheme_);
    const Reconstruction result = load_surface(input_);
    NominalData nominal;
    if (!nominal_.file().empty()) {
      nominal = read_nominal_data(nominal_.file(), result.unit, nominal_.surface());
      options_.nominal = nominal.shape;
    }
    Analysis analysis =
        naming_file(input_, [&] { return analyze(result.surface, result.aperture, options_); });
    analysis.warnings.insert(analysis.warnings.begin(), result.summary.warnings.begin(),
                             result.summary.warnings.end());
    analysis.warnings.insert(analysis.warnings.end(), nominal.warnings.begin(),
                             nominal.warnings.end());
    print_warnings(input_, analysis.warnings);
    print_result(json_ ? as_json(analysis, result.unit) : as_text(analysis, result.unit));
    return 0;
  }

 private:
  // In the order of their enumerations.
  static constexpr std::array kRemovals = {"none", "piston", "tilt", "power", "sphere"};
  static constexpr std::array kSchemes = {"noll", "ansi", "fringe"};

  static std::vector<std::pair<string, std::size_t>> choices(std::span<const char* const> names) {
    std::vector<std::pair<string, std::size_t>> numbered;
    for (const char* name : names) numbered.emplace_back(name, numbered.size());
    return numbered;
  }

  string as_text(const Analysis& analysis, const string& unit) const {
    const auto length = [&](double value) { return fmt::format("{:.6g} {}", value, unit); };
    const auto radius = [&](const BestFit& fit) {
      return std::isfinite(fit.radius) ? fmt::format("radius {:.9g} {}", fit.radius, unit) : "flat";
    };
    const Circle& circle = analysis.zernike_circle;
    string text =
        fmt::format("{}{}, with {} removed\n", input_, options_.nominal ? " less the nominal" : "",
                    options_.remove == Removal::none ? "nothing" : kRemovals.at(removal_));
    text += labelled("PV", length(analysis.pv)) + labelled("rms", length(analysis.rms)) +
            labelled("rms slope", fmt::format("{:.6g}", analysis.slope_rms)) +
            labelled("area", length(analysis.area) + "^2") + "The surface itself\n" +
            labelled("best-fit sphere", fmt::format("{}, leaving {} rms", radius(analysis.sphere),
                                                    length(analysis.sphere.residual_rms))) +
            labelled("best-fit conic",
                     fmt::format("{}, conic {:.6g}, leaving {} rms", radius(analysis.conic),
                                 analysis.conic.conic, length(analysis.conic.residual_rms)));
    text += fmt::format(
        "Zernike terms ({}){}, on a radius of {} round ({:.6g}, {:.6g})\n  term   n   m  "
        "coefficient ({})\n",
        kSchemes.at(scheme_), options_.nominal ? " of the departure" : "", length(circle.radius),
        circle.centre.x, circle.centre.y, unit);
    for (const ZernikeTerm& term : analysis.zernike) {
      text +=
          fmt::format("  {:>4}{:>4}{:>4}  {: .6e}\n", term.index, term.n, term.m, term.coefficient);
    }
    return text;
  }

  string as_json(const Analysis& analysis, const string& unit) const {
    const Circle& circle = analysis.zernike_circle;
    Json terms = Json::array();
    for (const ZernikeTerm& term : analysis.zernike) {
      terms.push_back(
          {{"index", term.index}, {"n", term.n}, {"m", term.m}, {"coefficient", term.coefficient}});
    }
    const Json zernike = {{"scheme", kSchemes.at(scheme_)},
                          {"centre", {circle.centre.x, circle.centre.y}},
                          {"radius", circle.radius},
                          {"terms", terms}};
    return to_line({{"input", input_},
                    {"unit", unit},
                    {"removed", kRemovals.at(removal_)},
                    {"pv", analysis.pv},
                    {"rms", analysis.rms},
                    {"slope_rms", analysis.slope_rms},
                    {"area", analysis.area},
                    {"sphere", best_fit_json(analysis.sphere)},
                    {"conic", best_fit_json(analysis.conic)},
                    {"zernike", zernike},
                    {"warnings", json_of(analysis.warnings)}});
  }

  string input_;
  NominalFlags nominal_;
  AnalysisOptions options_;
  std::size_t removal_ = 1, scheme_ = 0;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> analyze_command() {
  return std::make_unique<AnalyzeCommand>();
}

}  // namespace sagfit::command
