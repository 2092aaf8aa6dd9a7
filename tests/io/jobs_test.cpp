#include <map>
#include <set>

#include "io/fit_options.hpp"
#include "jobs/batch_files.hpp"
#include "sagfit/io.hpp"
#include "scratch.hpp"

namespace sagfit::test {
namespace {

class Jobs : public Scratch {
 protected:
  // Of z = x^2 / 2, in metres.
  fs::path slopes(const std::string& name) const {
    std::string text = "x [m],y [m],dzdx,dzdy\n";
    for (int k = 0; k < 25; ++k) {
      const std::string x = std::to_string(k % 5 - 2);
      text += x + "," + std::to_string(k / 5 - 2) + "," + x + ",0\n";
    }
    return write(name, text);
  }
};

TEST_F(Jobs, AFitConvertsItsHeightsAndKeepsTheReadersWarnings) {
  const FitSettings settings{.read = {.unit = "mm"},
                             .heights = write("h.csv", "x [mm],y [mm],z [um]\n1000,0,7500000\n")};
  const Reconstruction result = fit_file({slopes("s.csv")}, settings);
  EXPECT_EQ(result.unit, "m");
  EXPECT_NEAR(result.surface.height(2, 1), 9, 1e-9);
  EXPECT_THAT(codes(result), ElementsAre("option_ignored"));
  EXPECT_EQ(std::distance(fs::directory_iterator(path("")), {}), 2);
  EXPECT_ERROR(fit_file({path("s.csv"), "", path("r.html"), path("r.html")}), "a name of its own");
}

TEST_F(Jobs, ABatchTellsOfItsResultsInOrderAndCanBeStopped) {
  for (const char* name : {"in/a.csv", "in/c.csv", "in/d.csv"}) slopes(name);
  write("in/b.csv", "x,y\n");
  write("in/notes.md", "");
  std::string told;
  BatchOptions options{.folder = path("out"), .jobs = 3, .finished = [&](const JobResult& result) {
                         told += result.job.input.stem().string() + " " + to_string(result.status) +
                                 ",";
                       }};
  const BatchResult batch = fit_batch({path("in")}, {}, options);
  EXPECT_EQ(told, "a fitted,b failed,c fitted,d fitted,");
  EXPECT_THAT(batch.left_out, ElementsAre(path("in/notes.md")));
  EXPECT_EQ(batch.table, path("out/summary.csv"));

  // Heights in memory are options too, so they make a rerun fit again.
  const Values one = {1};
  EXPECT_EQ(fit_batch({path("in")}, {}, options).results[0].status, JobStatus::skipped);
  EXPECT_EQ(
      fit_batch({path("in")}, {.fit = {.heights = {one, one, one}}}, options).results[0].status,
      JobStatus::fitted);

  options.folder = path("stopped");
  const FitOptions stopping{.progress = [](std::string_view) { throw Error("enough"); }};
  EXPECT_ERROR(fit_batch({path("in")}, {.fit = stopping}, options), "enough");
  EXPECT_TRUE(fs::is_empty(options.folder));
}

TEST_F(Jobs, EachOptionOfAFitChangesTheCacheKey) {
  const fs::path input = slopes("s.csv");
  const auto key = [&](const FitSettings& given) { return detail::full_stamp(input, given, {}); };
  const Values one = {1}, two = {2};
  const std::vector<int> zero = {0};
  // The first of a pair is all zeros where it can be, which must not pass for the default.
  std::map<std::string, std::vector<FitOptions>> changes = {
      {"spans", {{.spans = Spans{}}, {.spans = Spans{0, 4}}}},
      {"smoothing", {{.smoothing = 0}, {.smoothing = 1}}},
      {"pins", {{.pins = {Vec3{}}}, {.pins = {{0, 0, 1}}}}},
      {"domain", {{.domain = Domain{}}, {.domain = Domain{0, 0, 0, 7}}}},
      {"heights", {{.heights = {one, one, one}}, {.heights = {one, one, one, two}}}},
      {"unit", {{.unit = "um"}}},
      {"nominal",
       {{.nominal = Prescription{}},
        {.nominal = Prescription{.terms = {{2, 1, 1e-4}}}},
        {.nominal = spline_through(bicubic, 5)}}},
      {"lenslet", {{.lenslet = 1}}},
      {"piece_labels", {{.piece_labels = {zero}}}},
      {"tiles", {{.tiles = {zero}}, {.tiles = {zero, {"a"}}}}}};
  for (const detail::FitSwitch& entry : detail::kFitSwitches)
    changes[entry.name].emplace_back().*entry.member = !(FitOptions().*entry.member);

  const FitOptions usual;
  std::set<std::string> keys = {key({})};
  detail::for_each_fit_option(usual, [&](const char* name, const auto&) {
    EXPECT_TRUE(changes.contains(name)) << name;
    for (const FitOptions& changed : changes[name])
      EXPECT_TRUE(keys.insert(key({.fit = changed})).second) << name;
  });
  for (const char* unit : {"mm", "um"})
    EXPECT_TRUE(keys.insert(key({.lenslet = Length{1, unit}})).second) << unit;
  EXPECT_TRUE(keys.insert(key({.measure = true})).second);
  EXPECT_EQ(key({.fit = {.threads = 3, .progress = [](std::string_view) {}}}), key({}));
}

TEST_F(Jobs, ANominalComesInTheUnitThatIsAskedFor) {
  const fs::path file = write("n.toml",
                              "unit = 'mm'\n[[surface]]\nz = 0\nradius = 50\nconic = -1\nasphere = "
                              "[1e-6]\nterms = [[2, 1, 1e-4]]\n");
  EXPECT_NEAR(sag(read_nominal(file, "um"), 1e4, 2e4), 1e3 * (5 + 0.25 + 0.2), 1e-9);
  const Shape in_metres = convert_unit(spline_through(bicubic, 5), "mm", "m");
  EXPECT_NEAR(sag(in_metres, 0.01, 0.02), bicubic(10, 20).real() / 1e3, 1e-16);
  EXPECT_ERROR(read_nominal(file, "waves"), "cannot convert from mm to waves");
}

}  // namespace
}  // namespace sagfit::test
