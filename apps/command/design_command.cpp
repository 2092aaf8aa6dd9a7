#include <array>

#include "commands.hpp"
#include "console.hpp"
#include "describe.hpp"
#include "io/files/output_file.hpp"
#include "io/flag_text.hpp"
#include "sagfit/design.hpp"
#include "shared_flags.hpp"
#include "support/fail.hpp"

namespace sagfit::command {
namespace {

using namespace detail;
using std::size_t;

class DesignCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SYSTEM", "TOML, with unknown = true on one surface", system_);
    flags.argument("TARGETS", "A table of l,m,target_x,target_y, or of x,y,error_x,error_y",
                   targets_);
    flags.path("-o,--output", "The surface file", output_, Flags::Use::required);
    flags.flag("--json", "Print the summary and the passes as JSON", json_);
    flags.path("--errors", "Write the landing error left at each target, as CSV", errors_);
    flags.number("--tolerance", "D", "The rms landing error that is good enough (0.1 um)",
                 options_.tolerance);
    flags.count("--max-passes", "The pass limit (30)", options_.max_passes);
    declare_model(flags, options_.fit);
    flags.flag("--robust", "Reject targets that stand far from their neighbours",
               options_.fit.robust);
    declare_columns(flags, read_);
    flags.flag("--flip-y", "Negate y on the last surface", read_.flip_y);
    flags.footer(
        "The first form gives each ray's launch (x,y in a collimated beam) and where it should "
        "land.\n"
        "Add target_z for a point in space. For a point in the last surface's own axes give\n"
        "target_u,target_v instead, and for a direction target_l,target_m.\n"
        "The second gives points on the last surface and the landing errors measured there,\n"
        "for rays through the surface that has mask = true.");
  }

  int run() override {
    const SystemFile file = read_system(system_);
    if (!file.unknown)
      fail("{}: no surface has unknown = true, so there is nothing to design", system_);
    for (const std::string& output : {output_, errors_}) {
      check_output(output, inputs_of(file, system_, targets_));
    }
    naming_file(system_, [&] { return Tracer(file.system); });
    Design design = design_from_file(file, targets_, options_, read_);
    design.lens.source_flags = command_line();
    if (!errors_.empty()) write_errors(design);
    save_surface(design.lens, output_);
    print_warnings(targets_, design.lens.summary.warnings);
    print_result(json_ ? as_json(design) : as_text(design));
    return 0;
  }

 private:
  std::string command_line() const {
    std::string line = fmt::format("design {} {} -o {}{}", shell_word(system_),
                                   shell_word(targets_), shell_word(output_), flags_of(read_));
    if (const auto& spans = options_.fit.spans)
      line += fmt::format(" --spans {},{}", spans->x, spans->y);
    if (options_.fit.smoothing) line += fmt::format(" --smoothing {}", *options_.fit.smoothing);
    line += switch_flags(options_.fit);
    if (options_.tolerance) line += fmt::format(" --tolerance {}", *options_.tolerance);
    if (options_.max_passes != DesignOptions().max_passes)
      line += fmt::format(" --max-passes {}", options_.max_passes);
    return line;
  }

  void write_errors(const Design& design) const {
    OutputFile file(errors_);
    file.write("error_x,error_y\n");
    for (const Vec2 error : design.errors) file.write_row(std::array{error.x, error.y});
    file.commit();
  }

  std::string as_text(const Design& design) const {
    std::string text = fmt::format("pass  landing error ({}): rms     largest\n", design.lens.unit);
    for (size_t k = 0; k < design.passes.size(); ++k) {
      const DesignPass& pass = design.passes[k];
      text += fmt::format("{:>4}  {:>23.3e}  {:>10.3e}  {}{}\n", k, pass.rms, pass.largest,
                          design.remarks[k],
                          pass.lost > 0 ? fmt::format(" ({} rays lost)", pass.lost) : "");
    }
    return fmt::format("{}{} -> {}\n{}", text, targets_, output_, describe(design.lens));
  }

  std::string as_json(const Design& design) const {
    Json object = {{"input", targets_},
                   {"output", output_},
                   {"reached", design.reached},
                   {"landing_error_rms", design.passes[design.best_pass].rms},
                   {"best_pass", design.best_pass},
                   {"passes", Json::array()}};
    for (size_t k = 0; k < design.passes.size(); ++k) {
      const DesignPass& pass = design.passes[k];
      object["passes"].push_back({{"rms", pass.rms},
                                  {"largest", pass.largest},
                                  {"lost", pass.lost},
                                  {"remark", design.remarks[k]}});
    }
    object.update(describe_as_json(design.lens));
    return to_line(object);
  }

  std::string system_, targets_, output_, errors_;
  ReadOptions read_;
  DesignOptions options_;
  bool json_ = false;
};

}  // namespace

std::unique_ptr<Command> design_command() {
  return std::make_unique<DesignCommand>();
}

}  // namespace sagfit::command
