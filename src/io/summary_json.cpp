#include "io/summary_json.hpp"

#include "sagfit/io/write.hpp"
#include "support/fail.hpp"

namespace sagfit {
namespace detail {
namespace {

// Calls visit(key, member) for each plain number, so that writing and reading cannot differ.
template <class Summary, class Visit>
void for_each_figure(Summary& summary, const Visit& visit) {
  visit("samples", summary.samples);
  visit("samples_skipped", summary.samples_skipped);
  visit("samples_rejected", summary.samples_rejected);
  visit("heights", summary.heights);
  visit("smoothing", summary.smoothing);
  visit("robust", summary.robust);
  visit("slope_residual_rms", summary.slope_residual_rms);
  visit("slope_noise", summary.slope_noise);
  visit("height_residual_rms", summary.height_residual_rms);
  visit("effective_parameters", summary.effective_parameters);
  visit("seconds", summary.seconds);
}

double number_at(const Json& object, const char* key) {
  return object.at(key).is_null() ? kNan : object.at(key).get<double>();
}

Json search_json(const Search& search) {
  if (search.stop.empty()) return nullptr;
  Json trials = Json::array();
  for (const SpanTrial& trial : search.trials) {
    Json smoothings = Json::array();
    for (const SmoothingTrial& tried : trial.smoothings) {
      smoothings.push_back({{"smoothing", tried.smoothing},
                            {"slope_residual_rms", tried.slope_residual_rms},
                            {"effective_parameters", tried.effective_parameters}});
    }
    trials.push_back({{"spans", {trial.spans.x, trial.spans.y}},
                      {"score", trial.score},
                      {"stop", trial.stop},
                      {"smoothings", std::move(smoothings)}});
  }
  return {{"stop", search.stop}, {"chosen", search.chosen}, {"trials", std::move(trials)}};
}

Search search_from_json(const Json& object) {
  Search search{.chosen = object.at("chosen"), .stop = object.at("stop")};
  for (const Json& entry : object.at("trials")) {
    SpanTrial trial{.spans = {entry.at("spans").at(0), entry.at("spans").at(1)},
                    .score = number_at(entry, "score"),
                    .stop = entry.at("stop")};
    for (const Json& tried : entry.at("smoothings")) {
      trial.smoothings.push_back({number_at(tried, "smoothing"),
                                  number_at(tried, "slope_residual_rms"),
                                  number_at(tried, "effective_parameters")});
    }
    search.trials.push_back(std::move(trial));
  }
  if (search.chosen >= search.trials.size()) fail("the summary is damaged: no trial was chosen");
  return search;
}

template <class Record, class Visit>
void for_each_base_figure(Record& base, const Visit& visit) {
  visit("description", base.description);
  visit("nominal", base.is_nominal);
  visit("radius", base.radius);
  visit("conic", base.conic);
  visit("radial_terms", base.radial_terms);
  visit("degree", base.degree);
  visit("held_out_rms", base.held_out_rms);
  visit("held_out_rms_without", base.held_out_rms_without);
}

template <class Record, class Visit>
void for_each_landing_figure(Record& landing, const Visit& visit) {
  visit("landing_error_rms", landing.at_targets);
  visit("landing_error_between", landing.between_targets);
  visit("landing_tolerance", landing.tolerance);
}

// A visitor that writes each figure into an object, or into a null, which then becomes one.
auto writer_to(Json& object) {
  return [&object](const char* key, const auto& value) { object[key] = value; };
}

// A visitor that reads each figure from an object.
auto reader_of(const Json& object) {
  return [&object]<class Value>(const char* key, Value& value) {
    if constexpr (std::is_same_v<Value, double>) {
      value = number_at(object, key);
    } else {
      object.at(key).get_to(value);
    }
  };
}

Json base_json(const Base& base) {
  Json object;
  for_each_base_figure(base, writer_to(object));
  object["vertex"] = {base.vertex.x, base.vertex.y};
  return object;
}

Base base_from_json(const Json& object) {
  Base base{.vertex = {object.at("vertex").at(0), object.at("vertex").at(1)}};
  for_each_base_figure(base, reader_of(object));
  return base;
}

Json json_of(const UnevenNoise& noise) {
  return {{"description", noise.description},
          {"axis_ratio", noise.axis_ratio},
          {"place_ratio", noise.place_ratio},
          {"tail_degrees", noise.tail_degrees}};
}

UnevenNoise uneven_noise_from_json(const Json& object) {
  return {object.at("description"), number_at(object, "axis_ratio"),
          number_at(object, "place_ratio"), number_at(object, "tail_degrees")};
}

ReadAs read_as_from_json(const Json& object) {
  ReadAs read_as{object.at("format"), {}, object.at("notes")};
  for (const auto& [role, entry] : object.at("roles").items())
    read_as.roles.push_back({role, entry.at("source"), entry.at("unit")});
  return read_as;
}

Json json_of(const ReadAs& read_as) {
  if (read_as.format.empty()) return nullptr;
  Json roles = Json::object();
  for (const RoleSource& entry : read_as.roles)
    roles[entry.role] = {{"source", entry.source}, {"unit", entry.unit}};
  return {{"format", read_as.format}, {"roles", std::move(roles)}, {"notes", read_as.notes}};
}

Json json_of(const Domain& domain) {
  return {domain.x_min, domain.x_max, domain.y_min, domain.y_max};
}

Json json_of(const std::vector<Tile>& tiles) {
  Json list = Json::array();
  for (const Tile& tile : tiles) {
    list.push_back({{"name", tile.name},
                    {"samples", tile.samples},
                    {"tilt", {tile.tilt.x, tile.tilt.y}},
                    {"slope_residual_rms", tile.slope_residual_rms},
                    {"centre", {tile.centre.x, tile.centre.y}}});
  }
  return list;
}

Vec2 pair_at(const Json& object, const char* key) {
  const Json& pair = object.at(key);
  return pair.at(0).is_null() ? Vec2{kNan, kNan} : Vec2{pair.at(0), pair.at(1)};
}

// Each of these keys is there only if the fit was of that kind.
void write_kind(const FitSummary& summary, Json& object) {
  if (!summary.tiles.empty()) object["tiles"] = json_of(summary.tiles);
  for (const Piece& piece : summary.pieces) {
    Json entry = {{"samples", piece.samples},
                  {"area", piece.area},
                  {"centre", {piece.centre.x, piece.centre.y}}};
    if (!piece.name.empty()) entry["name"] = piece.name;
    object["pieces"].push_back(std::move(entry));
  }
  if (!summary.frame.empty()) object["frame"] = summary.frame;
  if (summary.repeatability) {
    object["frames"] = summary.repeatability->frames;
    object["repeatability"] = summary.repeatability->rms;
  }
  if (summary.height_noise) object["height_noise"] = *summary.height_noise;
}

void read_kind(const Json& object, FitSummary& summary) {
  for (const Json& tile : object.value("tiles", Json::array())) {
    summary.tiles.push_back({tile.at("name"), tile.at("samples"), pair_at(tile, "tilt"),
                             number_at(tile, "slope_residual_rms"), pair_at(tile, "centre")});
  }
  for (const Json& piece : object.value("pieces", Json::array()))
    summary.pieces.push_back({piece.at("samples"), number_at(piece, "area"),
                              pair_at(piece, "centre"), piece.value("name", "")});
  summary.frame = object.value("frame", "");
  if (object.contains("repeatability"))
    summary.repeatability = {object.at("frames"), number_at(object, "repeatability")};
  if (object.contains("height_noise")) summary.height_noise = number_at(object, "height_noise");
}

Json summary_object(const FitSummary& summary) {
  Json object = {{"spans", {summary.spans.x, summary.spans.y}},
                 {"domain", json_of(summary.domain)},
                 {"pins", Json::array()}};
  for (const Vec3 pin : summary.pins) object["pins"].push_back({pin.x, pin.y, pin.z});
  for_each_figure(summary, writer_to(object));
  object["slope_noise_length"] = summary.slope_noise_length;
  object["uneven_noise"] = summary.uneven_noise ? json_of(*summary.uneven_noise) : Json();
  object["base"] = summary.base ? base_json(*summary.base) : Json();
  if (summary.landing) for_each_landing_figure(*summary.landing, writer_to(object));
  if (const auto& rays = summary.rays) {
    object["landing_error_rms"] = rays->landing_error_rms;
    object["pin_sensitivity"] = {{"power", rays->power_per_distance},
                                 {"rms", rays->rms_per_distance}};
  }
  object["cutoff_wavelength"] = summary.cutoff_wavelength;
  object["lenslet"] = summary.lenslet;
  write_kind(summary, object);
  object["read_as"] = json_of(summary.read_as);
  object["warnings"] = detail::json_of(summary.warnings);
  object["search"] = search_json(summary.search);
  return object;
}

}  // namespace

Json json_of(const std::vector<Warning>& warnings) {
  Json list = Json::array();
  for (const Warning& warning : warnings) {
    list.push_back({{"code", warning.code}, {"message", warning.message}});
  }
  return list;
}

std::string json_text(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

FitSummary summary_from_json(const std::string& text) {
  try {
    const Json object = Json::parse(text);
    const Json& box = object.at("domain");
    FitSummary summary{.spans = {object.at("spans").at(0), object.at("spans").at(1)},
                       .domain = {box.at(0), box.at(1), box.at(2), box.at(3)}};
    for (const Json& pin : object.at("pins"))
      summary.pins.push_back({pin.at(0), pin.at(1), pin.at(2)});
    for_each_figure(summary, reader_of(object));
    summary.slope_noise_length = object.value("slope_noise_length", 0.0);
    if (const Json noise = object.value("uneven_noise", Json()); !noise.is_null())
      summary.uneven_noise = uneven_noise_from_json(noise);
    if (const Json base = object.value("base", Json()); !base.is_null())
      summary.base = base_from_json(base);
    if (object.contains("landing_tolerance"))
      for_each_landing_figure(summary.landing.emplace(), reader_of(object));
    if (const Json pin = object.value("pin_sensitivity", Json()); !pin.is_null())
      summary.rays = {number_at(object, "landing_error_rms"), number_at(pin, "power"),
                      number_at(pin, "rms")};
    summary.cutoff_wavelength =
        object.contains("cutoff_wavelength") ? number_at(object, "cutoff_wavelength") : 0;
    summary.lenslet = object.value("lenslet", 0.0);
    read_kind(object, summary);
    for (const Json& warning : object.at("warnings")) {
      summary.warnings.push_back({warning.at("code"), warning.at("message")});
    }
    if (const Json search = object.value("search", Json()); !search.is_null())
      summary.search = search_from_json(search);
    if (const Json read_as = object.value("read_as", Json()); !read_as.is_null())
      summary.read_as = read_as_from_json(read_as);
    return summary;
  } catch (const Json::exception& error) {
    fail("the summary is damaged ({})", error.what());
  }
}

}  // namespace detail

std::string summary_json(const FitSummary& summary) {
  return detail::json_text(detail::summary_object(summary));
}

}  // namespace sagfit
