#include "shared_flags.hpp"

namespace sagfit::command {

using namespace detail;
using std::string;

void declare_columns(Flags& flags, ReadOptions& options) {
  const auto take = [&options](const string& text) { take_columns(text, options); };
  flags.option("--columns", "ROLE=NAME,...", "Which column, column number or dataset is x, y, ...",
               take, Flags::Use::repeated);
}

void declare_unit(Flags& flags, ReadOptions& options) {
  flags.option("--unit", "U", "nm, um, mm, cm, m or in, if the file states none (mm)",
               [&options](const string& text) { take_unit(text, options); });
}

void declare_length(Flags& flags, const string& name, const string& help,
                    std::optional<Length>& length) {
  flags.option(name, "LENGTH", help, [&length](const string& text) { length = flag_length(text); });
}

void declare_slope_values(Flags& flags, ReadOptions& options) {
  flags.option("--slope-unit", "U", "rad, mrad, urad, nrad, deg, arcmin, arcsec, um/mm or waves/mm",
               [&options](const string& text) { take_slope_unit(text, options); });
  flags.option("--slope-scale", "S", "A further factor on the slopes",
               [&options](const string& text) {
                 options.slope_scale = parse_numbers(text, 1, 1)[0];
                 if (options.slope_scale == 0) throw UsageError("it must not be 0");
               });
  flags.flag("--angles", "Values in rad, mrad and the like are angles: take their tangents",
             options.angles);
  declare_length(flags, "--wavelength",
                 "For slopes in waves and limits in fringes, such as 632.8nm", options.wavelength);
}

void declare_no_data(Flags& flags, ReadOptions& options) {
  flags.option("--no-data", "VALUE", "A value that means missing, such as -9999",
               [&options](const string& text) { options.no_data = flag_number(text); });
}

void declare_pitch(Flags& flags, ReadOptions& options) {
  flags.option("--pitch", "DX[,DY]", "Pixel size of a grid without coordinates",
               [&options](const string& text) { take_pitch(text, options); });
}

void declare_pixels(Flags& flags, ReadOptions& options) {
  flags.flag("--flip-y", "Negate y and nothing else: the first row is the top", options.flip_y);
  flags.option("--mask", "FILE", "A picture or matrix of the grid's shape, with 0 for no data",
               [&options](const string& text) { options.mask = text; });
  declare_no_data(flags, options);
}

void declare_smoothing(Flags& flags, const string& help, std::optional<double>& smoothing) {
  flags.option("--smoothing", "auto|S", help, [&smoothing](const string& text) {
    smoothing.reset();
    if (text != "auto") smoothing = parse_numbers(text, 1, 1)[0];
    if (smoothing.value_or(0) < 0) throw UsageError("it must not be negative");
  });
}

void declare_switches(Flags& flags, SwitchGroup group, FitOptions& options) {
  for (const FitSwitch& entry : kFitSwitches) {
    if (entry.group != group) continue;
    bool& value = options.*entry.member;
    value ? flags.flag_off(entry.flag, entry.help, value)
          : flags.flag(entry.flag, entry.help, value);
  }
}

void declare_model(Flags& flags, FitOptions& options) {
  flags.option("--spans", "auto|N|NX,NY", "Knot intervals per axis (auto)",
               [&options](const string& text) {
                 if (text == "auto") return;
                 const std::vector<int> counts = parse_counts(text, 2);
                 options.spans = {counts.front(), counts.back()};
               });
  declare_smoothing(flags, "Dimensionless; 0 is plain least squares (auto)", options.smoothing);
  declare_switches(flags, SwitchGroup::model, options);
}

void declare_piece(Flags& flags, std::optional<std::size_t>& piece) {
  flags.option("--piece", "N", "Of a surface in pieces, that one alone, counted from 1",
               [&piece](const string& text) { piece = parse_counts(text, 1)[0]; });
}

void declare_grid(Flags& flags, const string& help, std::optional<GridSize>& grid) {
  flags.option("--grid", "NX,NY", help, [&grid](const string& text) {
    const std::vector<int> counts = parse_counts(text, 2);
    if (counts.front() < 2 || counts.back() < 2)
      throw UsageError("each axis needs two points or more");
    grid = {counts.front(), counts.back()};
  });
}

void declare_table_output(Flags& flags, string& output) {
  output = "-";
  flags.path("-o,--output", "Write the table here, not to standard output", output);
}

std::vector<std::filesystem::path> inputs_of(const SystemFile& file, const string& system,
                                             const string& table) {
  std::vector<std::filesystem::path> inputs = file.saved_surfaces;
  inputs.insert(inputs.end(), {system, table});
  return inputs;
}

}  // namespace sagfit::command
