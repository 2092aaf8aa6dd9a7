#include "io/encodings/inflate.hpp"

#include <zlib.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "io/files/limits.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

class Inflater {
 public:
  explicit Inflater(ByteSource packed) : packed_(std::move(packed)) {
    constexpr int kEitherHeader = MAX_WBITS + 32;
    if (inflateInit2(&stream_, kEitherHeader) != Z_OK) throw std::bad_alloc();
  }
  Inflater(const Inflater&) = delete;
  Inflater& operator=(const Inflater&) = delete;
  ~Inflater() { inflateEnd(&stream_); }

  size_t read(char* target, size_t count) {
    size_t done = 0;
    while (done < count && (has_input() || !is_between_members_)) {
      // Tapes and some writers pad with zeros.
      if (is_between_members_ && *stream_.next_in == 0) {
        ++stream_.next_in;
        --stream_.avail_in;
        continue;
      }
      const auto room = static_cast<uInt>(std::min<size_t>(count - done, UINT_MAX));
      stream_.next_out = reinterpret_cast<Bytef*>(target + done);
      stream_.avail_out = room;
      const int status = inflate(&stream_, Z_NO_FLUSH);
      done += room - stream_.avail_out;
      is_between_members_ = status == Z_STREAM_END;
      if (is_between_members_) inflateReset(&stream_);
      if (status == Z_BUF_ERROR) fail("the compressed data are cut short");
      if (status != Z_OK && status != Z_STREAM_END)
        fail("the compressed data are damaged ({})",
             stream_.msg != nullptr ? stream_.msg : "no cause given");
    }
    total_ += done;
    if (total_ > kLargestUnpacked)
      fail("it unpacks to more than the limit of {} GiB", kLargestUnpacked >> 30);
    return done;
  }

 private:
  bool has_input() {
    if (stream_.avail_in == 0) {
      stream_.next_in = reinterpret_cast<Bytef*>(input_.data());
      stream_.avail_in = static_cast<uInt>(packed_(input_.data(), input_.size()));
    }
    return stream_.avail_in > 0;
  }

  ByteSource packed_;
  z_stream stream_{};
  std::vector<char> input_ = std::vector<char>(size_t{1} << 14);
  size_t total_ = 0;
  bool is_between_members_ = false;
};

}  // namespace

ByteSource inflated(ByteSource packed) {
  return [inflater = std::make_shared<Inflater>(std::move(packed))](char* target, size_t count) {
    return inflater->read(target, count);
  };
}

}  // namespace sagfit::detail
