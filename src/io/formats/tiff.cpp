// TIFF with floating-point samples, through libtiff.

#include <tiffio.h>

#include <array>
#include <cstdio>
#include <memory>

#include <cmath>
#include <pugixml.hpp>
#include "io/encodings/binary_numbers.hpp"
#include "io/files/limits.hpp"
#include "io/formats/matrix.hpp"
#include "io/tables/unit_names.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

class TiffReader {
 public:
  explicit TiffReader(const std::filesystem::path& path) : tiff_(nullptr, TIFFClose) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options(
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), keep_error, &error_);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), keep_error, nullptr);
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(),
                                        static_cast<tmsize_t>(memory_limit_bytes() / 2));
    tiff_.reset(TIFFOpenExt(path.c_str(), "rm", options.get()));
    require(tiff_ != nullptr);
  }

  std::vector<Matrix> read(bool is_mask) {
    constexpr size_t kMostLayers = 2;  // both slopes
    std::vector<Matrix> layers;
    do {
      if ((field<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0) continue;
      const size_t channels = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
      if (layers.size() + channels > kMostLayers)
        fail("it is a TIFF picture of more than two pages or channels; save dz/dx and dz/dy alone");
      for (size_t channel = 0; channel < channels; ++channel) {
        layers.push_back(read_channel(channel, channels, is_mask));
        layers.back().source = fmt::format("layer {}", layers.size());
      }
    } while (TIFFReadDirectory(tiff_.get()) == 1);
    require(!layers.empty() && error_.empty());
    return layers;
  }

 private:
  static int keep_error(TIFF*, void* kept, const char*, const char* form, va_list values) {
    std::array<char, 200> text{};
    std::vsnprintf(text.data(), text.size(), form, values);
    if (kept != nullptr) *static_cast<std::string*>(kept) = text.data();
    return 1;
  }

  void require(bool is_sound) const {
    if (!is_sound) fail("it is a TIFF picture that is cut short or damaged ({})", excerpt(error_));
  }

  template <class Value>
  Value field(std::uint32_t tag) const {
    Value value{};
    TIFFGetFieldDefaulted(tiff_.get(), tag, &value);
    return value;
  }

  // libtiff passes a count first for a tag that it does not know.
  std::string text_field(std::uint32_t tag) const {
    const TIFFField* kind = TIFFFindField(tiff_.get(), tag, TIFF_ANY);
    if (kind == nullptr || TIFFFieldDataType(kind) != TIFF_ASCII) return "";
    const char* text = nullptr;
    std::uint32_t count = 0;
    if (TIFFFieldPassCount(kind) == 0)
      return TIFFGetField(tiff_.get(), tag, &text) == 1 && text != nullptr ? text : "";
    if (TIFFGetField(tiff_.get(), tag, &count, &text) != 1 || text == nullptr) return "";
    const std::string_view all(text, count);
    return std::string(all.substr(0, all.find('\0')));
  }

  // Samples of under a byte have the size 0.
  ItemType item_type(bool is_mask) const {
    const auto format = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT),
               bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const bool is_float = format == SAMPLEFORMAT_IEEEFP;
    if (!is_float && !is_mask)
      fail(
          "it is a TIFF picture of whole numbers, which have no scale; save it with floating-point "
          "samples");
    if (bits < 8 && 8 % std::max<int>(bits, 1) == 0 && !is_float) return {'u', 0};
    if (bits != 16 && bits != 32 && bits != 64 && (bits != 8 || is_float))
      fail("it is a TIFF picture of {} bits a sample, which cannot be read", bits);
    return {is_float ? 'f' : 'u', bits / 8U};
  }

  // GDAL keeps a band's unit, scale and offset as XML.
  void add_gdal_items(size_t channel, std::vector<Remark>& remarks, Matrix& matrix) const {
    pugi::xml_document items;
    items.load_string(text_field(TIFFTAG_GDAL_METADATA).c_str());
    for (const pugi::xml_node& item : items.document_element().children("Item")) {
      if (item.attribute("sample").as_ullong(channel) != channel) continue;
      const std::string role = item.attribute("role").value(), text = to_utf8(item.child_value());
      if (role == "unittype") {
        remarks.push_back(unit_of_values(text, "GDAL's metadata"));
      } else if (role != "scale" && role != "offset") {
        remarks.push_back(
            {fmt::format("{}: {}", item.attribute("name").value(), text), "GDAL's metadata", true});
      } else if (item.text().as_double() != (role == "scale" ? 1 : 0)) {
        matrix.warnings.push_back(
            {"unit_unclear", fmt::format("GDAL's metadata give the {} {}, which was not applied",
                                         role, excerpt(text))});
      }
    }
  }

  void add_statements(size_t channel, Matrix& matrix) const {
    std::vector<Remark> remarks = {{"nodata: " + text_field(TIFFTAG_GDAL_NODATA), "a tag"}};
    for (const std::uint32_t tag : {TIFFTAG_DOCUMENTNAME, TIFFTAG_PAGENAME})
      remarks.push_back({to_utf8(text_field(tag)), "a tag", true});
    const std::string description = text_field(TIFFTAG_IMAGEDESCRIPTION);
    for (size_t start = 0, end = 0; start < description.size(); start = end + 1) {
      end = std::min(description.find('\n', start), description.size());
      const std::string line =
          replace_all(to_utf8(description.substr(start, end - start)), "\\u00B5", "u");
      // ImageJ's plain unit is that of its resolution, and not of --pitch.
      if (!description.starts_with("ImageJ=")) remarks.push_back({line, "the description"});
      if (line.starts_with("cf=")) {
        matrix.warnings.push_back(
            {"unit_unclear", "ImageJ's calibration of the values was not applied"});
      }
      if (line.starts_with("vunit=") && line != "vunit=Gray Value")
        remarks.push_back(unit_of_values(line.substr(line.find('=') + 1), "ImageJ's vunit"));
    }
    add_gdal_items(channel, remarks, matrix);
    matrix.statements = Statements(remarks);
  }

  // In a mask, black is no data. The stored numbers may count from white, or be places in a
  // palette.
  void to_brightness(std::vector<double>& values) const {
    const auto kind = field<std::uint16_t>(TIFFTAG_PHOTOMETRIC);
    const double highest = std::ldexp(1, field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE)) - 1;
    // tifffile calls an array of booleans so, and stores it as it is.
    if (kind == PHOTOMETRIC_MINISWHITE &&
        !(highest == 1 && text_field(TIFFTAG_SOFTWARE).starts_with("tifffile"))) {
      for (double& value : values) value = highest - value;
    }
    if (kind != PHOTOMETRIC_PALETTE) return;
    std::uint16_t *red = nullptr, *green = nullptr, *blue = nullptr;
    require(highest <= UINT16_MAX &&
            TIFFGetField(tiff_.get(), TIFFTAG_COLORMAP, &red, &green, &blue) == 1);
    const auto byte = [](std::uint16_t level) { return level > UINT8_MAX ? level >> 8 : level; };
    for (double& value : values) {
      const auto entry = static_cast<size_t>(value);
      value = byte(red[entry]) << 16 | byte(green[entry]) << 8 | byte(blue[entry]);
    }
  }

  // Strips are tiles as wide as the picture.
  Matrix read_channel(size_t channel, size_t channels, bool is_mask) {
    TIFF* const tiff = tiff_.get();
    const ItemType type = item_type(is_mask);
    if (field<std::uint16_t>(TIFFTAG_ORIENTATION) != ORIENTATION_TOPLEFT)
      fail("it is a TIFF picture that is stored turned or mirrored; save it upright");
    Matrix matrix{.nx = field<std::uint32_t>(TIFFTAG_IMAGEWIDTH),
                  .ny = field<std::uint32_t>(TIFFTAG_IMAGELENGTH),

                  .format = "TIFF"};
    add_statements(channel, matrix);
    check_declared_size("the picture",
                        static_cast<double>(matrix.nx) * static_cast<double>(matrix.ny), 4);
    const bool is_tiled = TIFFIsTiled(tiff) != 0,
               is_planar = field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    const size_t width = is_tiled ? field<std::uint32_t>(TIFFTAG_TILEWIDTH) : matrix.nx;
    const size_t height =
        is_tiled ? field<std::uint32_t>(TIFFTAG_TILELENGTH)
                 : std::min<size_t>(field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), matrix.ny);
    require(width > 0 && height > 0);
    check_declared_size("a tile", static_cast<double>(width) * static_cast<double>(height), 2);
    const size_t stride = type.bytes * (is_planar ? 1 : channels),
                 offset = is_planar ? 0 : channel * type.bytes;
    const auto plane = static_cast<std::uint16_t>(is_planar ? channel : 0);
    const size_t bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    require(type.bytes > 0 || (bits > 0 && channels == 1));
    const size_t row_bytes = type.bytes > 0 ? width * stride : (width * bits + 7) / 8;
    std::string block(row_bytes * height, 0);
    const auto value_at = [&](size_t row, size_t column) -> double {
      if (type.bytes > 0) return type.at(block, row * row_bytes + column * stride + offset);
      const auto byte = static_cast<unsigned char>(block[row * row_bytes + column * bits / 8]);
      return byte >> (8 - bits - column * bits % 8) & ((1U << bits) - 1);
    };
    for (size_t top = 0; top < matrix.ny; top += height) {
      const size_t rows = std::min(height, matrix.ny - top);
      matrix.values.resize((top + rows) * matrix.nx);
      for (size_t left = 0; left < matrix.nx; left += width) {
        const auto x = static_cast<std::uint32_t>(left), y = static_cast<std::uint32_t>(top);
        const tmsize_t got = is_tiled
                                 ? TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, x, y, 0, plane),
                                                       block.data(), std::ssize(block))
                                 : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, y, plane),
                                                        block.data(), std::ssize(block));
        require(got >= static_cast<tmsize_t>(rows * row_bytes) && error_.empty());
        for (size_t row = 0; row < rows; ++row) {
          for (size_t column = 0; column < std::min(width, matrix.nx - left); ++column)
            matrix.values[(top + row) * matrix.nx + left + column] = value_at(row, column);
        }
      }
    }
    if (type.kind == 'u') to_brightness(matrix.values);
    return matrix;
  }

  std::string error_;
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_;
};

Table read_tiff(InputFile& file, const Request& request) {
  const Roles& roles = request.schema.layers;
  if (roles.empty())
    fail("it is a TIFF picture, where a file of {} is needed", request.schema.content);
  std::vector<Matrix> layers = read_tiff_layers(file, false);
  if (layers.size() < roles.size())
    fail("it is a TIFF picture of one layer; if that is dz/dx, give dz/dy with --y-slopes");
  if (layers.size() > roles.size() || layers[0].nx != layers.back().nx ||
      layers[0].ny != layers.back().ny)
    fail("it is a TIFF picture of two layers, which are not one grid of {}",
         request.schema.content);
  return as_grid(std::move(layers), roles, request.options);
}

}  // namespace

bool is_tiff(const InputFile& file) {
  using namespace std::string_view_literals;
  return is_one_of(file.head().substr(0, 4), {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv});
}

std::vector<Matrix> read_tiff_layers(InputFile& file, bool is_mask) {
  return TiffReader(file.plain_path("a TIFF picture")).read(is_mask);
}

const Format* tiff_format() {
  static constexpr Format kFormat{"TIFF", is_tiff, read_tiff};
  return &kFormat;
}

}  // namespace sagfit::detail
