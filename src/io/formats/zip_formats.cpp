// Tells the formats apart that are ZIP archives, and reads NumPy's.

#include "io/formats/zip_formats.hpp"

#include <cstring>

#include "io/files/limits.hpp"
#include "io/formats/npy.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

struct PrefixRemover : pugi::xml_tree_walker {
  bool for_each(pugi::xml_node& node) override {
    if (const char* colon = std::strchr(node.name(), ':'))
      node.set_name(std::string(colon + 1).c_str());
    return true;
  }
};

Table read_npz(const ZipArchive& archive, const Request& request) {
  constexpr std::string_view kEnding = ".npy";
  // All are held at once.
  double bytes = 0;
  for (const std::string& name : archive.names())
    bytes += static_cast<double>(archive.open(name).size().value_or(0));
  if (bytes > memory_limit_bytes())
    fail("its arrays unpack to {:.1f} GB; the memory limit is {:.1f} GB", bytes / 1e9,
         memory_limit_bytes() / 1e9);
  LoadedStore store;
  for (const std::string& name : archive.names()) {
    if (!name.ends_with(kEnding)) continue;
    naming_file(name, [&] {
      InputFile member = archive.open(name);
      if (!is_npy(member)) fail("it is no NumPy array");
      add_npy(member, "/" + name.substr(0, name.size() - kEnding.size()), store);
    });
  }
  Table table = read_named_arrays(store, request, "a NumPy archive");
  table.read_as.format = "NumPy archive";
  return table;
}

Table read_zip(InputFile& file, const Request& request) {
  const ZipArchive archive(file);
  if (is_workbook(archive)) return read_workbook(archive, request);
  for (const std::string& name : archive.names()) {
    if (name == "main.xml" || name.ends_with("/main.xml")) return read_x3p(archive, name, request);
  }
  if (std::ranges::any_of(archive.names(),
                          [](const std::string& name) { return name.ends_with(".npy"); }))
    return read_npz(archive, request);
  fail(
      "it is a ZIP archive but no .npz, .xlsx or .x3p, where a file of {} is needed; unpack it, or "
      "save it as one of those",
      request.schema.content);
}

}  // namespace

pugi::xml_document read_xml(const ZipArchive& archive, const std::string& name) {
  return naming_file(name, [&] {
    const std::string text = archive.open(name).read_all();
    pugi::xml_document document;
    const auto parsed = document.load_buffer(text.data(), text.size(),
                                             pugi::parse_default | pugi::parse_ws_pcdata_single);
    if (!parsed) fail("it is damaged: {}", parsed.description());
    PrefixRemover remover;
    document.traverse(remover);
    return document;
  });
}

const Format* zip_format() {
  static constexpr Format kFormat{
      "ZIP", [](const InputFile& file) { return file.head().starts_with("PK\x03\x04"); }, read_zip};
  return &kFormat;
}

}  // namespace sagfit::detail
