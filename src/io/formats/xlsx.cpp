// An Excel workbook: which of its sheets hold the data. Their cells then go the way of any table's.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <iterator>

#include <functional>
#include <map>
#include "io/formats/matrix.hpp"
#include "io/formats/text_table.hpp"
#include "io/formats/worksheet.hpp"
#include "io/formats/zip_formats.hpp"
#include "io/text/header.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;
using Sheets = std::vector<Worksheet>;
constexpr const char* kWorkbook = "xl/workbook.xml";

std::vector<std::string> number_formats(const ZipArchive& archive) {
  constexpr const char* kStyles = "xl/styles.xml";
  if (!archive.has(kStyles)) return {};
  const pugi::xml_document styles = read_xml(archive, kStyles);
  std::map<unsigned, std::string> codes = {{9, "0%"}, {10, "0.00%"}};  // these are built in
  for (const pugi::xml_node& format : styles.document_element().child("numFmts").children("numFmt"))
    codes[format.attribute("numFmtId").as_uint()] = format.attribute("formatCode").value();
  std::vector<std::string> formats;
  for (const pugi::xml_node& style : styles.document_element().child("cellXfs").children("xf")) {
    constexpr size_t kLongestFormat = 255;  // as in Excel
    formats.push_back(codes[style.attribute("numFmtId").as_uint()].substr(0, kLongestFormat));
  }
  return formats;
}

std::vector<Remark> cell_comments(const ZipArchive& archive) {
  std::vector<Remark> remarks;
  for (const std::string& name : archive.names()) {
    if (!name.starts_with("xl/comments") || !name.ends_with(".xml")) continue;
    const pugi::xml_document all = read_xml(archive, name);
    for (const pugi::xml_node& comment : all.document_element().child("commentList").children())
      remarks.push_back({text_of_item(comment.child("text")), "a cell's comment", true});
  }
  return remarks;
}

// All of them, or the one that is wanted by its name or its number from 1.
Sheets read_sheets(const ZipArchive& archive, const std::string& wanted) {
  const pugi::xml_document book = read_xml(archive, kWorkbook),
                           links = read_xml(archive, "xl/_rels/workbook.xml.rels");
  SheetContext context{
      {},
      number_formats(archive),
      book.document_element().child("calcPr").attribute("fullCalcOnLoad").as_bool()};
  if (constexpr const char* kStrings = "xl/sharedStrings.xml"; archive.has(kStrings)) {
    const pugi::xml_document strings = read_xml(archive, kStrings);
    for (const pugi::xml_node& item : strings.document_element().children("si"))
      context.strings.push_back(text_of_item(item));
  }
  Sheets found;
  std::vector<std::string> names;
  for (const pugi::xml_node& sheet : book.document_element().child("sheets").children("sheet")) {
    const std::string name = sheet.attribute("name").value();
    names.push_back(excerpt(name));
    if (!wanted.empty() && wanted != name && wanted != std::to_string(names.size())) continue;
    const auto id = sheet.find_attribute(
        [](const pugi::xml_attribute& a) { return std::string_view(a.name()).ends_with(":id"); });
    const std::string target = links.document_element()
                                   .find_child_by_attribute("Id", id.value())
                                   .attribute("Target")
                                   .value();
    const pugi::xml_document cells =
        read_xml(archive, target.starts_with('/') ? target.substr(1) : "xl/" + target);
    found.push_back(naming_file("the sheet " + names.back(), [&] {
      return read_worksheet(cells.document_element(), name, context);
    }));
  }
  if (wanted.empty() ? std::ranges::none_of(found, &Worksheet::has_numbers) : found.empty())
    fail("the workbook has no sheet {}; it has {}",
         wanted.empty() ? "with numbers" : excerpt(wanted), fmt::join(names, ", "));
  const std::vector<Remark> comments = cell_comments(archive);
  for (Worksheet& sheet : found) std::ranges::copy(comments, std::back_inserter(sheet.remarks));
  return found;
}

// A sheet that is set aside may still say what the others' units are.
template <class Test>
void set_aside(Sheets& sheets, const Test& is_other) {
  const auto others = std::stable_partition(sheets.begin(), sheets.end(), std::not_fn(is_other));
  if (others == sheets.begin()) return;
  std::vector<Remark> remarks;
  for (auto other = others; other != sheets.end(); ++other) {
    InputFile file = InputFile::of_bytes(other->text);
    const TextSource source(file);
    // The header of another table is about that one.
    if (source.numeric_width() > 2) continue;
    for (const Remark& remark : remarks_in(source.preview()))
      remarks.push_back({remark.text,
                         fmt::format("{} of the sheet {}", remark.place, excerpt(other->name)),
                         true});
  }
  sheets.erase(others, sheets.end());
  for (Worksheet& sheet : sheets) std::ranges::copy(remarks, std::back_inserter(sheet.remarks));
}

