#include <algorithm>
#include <cmath>

#include "io/files/limits.hpp"
#include "io/formats/formats.hpp"
#include "io/summary_json.hpp"
#include "io/tables/quantities.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/line_reader.hpp"
#include "sagfit/io/read.hpp"

namespace sagfit {
namespace {

using namespace detail;
namespace fs = std::filesystem;

// DABAM keeps the layout and the units of NAME.dat in NAME.txt.
std::optional<Json> description_of(const fs::path& path) {
  const fs::path beside = fs::path(path).replace_extension(".txt");
  std::error_code ignored;
  if (beside == path || !fs::is_regular_file(beside, ignored)) return std::nullopt;
  return naming_file(beside, [&]() -> std::optional<Json> {
    InputFile file(beside);
    if (head_as_text(file).find("FILE_HEADER_LINES") == std::string::npos) return std::nullopt;
    Json description = Json::parse(read_document(file), nullptr, false);
    if (!description.is_object()) fail("this DABAM description is not valid JSON");
    return description;
  });
}

double entry(const Json& description, const std::string& key) {
  const auto found = description.find(key);
  if (found == description.end() || !found->is_number()) {
    fail("the DABAM description beside it has no number for {}", key);
  }
  return found->get<double>();
}

bool has_number(const Json& description, const std::string& key) {
  return description.contains(key) && description[key].is_number();
}

// The description counts its columns from 0.
int described_column(const Json& description, const std::string& key, int usual) {
  if (!has_number(description, key)) return usual;
  const double index = entry(description, key);
  if (!(index >= 0 && index < kMostColumns) || index != std::floor(index))
    fail("{} in the DABAM description is {}, which is no column", key, index);
  return static_cast<int>(index) + 1;
}

// A column with no factor of its own has the first one's.
double factor_of(const Json& description, char axis, int number) {
  const std::string own = fmt::format("{}{}_FACTOR", axis, number);
  return entry(description, has_number(description, own) ? own : fmt::format("{}1_FACTOR", axis));
}

int column_number(ReadOptions& options, const std::string& role, int usual) {
  const std::string& text = options.columns.try_emplace(role, std::to_string(usual)).first->second;
  if (text.empty() || text.size() > 4 ||
      text.find_first_not_of("0123456789") != std::string::npos) {
    fail("choose the columns of a DABAM file by number, as in --columns x=3,slope=4");
  }
  return std::stoi(text);
}

std::optional<Ellipse> stated_ellipse(const Json& description, const std::string& unit) {
  const auto stated = [&](const std::string& key) {
    return has_number(description, "ELLIPSE_DESIGN_" + key)
               ? entry(description, "ELLIPSE_DESIGN_" + key)
               : 0;
  };
  if (!(stated("P") > 0 && stated("Q") > 0 && stated("THETA") > 0)) return std::nullopt;
  return Ellipse{length_in({stated("P"), "m"}, unit), length_in({stated("Q"), "m"}, unit),
                 stated("THETA")};
}

ProfileData read_dabam(const fs::path& path, const Json& description, Schema schema,
                       ReadOptions options) {
  const double layout = description.contains("FILE_FORMAT") ? entry(description, "FILE_FORMAT") : 1;
  if (layout == 2 || layout == 4) fail("it is a DABAM profile of heights, and slopes are needed");
  const bool has_pairs = layout == 3;
  const bool is_chosen =
      !options.columns.empty() || has_number(description, "COLUMN_INDEX_ORDINATES");
  const bool has_own_slope = options.columns.contains("slope");
  const int slope_column =
      column_number(options, "slope", described_column(description, "COLUMN_INDEX_ORDINATES", 2));
  const int usual_x = has_pairs ? slope_column - 1 : 1;
  const int x_column =
      column_number(options, "x",
                    has_own_slope && has_pairs
                        ? usual_x
                        : described_column(description, "COLUMN_INDEX_ABSCISSAS", usual_x));
  schema.skipped_lines =
      static_cast<std::size_t>(std::clamp(entry(description, "FILE_HEADER_LINES"), 0.0, 1e6));
  Table table = load_table(path, schema, options);

  const double to_mm = 1e3 * factor_of(description, 'X', has_pairs ? (x_column + 1) / 2 : 1);
  const double to_radians =
      factor_of(description, 'Y', has_pairs ? slope_column / 2 : slope_column - 1);
  for (double& x : table["x"]) x *= to_mm;
  table.columns["x"].unit = "mm";
  const std::string unit = settle_lengths(table, {"x"}, options);
  if (options.slope_unit) {
    settle_slopes(table, {"slope"}, options, unit);
    table.warnings.push_back({"unit_overruled", "--slope-unit overrules the DABAM description"});
  } else {
    for (double& slope : table["slope"]) slope *= to_radians * options.slope_scale.value_or(1);
    table.record_unit("slope", fmt::format("{} rad", to_radians));
  }
  if (has_pairs && !is_chosen && has_number(description, "Y2_FACTOR")) {
    table.warnings.push_back({"several_profiles",
                              "the file has several profiles, and the first was "
                              "read; --columns slope=4 reads the second"});
  }
  table.read_as.format = "DABAM";
  return {table.take("x"),           table.take("slope"), unit,
          std::move(table.warnings), table.read_as,       stated_ellipse(description, unit)};
}

}  // namespace

ProfileData read_profile(const fs::path& path, const ReadOptions& options) {
  const Schema schema{"slopes along a line", {{"x", "slope"}}, {}, {{"x", "slope"}}};
  const auto description = description_of(path);
  return naming_file(path, [&]() -> ProfileData {
    if (description) return read_dabam(path, *description, schema, options);
    Table table = load_table(path, schema, options);
    const std::string unit = settle_lengths(table, {"x"}, options);
    settle_slopes(table, {"slope"}, options, unit);
    return {table.take("x"), table.take("slope"), unit, std::move(table.warnings), table.read_as};
  });
}

}  // namespace sagfit
