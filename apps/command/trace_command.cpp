#include <array>

#include "commands.hpp"
#include "console.hpp"
#include "io/files/output_file.hpp"
#include "shared_flags.hpp"
#include "support/fail.hpp"

namespace sagfit::command {
namespace {

using namespace detail;

class TraceCommand : public Command {
 public:
  void declare(Flags& flags) override {
    flags.argument("SYSTEM", "The source and the surfaces, in TOML", system_);
    flags.argument("RAYS", "A table of l,m (point source), x,y (beam) or x,y,z,l,m,n", rays_);
    declare_columns(flags, read_);
    declare_table_output(flags, output_);
    flags.footer(
        "Prints CSV: x,y,z,l,m,n,optical_path,outcome,surface, on the last surface. The outcome\n"
        "is ok, miss or total_internal_reflection; a lost ray has nan and the surface at fault.");
  }

  int run() override {
    const SystemFile file = read_system(system_);
    const System& system = file.system;
    check_output(output_, inputs_of(file, system_, rays_));
    const Tracer tracer = naming_file(system_, [&] { return Tracer(system); });
    const RayData data = read_rays(rays_, system, read_);
    print_warnings(rays_, data.warnings);
    std::vector<TracedRay> results(data.rays.size());
    naming_file(rays_,
                [&] { naming_rows(data.places, [&] { tracer.trace(data.rays, results); }); });
    write_table(results);
    return 0;
  }

 private:
  void write_table(const std::vector<TracedRay>& results) const {
    constexpr std::array kOutcomes = {"ok", "miss", "total_internal_reflection"};
    OutputFile file(output_);
    file.write("x,y,z,l,m,n,optical_path,outcome,surface\n");
    std::size_t lost = 0, extrapolated = 0;
    for (const TracedRay& traced : results) {
      const auto& [at, along] = traced.ray;
      std::array row = {at.x, at.y, at.z, along.x, along.y, along.z, traced.optical_path};
      if (traced.outcome != Outcome::ok) {
        row.fill(kNan);
        ++lost;
      }
      extrapolated += traced.outcome == Outcome::ok && traced.is_extrapolated ? 1 : 0;
      file.write_row(row, ',', ',');
      file.print("{},{}\n", kOutcomes.at(static_cast<std::size_t>(traced.outcome)),
                 traced.element + 1);
    }
    file.commit();
    if (extrapolated > 0)
      print_warnings(rays_, {extrapolation_warning(extrapolated, results.size())});
    if (lost == 0) return;
    print_warnings(rays_, {{"rays_lost", fmt::format("{} of {} rays do not reach the last surface",
                                                     lost, results.size())}});
  }

  std::string system_, rays_, output_;
  ReadOptions read_;
};

}  // namespace

std::unique_ptr<Command> trace_command() {
  return std::make_unique<TraceCommand>();
}

}  // namespace sagfit::command
