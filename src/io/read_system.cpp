#include <fmt/format.h>
#include <fmt/ranges.h>
#include <toml++/toml.h>

#include <cmath>

#include "io/files/input_file.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/line_reader.hpp"
#include "io/text/strings.hpp"
#include "sagfit/io/read.hpp"
#include "surface/shape.hpp"

namespace sagfit {
namespace {

using namespace detail;
using std::size_t;
namespace fs = std::filesystem;

[[noreturn]] void refuse(const toml::node& node, std::string_view text) {
  fail("line {}: {}", node.source().begin.line, text);
}

double number_in(const toml::node& node, std::string_view key) {
  const auto value = node.is_number() ? node.value<double>() : std::nullopt;
  if (!value || std::isnan(*value) ||
      (std::isinf(*value) && !is_one_of(key, {"radius", "radius_y"}))) {
    refuse(node, fmt::format("{} must be a finite number", key));
  }
  return *value;
}

// `count` = 0 takes any length.
std::vector<double> numbers_in(const toml::node& node, std::string_view key, size_t count) {
  const toml::array* list = node.as_array();
  if (list == nullptr || (count > 0 && list->size() != count)) {
    refuse(node, fmt::format("{} must be a list of {}numbers", key, count > 0 ? "three " : ""));
  }
  std::vector<double> values;
  for (const toml::node& item : *list) values.push_back(number_in(item, key));
  return values;
}

// A table whose keys are all known, since a misspelt one would change the lens silently.
class Section {
 public:
  Section(const toml::node& node, std::initializer_list<std::string_view> keys)
      : table_(node.as_table()) {
    if (table_ == nullptr) refuse(node, "a table is needed here, such as [source] or [[surface]]");
    for (const auto& [key, value] : *table_) {
      if (is_one_of(key.str(), keys)) continue;
      refuse(value, fmt::format("the key {} is not known; here there are {}", excerpt(key.str()),
                                fmt::join(keys, ", ")));
    }
  }

  const toml::table& table() const { return *table_; }
  const toml::node* get(std::string_view key) const { return table_->get(key); }

  std::optional<double> number(std::string_view key) const {
    return get(key) != nullptr ? std::optional(number_in(*get(key), key)) : std::nullopt;
  }

  std::optional<double> positive(std::string_view key) const {
    const auto value = number(key);
    if (value && *value <= 0) refuse(*get(key), fmt::format("{} must be positive", key));
    return value;
  }

  std::string text(std::string_view key, const std::string& usual) const {
    if (get(key) == nullptr) return usual;
    if (!get(key)->is_string()) refuse(*get(key), fmt::format("{} must be text in quotes", key));
    return get(key)->value_or(usual);
  }

  bool flag(std::string_view key) const {
    if (get(key) == nullptr) return false;
    if (!get(key)->is_boolean()) refuse(*get(key), fmt::format("{} must be true or false", key));
    return get(key)->value_or(false);
  }

  std::vector<double> list(std::string_view key) const {
    return get(key) != nullptr ? numbers_in(*get(key), key, 0) : std::vector<double>();
  }

  double curvature(std::string_view key) const {
    const double radius = number(key).value_or(kInfinity);
    if (radius == 0) refuse(*get(key), "the radius is 0; leave it out for a flat surface");
    return 1 / radius;
  }

  bool has_any(std::initializer_list<std::string_view> keys) const {
    return std::ranges::any_of(keys, [&](std::string_view key) { return get(key) != nullptr; });
  }

  Vec3 vector(std::string_view key, Vec3 usual) const {
    if (get(key) == nullptr) return usual;
    const std::vector<double> values = numbers_in(*get(key), key, 3);
    return {values[0], values[1], values[2]};
  }

  Vec3 position() const {
    if (get("z") != nullptr && get("position") != nullptr)
      refuse(*get("z"), "give z or position, not both");
    return vector("position", {0, 0, number("z").value_or(0)});
  }

  void forbid(std::initializer_list<std::string_view> keys, std::string_view kind) const {
    for (const std::string_view key : keys) {
      if (get(key) != nullptr) refuse(*get(key), fmt::format("{} has no {}", kind, key));
    }
  }

