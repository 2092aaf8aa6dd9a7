#include "io/tables/lost_data.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "support/fail.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

// Some of the rows that no mask leaves out. The step is prime, so that it meets all of a grid's
// columns.
std::vector<size_t> some_rows(Table& table) {
  constexpr size_t kEnough = 100000, kStep = 37;
  const std::vector<double>* mask = table.has("mask") ? &table["mask"] : nullptr;
  const size_t count = table.rows(), step = count > kEnough ? kStep : 1;
  std::vector<size_t> rows;
  for (size_t row = 0; row < count; row += step) {
    if (mask == nullptr || std::abs((*mask)[row]) > 0) rows.push_back(row);
  }
  return rows;
}

// A list of a ring's pixels may be mostly empty too, but each has its position.
void warn_of_skipped_rows(Table& table, const std::vector<size_t>& rows,
                          const std::vector<double>& a, const std::vector<double>& b) {
  constexpr size_t kRowsPerValue = 10;
  if (table.grid_columns > 0 || !table.has("x") || !table.has("y")) return;
  const std::vector<double>&x = table["x"], &y = table["y"];
  size_t with_values = 0, usable = 0;
  for (const size_t row : rows) {
    if (std::isnan(a[row]) && std::isnan(b[row])) continue;
    ++with_values;
    usable += std::isnan(x[row] + y[row]) ? 0 : 1;
  }
  const bool lacks_places = 2 * usable < with_values;
  if (usable == 0 || (!lacks_places && kRowsPerValue * usable >= rows.size())) return;
  table.warnings.push_back(
      {"mostly_skipped",
       fmt::format("only {:.3g} % of the rows are used, since the others have no {}; fill them in, "
                   "or remove them",
                   100.0 * static_cast<double>(usable) / static_cast<double>(rows.size()),
                   lacks_places ? "position" : "values")});
}

void warn_of_fill(Table& table, const std::string& role, const std::vector<size_t>& rows) {
  constexpr size_t kFewest = 4, kRowsPerFill = 200;  // fewer are outliers
  constexpr double kOfRange =
      100;  // a lone height this far off is a flag, and nothing else tests it
  constexpr double kOfSteps = 10;  // times the next step down, unlike a coarse grid's
  std::vector<double> values;
  const std::vector<double>& all = table[role];
  for (const size_t row : rows) {
    if (std::isfinite(all[row])) values.push_back(all[row]);
  }
  for (const double sign : {1, -1}) {
    const auto highest_under = [&](double limit) {
      double highest = -kInfinity;
      for (const double value : values)
        highest = sign * value < limit ? std::max(highest, sign * value) : highest;
      return highest;
    };
    const double top = highest_under(kInfinity);
    const auto count = static_cast<size_t>(std::ranges::count(values, sign * top));
    const bool is_rare = count < std::max(kFewest, values.size() / kRowsPerFill);
    if (is_rare && (role != "z" || values.size() < kRowsPerFill)) continue;
    const double next = highest_under(top), third = highest_under(next);
    if (!std::isfinite(is_rare ? third : next)) continue;  // a plane
    const double bottom = sign > 0 ? std::ranges::min(values) : -std::ranges::max(values);
    if (!(top - next >
          std::max((is_rare ? kOfRange : 1) * (next - bottom), kOfSteps * (next - third))))
      continue;
    table.warnings.push_back(
        {"fill_value",
         fmt::format("{0:.3g} % of {1} are exactly {2}, far from all the others, and were taken as "
                     "data; if that means no data, give --no-data={2}",
                     100.0 * static_cast<double>(count) / static_cast<double>(values.size()), role,
                     sign * top)});
    return;
  }
}

}  // namespace

void warn_of_lost_data(Table& table) {
  const bool has_slopes = table.has("dzdx") && table.has("dzdy");
  if (!has_slopes && !(table.has("z") && table.has("y"))) return;
  const std::string first = has_slopes ? "dzdx" : "z";
  const std::vector<double>&a = table[first], &b = table[has_slopes ? "dzdy" : "z"];
  const std::vector<size_t> rows = some_rows(table);
  warn_of_skipped_rows(table, rows, a, b);
  warn_of_fill(table, first, rows);
  const auto has_size = [](double value) { return std::abs(value) > 0; };
  if (has_slopes && std::ranges::none_of(a, has_size) && std::ranges::none_of(b, has_size) &&
      std::ranges::count(a, 0) > 0)
    table.warnings.push_back(
        {"zero_filled", "every slope is exactly 0; check that the file has its values"});
}

void name_the_fill(Warning warning, std::vector<Warning>& warnings) {
  std::erase_if(warnings, [](const Warning& other) { return other.code == "fill_value"; });
  warnings.push_back(std::move(warning));
}

}  // namespace sagfit::detail