const Worksheet& only_sheet(const Sheets& sheets, const char* remedy) {
  if (sheets.size() == 1) return sheets[0];
  std::vector<std::string> names(sheets.size());
  std::ranges::transform(sheets, names.begin(),
                         [](const Worksheet& sheet) { return excerpt(sheet.name); });
  fail("the sheets {} could each be meant; {}", fmt::join(names, ", "), remedy);
}

// A workbook's numbers have no thousands marks.
void drop_thousands(std::vector<Warning>& warnings) {
  std::erase_if(warnings,
                [](const Warning& warning) { return warning.code == "thousands_unclear"; });
}

Matrix matrix_of(const Worksheet& sheet) {
  InputFile text = InputFile::of_bytes(sheet.text);
  TextSource source(text);
  const std::string place = "the sheet " + excerpt(sheet.name);
  Matrix matrix = naming_file(place, [&] { return read_text_matrix(source, &sheet); });
  drop_thousands(matrix.warnings);
  matrix.format = "Excel workbook";
  matrix.source = place;
  return matrix;
}

// Matrices on sheets that are named after their roles.
std::optional<Table> read_layers(const Sheets& sheets, const Schema& schema,
                                 const ReadOptions& options) {
  if (sheets.size() < 2 || schema.layers.size() != 2) return std::nullopt;
  std::vector<Field> fields;
  for (const Worksheet& sheet : sheets) fields.push_back(describe_field(sheet.name, sheet.name));
  const RoleMatch match =
      match_roles(fields, {schema.content, {schema.layers}, schema.optional}, options.columns);
  if (!match.problem.empty()) return std::nullopt;
  std::vector<Matrix> layers;
  Roles roles;
  for (const auto& [role, index] : match.fields) {
    Worksheet sheet = sheets[index];
    if (!fields[index].unit.empty())
      sheet.remarks.push_back(unit_of_values(fields[index].unit, "the sheet's name"));
    const Matrix& layer = layers.emplace_back(matrix_of(sheet));
    roles.push_back(role);
    if (layer.nx != layers[0].nx || layer.ny != layers[0].ny || layer.x != layers[0].x ||
        layer.y != layers[0].y)
      fail("{} and {} differ in their size or their coordinates", layers[0].source, layer.source);
  }
  return as_grid(std::move(layers), roles, options);
}

}  // namespace

bool is_workbook(const ZipArchive& archive) {
  return archive.has(kWorkbook);
}

Table read_workbook(const ZipArchive& archive, const Request& request) {
  ReadOptions options = request.options;
  const auto choice = options.columns.extract("sheet");
  Sheets sheets = read_sheets(archive, choice ? choice.mapped() : "");
  set_aside(sheets, std::not_fn(&Worksheet::has_numbers));
  set_aside(sheets, [&](const Worksheet& sheet) {
    InputFile file = InputFile::of_bytes(sheet.text);
    const Header header = find_header(TextSource(file), request.schema, options.columns);
    return header.line.empty() || !(header.match.problem.empty() || header.match.is_ambiguous);
  });
  if (std::optional<Table> grid = read_layers(sheets, request.schema, options))
    return std::move(*grid);
  const Worksheet& sheet = only_sheet(sheets, "choose one with --columns sheet=NAME");
  const std::string place = "the sheet " + excerpt(sheet.name);
  InputFile file = InputFile::of_bytes(sheet.text);
  Table table = naming_file(place, [&] {
    return read_text(file, {request.schema, options}, &sheet);
  });
  drop_thousands(table.warnings);
  table.read_as.format = "Excel workbook";
  table.note(place + " was read");
  return table;
}

Matrix read_workbook_matrix(InputFile& file) {
  const ZipArchive archive(file);
  if (!is_workbook(archive)) fail("it is a ZIP archive but no .xlsx, and one matrix is needed");
  Sheets sheets = read_sheets(archive, "");
  set_aside(sheets, std::not_fn(&Worksheet::has_numbers));
  return matrix_of(only_sheet(sheets, "save each matrix in a file of its own"));
}

}  // namespace sagfit::detail
