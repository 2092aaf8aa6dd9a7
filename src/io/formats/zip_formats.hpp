#pragma once

#include <pugixml.hpp>

#include "io/encodings/zip_archive.hpp"
#include "io/formats/formats.hpp"

namespace sagfit::detail {

/// A member that is XML, with the prefixes taken from its elements' names.
pugi::xml_document read_xml(const ZipArchive& archive, const std::string& name);

bool is_workbook(const ZipArchive& archive);
Table read_workbook(const ZipArchive& archive, const Request& request);

/// `main` is the member main.xml, which may lie in a folder.
Table read_x3p(const ZipArchive& archive, const std::string& main, const Request& request);

}  // namespace sagfit::detail
