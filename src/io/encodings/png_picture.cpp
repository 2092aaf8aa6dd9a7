// libpng's simple interface would apply a gamma, so this uses the one that jumps on an error.

#include "io/encodings/png_picture.hpp"

#include <png.h>

#include <csetjmp>
#include <string>

#include "io/files/limits.hpp"

namespace sagfit::detail {
namespace {

class PngReader {
 public:
  explicit PngReader(InputFile& file)
      : file_(file),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, this, stop,
                                    [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
    png_set_read_fn(png_, this, supply);
  }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  PngPicture read() {
    constexpr std::size_t kPixelBytes = 8;
    PngPicture picture;
    guard([&] {
      png_read_info(png_, info_);
      picture.has_colour = (png_get_color_type(png_, info_) & PNG_COLOR_MASK_COLOR) != 0;
      png_set_expand_16(png_);
      png_set_gray_to_rgb(png_);
      png_set_add_alpha(png_, UINT16_MAX, PNG_FILLER_AFTER);
      png_set_interlace_handling(png_);
      png_read_update_info(png_, info_);
    });
    picture.width = png_get_image_width(png_, info_);
    picture.height = png_get_image_height(png_, info_);
    const double pixels = static_cast<double>(picture.width) * static_cast<double>(picture.height);
    check_declared_size("the picture", pixels, 8);
    constexpr double kMostPixelsPerByte =
        8 * 1032;  // of one bit each, at the best that deflate can do
    if (png_get_rowbytes(png_, info_) != kPixelBytes * picture.width ||
        pixels > kMostPixelsPerByte * static_cast<double>(file_.size().value_or(SIZE_MAX)))
      fail("it is a PNG picture that is cut short or damaged");
    picture.bytes.resize(kPixelBytes * picture.width * picture.height);
    std::vector<png_bytep> rows(picture.height);
    for (std::size_t row = 0; row < rows.size(); ++row)
      rows[row] = &picture.bytes[row * kPixelBytes * picture.width];
    guard([&] {
      png_read_image(png_, rows.data());
      png_read_end(png_, nullptr);
    });
    return picture;
  }

 private:
  // The jump must pass nothing that has a destructor.
  template <class Work>
  void guard(const Work& work) {
    if (setjmp(png_jmpbuf(png_)) != 0)
      fail("it is a PNG picture that is cut short or damaged ({})", error_);
    work();
  }

  static void stop(png_structp png, png_const_charp message) {
    static_cast<PngReader*>(png_get_error_ptr(png))->error_ = message;
    png_longjmp(png, 1);
  }

  static void supply(png_structp png, png_bytep target, std::size_t count) {
    std::size_t got = 0;
    try {
      got = static_cast<PngReader*>(png_get_io_ptr(png))
                ->file_.read(reinterpret_cast<char*>(target), count);
    } catch (const Error&) {
      got = 0;
    }
    if (got != count) png_error(png, "it ends early");
  }

  InputFile& file_;
  std::string error_;
  png_structp png_;
  png_infop info_;
};

}  // namespace

PngPicture read_png(InputFile& file) {
  return PngReader(file).read();
}

}  // namespace sagfit::detail
