#include "commands.hpp"
#include "console.hpp"
#include "process_setup.hpp"
#include "support/fail.hpp"

int main(int argc, char** argv) {
  using namespace sagfit::command;
  set_up_process();
  try {
    std::vector<Subcommand> all;
    all.push_back({"fit", "Fit a surface to slopes, normals or rays", fit_command()});
    all.push_back({"measure", "Fit a surface to spots on a detector, or points on a screen",
                   measure_command()});
    all.push_back(
        {"design", "Find the surface that sends rays to their targets", design_command()});
    all.push_back({"analyze", "Judge surfaces against a drawing: figure, ripple and verdict",
                   analyze_command()});
    all.push_back({"report", "Write an HTML report or a PNG map", report_command()});
    all.push_back({"export", "Write Zemax grid sag, STEP, SDF, X3P, or a CSV or HDF5 grid",
                   export_command()});
    all.push_back({"eval", "Print heights and slopes of a saved surface", eval_command()});
    all.push_back({"info", "Describe a saved surface", info_command()});
    all.push_back({"trace", "Trace rays through a sequence of surfaces", trace_command()});
    all.push_back(
        {"interpolate", "Pass a surface through a grid of heights", interpolate_command()});
    all.push_back({"profile", "Turn a line of slopes into heights", profile_command()});
    all.push_back({"curve", "Pass a curve through points", curve_command()});
    return dispatch(all, argc, argv);
  } catch (const UsageError& error) {
    print_error(std::string(error.what()) + "\nRun with --help for the usage.");
    return 2;
  } catch (const std::exception& error) {
    print_error(sagfit::detail::explain(error));
    return 1;
  }
}
