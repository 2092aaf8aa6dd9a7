// Imagine Optic's HASO slopes: XML with several top-level elements.

#include <cmath>
#include <pugixml.hpp>

#include "io/files/limits.hpp"
#include "io/formats/formats.hpp"
#include "io/text/cells.hpp"
#include "io/text/line_reader.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

std::vector<double> numbers_in(const pugi::xml_node& slopes, const char* path, size_t expected) {
  constexpr std::string_view kSpace = " \t\r\n";
  const pugi::xml_node node = slopes.first_element_by_path(path);
  if (!node) fail("the HASO file has no raw_slopes/slopes/{}", path);
  const std::string_view text = node.text().get();
  std::vector<double> values;
  for (size_t at = 0; (at = text.find_first_not_of(kSpace, at)) != std::string_view::npos;) {
    const std::string_view word = text.substr(at, text.find_first_of(kSpace, at) - at);
    const auto number = parse_number(word);
    if (!number) fail("{} in {} is not a number", excerpt(word), path);
    values.push_back(number->value);
    at += word.size();
  }
  if (values.size() != expected) {
    fail("{} has {} values where {} are expected", path, values.size(), expected);
  }
  return values;
}

Table read_haso(InputFile& file, const Request& request) {
  require_roles(request, {"x", "y", "dzdx", "dzdy"}, "a HASO file of slopes");
  const std::string text = read_document(file);
  pugi::xml_document document;
  const auto parsed =
      document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (!parsed) {
    const std::string_view before =
        std::string_view(text).substr(0, static_cast<size_t>(parsed.offset));
    fail("line {}: the HASO file is damaged: {}",
         std::count(before.begin(), before.end(), '\n') + 1, parsed.description());
  }
  const pugi::xml_node manager = document.child("haso_slopes_process_manager");
  const pugi::xml_node slopes = manager.first_element_by_path("raw_slopes/slopes");
  const auto positive = [&](const char* path, bool is_count) {
    const double value = numbers_in(slopes, path, 1)[0];
    if (!(value > 0 && std::isfinite(value)) || (is_count && value != std::floor(value))) {
      fail("{} is {}; it must be a positive {}", path, value, is_count ? "whole number" : "number");
    }
    return value;
  };
  const Vec2 size{positive("size/x", true), positive("size/y", true)};
  check_declared_size("the HASO file", size.x * size.y, 5);
  const auto nx = static_cast<size_t>(size.x);
  const auto ny = static_cast<size_t>(size.y);

  Table table;
  table.columns["dzdx"] = {numbers_in(slopes, "x_slopes/buffer", nx * ny), "mrad", "raw x_slopes"};
  table.columns["dzdy"] = {numbers_in(slopes, "y_slopes/buffer", nx * ny), "mrad", "raw y_slopes"};
  if (!slopes.child("pupil").empty())
    table.columns["mask"] = {numbers_in(slopes, "pupil/buffer", nx * ny), "", "pupil"};
  table.set_own_pitch(nx, ny, {positive("step/x", false), positive("step/y", false)}, "um");
  if (!manager.child("process_history").first_child().empty()) {
    table.warnings.push_back({"history_not_applied",
                              "the raw slopes were read; the file's process history, such as a "
                              "subtracted reference, was not applied"});
  }
  return table;
}

bool is_haso(const InputFile& file) {
  const std::string text = head_as_text(file);
  return trim(text).starts_with('<') && text.find("<haso_slopes") != std::string::npos;
}

}  // namespace

const Format* haso_format() {
  static constexpr Format kFormat{"Imagine Optic HASO", is_haso, read_haso};
  return &kFormat;
}

}  // namespace sagfit::detail