 private:
  const toml::table* table_;
};

Source source_in(const toml::node& node) {
  const Section section(node, {"type", "position", "z", "direction", "index"});
  const std::string type = section.text("type", "point");
  if (!is_one_of(type, {"point", "collimated"})) {
    refuse(*section.get("type"), "the source's type must be \"point\" or \"collimated\"");
  }
  if (type == "point") section.forbid({"direction"}, "a point source");
  return {type == "point" ? Source::Kind::point : Source::Kind::collimated, section.position(),
          section.vector("direction", {0, 0, 1}), section.positive("index").value_or(1)};
}

std::vector<Monomial> terms_in(const toml::node& node) {
  if (!node.is_array()) refuse(node, "terms must be a list of [x power, y power, coefficient]");
  std::vector<Monomial> terms;
  for (const toml::node& item : *node.as_array()) {
    const std::vector<double> term = numbers_in(item, "each term", 3);
    for (const double power : {term[0], term[1]}) {
      constexpr double kHighestPower = 30;  // above any prescription's, so more is a slip
      if (power < 0 || power > kHighestPower || power != std::floor(power)) {
        refuse(item, "a term is [x power, y power, coefficient], with whole powers from 0 to 30");
      }
    }
    terms.push_back({static_cast<int>(term[0]), static_cast<int>(term[1]), term[2]});
  }
  return terms;
}

Prescription prescription_in(const Section& section) {
  Prescription shape{section.curvature("radius"), section.number("conic").value_or(0),
                     section.list("asphere")};
  if (const auto* list = section.get("terms")) shape.terms = terms_in(*list);
  if (section.has_any({"conic_y", "toroid", "terms_y"}) && section.get("radius_y") == nullptr)
    refuse(section.table(), "conic_y, toroid and terms_y need radius_y, which may be inf");
  if (section.get("radius_y") != nullptr)
    shape.along_y = {section.curvature("radius_y"), section.number("conic_y").value_or(0),
                     section.flag("toroid"), section.list("terms_y")};
  if (section.has_any({"q_radius", "q_con", "q_bfs"}))
    shape.forbes = {section.number("q_radius").value_or(0), section.list("q_con"),
                    section.list("q_bfs")};
  if (section.get("ellipse") != nullptr) {
    const Vec3 given = section.vector("ellipse", {});
    shape.ellipse = {given.x, given.y, given.z};
  }
  naming_file(fmt::format("line {}", section.table().source().begin.line),
              [&] { check_prescription(shape); });
  return shape;
}

// An element with only its shape and its aperture.
Element shaped_element(const Section& section, const fs::path& folder, const std::string& unit) {
  const std::string type =
      section.text("type", section.get("file") != nullptr ? "saved" : "polynomial");
  if (!is_one_of(type, {"plane", "conic", "polynomial", "saved"})) {
    refuse(*section.get("type"),
           "the type must be \"plane\", \"conic\", \"polynomial\" or \"saved\"");
  }
  const std::string kind = fmt::format("a surface of type {}", type);
  if (type == "plane" || type == "saved")
    section.forbid({"radius", "conic", "asphere", "terms", "radius_y", "q_con", "q_bfs", "q_radius",
                    "conic_y", "toroid", "terms_y", "ellipse"},
                   kind);
  if (type == "saved") {
    if (section.get("file") == nullptr) refuse(section.table(), "a saved surface needs its file");
    const Reconstruction saved = load_surface(folder / section.text("file", ""));
    if (saved.unit != unit) {
      refuse(*section.get("file"),
             fmt::format("that surface is in {}, and the system in {}", saved.unit, unit));
    }
    return {.shape = saved.surface, .aperture = saved.aperture};
  }
  section.forbid({"file"}, kind);
  if (type == "conic" && section.get("radius") == nullptr)
    refuse(section.table(), "a conic needs its radius");
  return {prescription_in(section)};
}

void add_element(SystemFile& file, const toml::node& node, const fs::path& folder) {
  const Section section(node,
                        {"name",          "type",     "position", "z",        "tilt",    "radius",
                         "conic",         "asphere",  "terms",    "file",     "index",   "mirror",
                         "semi_diameter", "unknown",  "mask",     "radius_y", "conic_y", "toroid",
                         "terms_y",       "q_radius", "q_con",    "q_bfs",    "ellipse"});
  for (auto [key, mark] : {std::pair{"unknown", &file.unknown}, {"mask", &file.mask}}) {
    if (!section.flag(key)) continue;
    if (mark->has_value()) refuse(node, fmt::format("only one surface can have {} = true", key));
    *mark = file.system.elements.size();
  }
  if (section.get("file") != nullptr)
    file.saved_surfaces.push_back(folder / section.text("file", ""));
  if (section.flag("mirror")) section.forbid({"index"}, "a mirror");
  Element shaped = shaped_element(section, folder, file.system.unit);
  file.system.elements.push_back({std::move(shaped.shape), section.position(),
                                  section.positive("index"), section.flag("mirror"),
                                  section.positive("semi_diameter"), section.text("name", ""),
                                  std::move(shaped.aperture), section.vector("tilt", {})});
}

toml::table parse_document(const fs::path& path) {
  InputFile input(path);
  try {
    return toml::parse(read_document(input));
  } catch (const toml::parse_error& error) {
    fail("line {}: this is not valid TOML: {}", error.source().begin.line, error.description());
  }
}

}  // namespace

SystemFile read_system(const fs::path& path) {
  return naming_file(path, [&] {
    const toml::table document = parse_document(path);
    const Section top(document, {"unit", "source", "surface"});
    SystemFile file;
    file.system.unit = required_length_unit(top.text("unit", "mm"));
    if (const auto* source = top.get("source")) file.system.source = source_in(*source);
    const toml::array* surfaces = document["surface"].as_array();
    if (surfaces == nullptr || surfaces->empty())
      fail("there is no [[surface]], with two brackets");
    for (const toml::node& node : *surfaces) add_element(file, node, path.parent_path());
    return file;
  });
}

}  // namespace sagfit
