// OpenCSP's SOFAST results, in both layouts.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/formats/named_arrays.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Each facet has its own axes, so they cannot be fitted together.
Hdf5Array chosen_facet(const Hdf5File& file, const ReadOptions& options) {
  const auto choice = options.columns.find("facet");
  const std::string wanted = choice == options.columns.end() ? "" : choice->second;
  std::vector<Hdf5Array> found;
  size_t facets = 0;
  for (const Hdf5Array& array : file.arrays()) {
    if (array.name() != "slopes_facet_xy") continue;
    ++facets;
    if (wanted.empty() ||
        array.path.find(fmt::format("/facet_{:0>3}/", wanted)) != std::string::npos) {
      found.push_back(array);
    }
  }
  if (facets == 0)
    fail("it is a SOFAST file without slopes_facet_xy; process the measurement first");
  if (found.size() != 1) {
    fail("it is a SOFAST file of {} facets; choose one with --columns facet=N, from 0", facets);
  }
  return found[0];
}

Table read_sofast(InputFile& input, const Request& request) {
  require_roles(request, {"x", "y", "dzdx", "dzdy"}, "a SOFAST file of slopes");
  const Hdf5File file(input.path());
  const Hdf5Array slopes = chosen_facet(file, request.options);
  const Hdf5Array points = file.array(group_of(slopes.path) + "/v_surf_points_facet");
  if (slopes.shape.size() != 2 || slopes.shape[0] != 2 ||
      points.shape != std::vector<size_t>{3, slopes.shape[1]}) {
    fail("{} has the shape ({}) and {} has ({}); (2, N) and (3, N) are needed", slopes.path,
         fmt::join(slopes.shape, ", "), points.path, fmt::join(points.shape, ", "));
  }
  const auto count = static_cast<std::ptrdiff_t>(slopes.shape[1]);
  Table table;
  const auto add_pair = [&](const Hdf5Array& array, const Roles& roles, const char* unit) {
    const std::vector<double> values = file.read(array);
    table.columns[roles[0]] = {{values.begin(), values.begin() + count}, unit, excerpt(array.path)};
    table.columns[roles[1]] = {
        {values.begin() + count, values.begin() + 2 * count}, unit, excerpt(array.path)};
  };
  add_pair(points, {"x", "y"}, "m");
  add_pair(slopes, {"dzdx", "dzdy"}, "1");
  return table;
}

bool is_sofast(const InputFile& file) {
  return is_hdf5(file) && Hdf5File(file.plain_path("HDF5")).has("/DataSofastCalculation");
}

}  // namespace

const Format* sofast_format() {
  static constexpr Format kFormat{"OpenCSP SOFAST", is_sofast, read_sofast};
  return &kFormat;
}

}  // namespace sagfit::detail
