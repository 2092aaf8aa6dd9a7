#include "jobs/batch_files.hpp"

#include <xxhash.h>

#include <array>
#include <cctype>
#include <map>
#include <set>

#include "io/files/file_lock.hpp"
#include "io/files/output_file.hpp"
#include "io/fit_options.hpp"
#include "io/formats/formats.hpp"
#include "io/hdf5/hdf5.hpp"
#include "io/surface_file.hpp"
#include "io/text/strings.hpp"

namespace sagfit {
namespace detail {
namespace {

using std::size_t;
using std::string;
namespace fs = std::filesystem;

constexpr std::string_view kSuffix = ".sag.h5";

fs::path place_of(const fs::path& path) {
  std::error_code error;
  const fs::path resolved = fs::weakly_canonical(fs::absolute(path), error);
  return error ? path : resolved;
}

string place_stamp(const fs::path& input, const string& frame = "") {
  const string place = place_of(input).string() + (frame.empty() ? "" : "\n" + frame);
  return fmt::format("{:016x}", XXH3_64bits(place.data(), place.size()));
}

string head_of(const fs::path& path) {
  try {
    return fs::is_regular_file(path) ? string(InputFile(path).head()) : "";
  } catch (const Error&) {
    return "";
  }
}

bool is_our_output(const fs::path& path) {
  const string head = head_of(path);
  return head.starts_with("input,output,status,") || head.starts_with("input,unit,verdict,") ||
         head.find(R"(<meta name="generator" content="sagfit )") != string::npos ||
         (head.starts_with("\x89HDF") && saved_job(path).has_value());
}

// A doubtful file is tried, since an error is better than a silent gap in a batch.
bool is_surely_no_measurement(const fs::path& path) {
  const string name = lower_case(path.filename().string());
  return name.starts_with("readme") || name.find("license") != string::npos ||
         is_one_of(lower_case(path.extension().string()),
                   {".md", ".log", ".toml", ".json", ".ini", ".py", ".m", ".sh", ".pdf", ".png",
                    ".jpg", ".html", ".step", ".stp", ".sdf", ".x3p", ".zmx", ".datx", ".db"});
}

std::vector<fs::path> measurements_in(const fs::path& folder, std::vector<fs::path>& left_out) {
  std::vector<fs::path> found;
  std::error_code error;
  for (const fs::path& path : sorted_entries(folder)) {
    const string name = path.filename().string();
    if (name.starts_with('.') || name.starts_with("~$") || name.ends_with(kSuffix) ||
        is_our_output(path))
      continue;
    if (fs::is_directory(path, error) || fs::is_other(path, error) ||
        is_surely_no_measurement(path)) {
      left_out.push_back(path);
    } else {
      found.push_back(path);
    }
  }
  return found;
}

// From the plainest name to one that no other input can have.
std::vector<string> possible_names(const FitJob& job) {
  const fs::path& input = job.input;
  // Cut so that the longest name, with its suffix, stays within the usual 255 bytes.
  constexpr size_t kStem = 180, kFolder = 50, kExtension = 20;
  constexpr size_t kFrame = 40;
  string frame = job.frame.empty() ? "" : "_frame_" + job.frame.substr(0, kFrame);
  std::ranges::replace_if(
      frame, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-' && c != '.'; }, '_');
  const string stem =
      (input == "-" ? "stdin" : input.stem().string().substr(0, kStem - frame.size())) + frame;
  const string own_folder = place_of(input).parent_path().filename().string().substr(0, kFolder);
  return {stem, fmt::format("{}_{}", own_folder, stem),
          fmt::format("{}_{}", stem,
                      replace_all(input.extension().string().substr(0, kExtension), ".", "")),
          fmt::format("{}_{}", stem, place_stamp(input, job.frame))};
}

// A hash of values in their order.
class Digest {
 public:
  XXH64_hash_t value() const { return hash_; }

  void add(std::string_view text) { hash_ = XXH3_64bits_withSeed(text.data(), text.size(), hash_); }
  void add(std::span<const double> values) {
    hash_ = XXH3_64bits_withSeed(values.data(), values.size_bytes(), hash_);
  }
  void add(double number) { add(std::array{number}); }
  void add(Spans spans) { add_each(spans.x, spans.y); }
  void add(const Domain& box) { add_each(box.x_min, box.x_max, box.y_min, box.y_max); }
  void add(const Length& length) { add_each(length.value, length.unit); }
  void add(const Heights& heights) { add_each(heights.x, heights.y, heights.z, heights.sigma); }
  void add(const Labels& labels) {
    add(static_cast<double>(labels.of_sample.size()));
    if (!labels.of_sample.empty())
      add(std::vector<double>(labels.of_sample.begin(), labels.of_sample.end()));
    for (const string& name : labels.names) add(name);
  }
  void add(const std::vector<Vec3>& points) {
    for (const Vec3 point : points) add_each(point.x, point.y, point.z);
  }
  void add_file(const fs::path& path) {
    std::vector<char> block(1 << 18);
    InputFile file(path);
    while (const size_t got = file.read(block.data(), block.size()))
      add(std::string_view(block.data(), got));
  }
  void add(const Shape& shape) {
    if (const auto* surface = std::get_if<Surface>(&shape))
      return add_each(surface->knots_x(), surface->knots_y(), surface->coefficients());
    const auto& [curvature, conic, asphere, terms, along_y, forbes, ellipse] =
        std::get<Prescription>(shape);
    add_each(curvature, conic, asphere);
    for (const Monomial& term : terms) add_each(term.x_power, term.y_power, term.coefficient);
    if (along_y)
      add_each("y", along_y->curvature, along_y->conic, along_y->is_toroid ? 1 : 0,
               along_y->even_terms);
    if (forbes) add_each("q", forbes->radius, forbes->con, "bfs", forbes->bfs);
    if (ellipse) add_each("ellipse", ellipse->p, ellipse->q, ellipse->angle);
  }
  template <class Value>
  void add(const std::optional<Value>& given) {
    add(given ? 1 : 0);
    if (given) add(*given);
  }

 private:
  template <class... Values>
  void add_each(const Values&... values) {
    (add(values), ...);
  }

  XXH64_hash_t hash_ = 0;
};

}  // namespace

std::set<fs::path> sorted_entries(const fs::path& folder) {
  std::error_code error;
  std::set<fs::path> entries(fs::directory_iterator(folder, error), fs::directory_iterator{});
  if (error) fail("{}: cannot list it: {}", folder.string(), error.message());
  return entries;
}

std::vector<fs::path> list_inputs(const std::vector<fs::path>& names,
                                  const std::vector<std::filesystem::path>& others,
                                  std::vector<fs::path>& left_out) {
  std::vector<fs::path> inputs;
  std::set<fs::path> seen;
  const auto add = [&](const fs::path& path) {
    if (seen.insert(place_of(path)).second) inputs.push_back(path);
  };
  for (const fs::path& name : names) {
    std::error_code ignored;
    if (!fs::is_directory(name, ignored)) {
      add(name);
      continue;
    }
    const std::vector<fs::path> found = measurements_in(name, left_out);
    if (found.empty()) fail("{}: the folder holds no measurement files", name.string());
    for (const fs::path& path : found) {
      const auto is_this = [&](const fs::path& other) {
        return fs::equivalent(path, other, ignored);
      };
      if (std::ranges::none_of(others, is_this)) add(path);
    }
  }
  return inputs;
}

std::vector<FitJob> name_outputs(std::vector<FitJob> jobs, const fs::path& folder,
                                 bool has_reports) {
  std::map<string, size_t> claims;
  for (const FitJob& job : jobs) {
    for (const string& name : possible_names(job)) ++claims[lower_case(name)];
  }
  for (FitJob& job : jobs) {
    job.stamp = place_stamp(job.input, job.frame);
    const std::vector<string> names = possible_names(job);
    const auto path_of = [&](const string& name) { return folder / (name + string(kSuffix)); };
    auto name = std::find_if(names.begin(), names.end(), [&](const string& candidate) {
      return saved_job(path_of(candidate)).value_or("").starts_with(job.stamp);
    });
    if (name == names.end()) {
      name = std::find_if(names.begin(), names.end() - 1, [&](const string& candidate) {
        return claims[lower_case(candidate)] == 1 && !saved_job(path_of(candidate));
      });
    }
    job.output = path_of(*name);
    job.report = report_beside(job.output, has_reports);
  }
  return jobs;
}

void write_to_own_name(FitJob& job, std::string_view image, bool may_rename) {
  const fs::path folder = job.output.parent_path();
  const auto is_free = [&, own = place_stamp(job.input, job.frame)](const fs::path& path) {
    return saved_job(path).value_or(own).starts_with(own);
  };
  const FileLock turn(folder.empty() ? "." : folder, FileLock::Kind::exclusive);
  const std::vector<string> names = possible_names(job);
  // No other input can have the last name.
  for (size_t next = 1; next < names.size() && !is_free(job.output); ++next) {
    if (!may_rename)
      fail("{}: another run has just saved another input's surface there; run this one again",
           job.output.string());
    job.output = folder / (names[next] + string(kSuffix));
    job.report = report_beside(job.output, !job.report.empty());
  }
  write_file(job.output, image);
}

fs::path report_beside(fs::path surface, bool is_wanted) {
  surface.replace_extension(".html");
  return is_wanted || is_our_output(surface) ? surface : fs::path();
}

fs::path free_name(const fs::path& folder, const string& name) {
  const fs::path path = folder / name;
  return !fs::exists(path) || is_our_output(path) ? path : free_name(folder, "sagfit-" + name);
}

string checksum_of(const fs::path& path) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return "";
  Digest digest;
  try {
    digest.add_file(path);
  } catch (const Error&) {
    return "unreadable";
  }
  return fmt::format("{:016x}", digest.value());
}

string full_stamp(const fs::path& input, const FitSettings& settings,
                  std::vector<std::filesystem::path> files) {
  Digest digest;
  digest.add(fmt::format("{} {} {}", SAGFIT_VERSION, settings.measure, source_flags(settings)));
  digest.add(settings.lenslet);
  for (const Length& length : settings.pins) digest.add(length);
  for (const Length& length : settings.domain) digest.add(length);
  for_each_fit_option(settings.fit, [&](const char*, const auto& value) { digest.add(value); });
  files.insert(files.begin(), input);
  for (const fs::path& path : files) {
    // A pipe can be read only once, so it never counts as finished.
    if (!fs::is_regular_file(path)) return "";
    naming_file(path, [&] { digest.add_file(path); });
  }
  return fmt::format("{}:{:016x}", place_stamp(input), digest.value());
}

}  // namespace detail

FitJob name_job(const std::filesystem::path& input, const std::filesystem::path& output,
                bool report) {
  if (output.empty()) return detail::name_outputs({FitJob{input}}, "", report)[0];
  return {input, output, detail::report_beside(output, report)};
}

}  // namespace sagfit
