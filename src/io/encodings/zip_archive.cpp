#include "io/encodings/zip_archive.hpp"

#include <zip.h>

#include <algorithm>
#include <tuple>

#include "io/files/limits.hpp"
#include "io/text/strings.hpp"

namespace sagfit::detail {
namespace {

using std::size_t;

class ZipError {
 public:
  ZipError() { zip_error_init(&error_); }
  ZipError(const ZipError&) = delete;
  ZipError& operator=(const ZipError&) = delete;
  ~ZipError() { zip_error_fini(&error_); }

  zip_error_t* get() { return &error_; }
  const char* text() { return zip_error_strerror(&error_); }

 private:
  zip_error_t error_{};
};

using ZipSource = std::unique_ptr<zip_source_t, void (*)(zip_source_t*)>;

// The archive takes a share in the source.
zip_t* open_archive(const ZipSource& source, int flags, ZipError& error) {
  zip_t* archive = source ? zip_open_from_source(source.get(), flags, error.get()) : nullptr;
  if (archive != nullptr) zip_source_keep(source.get());
  return archive;
}

}  // namespace

ZipArchive::ZipArchive(InputFile& file) : archive_(nullptr, zip_discard) {
  ZipError error;
  const bool is_plain = file.can_reopen() && !file.is_gzipped();
  if (!is_plain) bytes_ = file.read_all();
  const ZipSource source(
      is_plain ? zip_source_file_create(file.path().c_str(), 0, -1, error.get())
               : zip_source_buffer_create(bytes_.data(), bytes_.size(), 0, error.get()),
      zip_source_free);
  archive_.reset(open_archive(source, ZIP_RDONLY, error));
  if (!archive_) fail("it is a ZIP archive that is cut short or damaged ({})", error.text());
  for (zip_int64_t k = 0; k < zip_get_num_entries(archive_.get(), 0); ++k) {
    const char* text = zip_get_name(archive_.get(), static_cast<zip_uint64_t>(k), 0);
    const std::string name = text != nullptr ? text : "/";
    if (!name.ends_with('/') && !name.starts_with("__MACOSX/")) names_.push_back(name);
  }
}

bool ZipArchive::has(const std::string& name) const {
  return std::ranges::find(names_, name) != names_.end();
}

InputFile ZipArchive::open(const std::string& name) const {
  zip_stat_t status;
  zip_file_t* opened = zip_stat(archive_.get(), name.c_str(), 0, &status) == 0
                           ? zip_fopen(archive_.get(), name.c_str(), 0)
                           : nullptr;
  if (opened == nullptr)
    fail("cannot read {} in the archive ({})", excerpt(name), zip_strerror(archive_.get()));
  const std::shared_ptr<zip_file_t> member(opened, zip_fclose);
  if (status.size > kLargestUnpacked)
    fail("{} unpacks to more than the limit of {} GiB", excerpt(name), kLargestUnpacked >> 30);
  return {[member, name, left = status.size](char* target, size_t count) mutable {
            size_t done = 0;
            for (zip_int64_t got = 1; got > 0 && done < count; done += static_cast<size_t>(got)) {
              got = zip_fread(member.get(), target + done, count - done);
              if (got < 0)
                fail("{} in the archive is damaged ({})", excerpt(name),
                     zip_file_strerror(member.get()));
            }
            if (done > left) fail("{} in the archive is larger than it says", excerpt(name));
            left -= done;
            return done;
          },
          status.size};
}

std::string zip_image(const std::vector<std::pair<std::string, std::string>>& members) {
  constexpr int kQuickest = 1;  // more effort gains little on doubles
  ZipError error;
  const ZipSource image(zip_source_buffer_create(nullptr, 0, 0, error.get()), zip_source_free);
  std::unique_ptr<zip_t, void (*)(zip_t*)> archive(open_archive(image, ZIP_TRUNCATE, error),
                                                   zip_discard);
  if (!archive) fail("cannot start a ZIP archive ({})", error.text());
  const auto require = [&](bool is_done) {
    if (!is_done) fail("cannot make the ZIP archive ({})", zip_strerror(archive.get()));
  };
  for (const auto& [name, bytes] : members) {
    zip_source_t* source = zip_source_buffer(archive.get(), bytes.data(), bytes.size(), 0);
    const zip_int64_t index =
        source != nullptr ? zip_file_add(archive.get(), name.c_str(), source, 0) : -1;
    if (index < 0) zip_source_free(source);
    require(index >= 0 && zip_set_file_compression(archive.get(), static_cast<zip_uint64_t>(index),
                                                   ZIP_CM_DEFLATE, kQuickest) == 0);
  }
  require(zip_close(archive.get()) == 0);
  std::ignore = archive.release();  // closing has freed it
  zip_stat_t status;
  if (zip_source_stat(image.get(), &status) != 0 || zip_source_open(image.get()) != 0)
    fail("cannot finish the ZIP archive");
  std::string bytes(status.size, 0);
  const zip_int64_t got = zip_source_read(image.get(), bytes.data(), bytes.size());
  zip_source_close(image.get());
  if (got != std::ssize(bytes)) fail("cannot finish the ZIP archive");
  return bytes;
}

}  // namespace sagfit::detail
