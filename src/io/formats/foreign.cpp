#include <string_view>

#include "io/formats/formats.hpp"
#include "io/text/line_reader.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {

std::string describe_foreign(const InputFile& file) {
  using namespace std::string_view_literals;
  constexpr std::string_view kOldNetcdf =
      "a NetCDF3 file (save it as NetCDF4, or convert it with nccopy -k nc4)";
  constexpr std::pair<std::string_view, std::string_view> kSignatures[] = {
      {"\x89PNG", "a PNG picture"},
      {"\xFF\xD8\xFF", "a JPEG picture"},
      {"II*\0"sv, "a TIFF picture"},
      {"MM\0*"sv, "a TIFF picture"},
      {"%PDF-", "a PDF document"},
      {"\x1F\x8B", "compressed with gzip twice (unpack it first)"},
      {"BZh9", "compressed with bzip2 (unpack it first)"},
      {"\xFD"
       "7zXZ",
       "compressed with xz (unpack it first)"},
      {"PK\x03\x04", "a ZIP archive"},
      {"CDF\x01", kOldNetcdf},
      {"CDF\x02", kOldNetcdf},
      {"CDF\x05", kOldNetcdf},
      {"\xD0\xCF\x11\xE0", "an old Office file such as .xls (save the sheet as CSV)"},
      {"MATLAB 5.0", "a MATLAB file"},
      {"\x89HDF", "an HDF5 file"},
      {"\x93NUMPY", "a NumPy array"},
      {"\xFF\xFE\0\0"sv, "UTF-32 text (save it as UTF-8)"},
      {"SIMPLE  =", "a FITS file"},
      {"ISO-10303-21", "a STEP model"},
      {"VERS ", "a Zemax lens, which serves as a --nominal"},
      {"aISO-1.0", "an SDF height map"},
      {"bISO-1.0", "an SDF height map"},
      {"<!doctype html", "an HTML page"},
      {"<!DOCTYPE html", "an HTML page"},
      {"<html", "an HTML page"},
      {"<?xml", "an XML document"},
      {"{", "a JSON document"},
      {"version https://git-lfs", "a Git LFS pointer (fetch the real file)"},
  };
  const std::string text = head_as_text(file);
  for (const auto& [signature, description] : kSignatures) {
    if (file.head().starts_with(signature) || trim(text).starts_with(signature)) {
      return std::string(description);
    }
  }
  constexpr std::size_t kTarMagic = 257;
  if (file.head().size() > kTarMagic && file.head().substr(kTarMagic).starts_with("ustar"))
    return "a tar archive (unpack it first)";
  const auto controls = std::count_if(text.begin(), text.end(), [](char c) {
    return (c & 0xE0) == 0 && c != '\t' && c != '\n' && c != '\r' && c != '\x1A';
  });
  // A few zero bytes are damage, which the text reader reports with its line.
  const bool starts_as_text = text.find('\0') > std::min<std::size_t>(text.size(), 64);
  const bool is_zero_filled = starts_as_text && std::count(text.begin(), text.end(), 0) == controls;
  if (controls * 50 > static_cast<std::ptrdiff_t>(text.size()) && !is_zero_filled) {
    return "binary data in an unknown format";
  }
  return "";
}

}  // namespace sagfit::detail
