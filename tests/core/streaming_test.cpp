#include "scratch.hpp"

namespace sagfit::test {
namespace {

Slopes part_of(const Samples& s, size_t start, size_t count) {
  const auto cut = [&](const Values& v) { return std::span(v).subspan(start, count); };
  return {cut(s.x), cut(s.y), cut(s.dzdx), cut(s.dzdy)};
}

TEST(Accumulator, ChunksMergedAndSerialisedEqualOneFit) {
  const Samples samples = in_ring(rippled, 60000).noisy(1e-4);
  Accumulator first(kSquare, {16, 12});
  Accumulator second = first;
  first.add(part_of(samples, 0, 7));
  const size_t bytes = first.serialise().size();
  first.add(part_of(samples, 7, 49993));
  second.add(part_of(samples, 50000, 10000));
  first.merge(Accumulator::deserialise(second.serialise()));
  EXPECT_EQ(first.samples(), 60000);
  EXPECT_EQ(first.serialise().size(), bytes);
  const Reconstruction streamed = first.solve({.smoothing = 0.01});
  const Reconstruction direct =
      fit(samples.view(), {.spans = Spans{16, 12}, .smoothing = 0.01, .domain = kSquare});
  EXPECT_LT(
      largest_difference(heights(streamed.surface, samples), heights(direct.surface, samples)),
      1e-11);
  EXPECT_NEAR(streamed.summary.slope_noise, direct.summary.slope_noise, 1e-9);
  EXPECT_TRUE(streamed.aperture.contains(17, 17));
  EXPECT_FALSE(streamed.aperture.contains(18.5, 18.5));
}

TEST(Accumulator, RefusesUnlikeModelsAndBadChunksWithoutHarm) {
  Accumulator accumulator(kSquare, {4, 4});
  EXPECT_ERROR(accumulator.merge(Accumulator(kSquare, {4, 5})), "unlike");
  EXPECT_ERROR(accumulator.merge(Accumulator({0, 1, 0, 1}, {4, 4})), "unlike");
  const std::string before = accumulator.serialise();
  for (const size_t count : {100, 50000}) {
    Samples samples = scattered(bicubic, count);
    samples.dzdy.back() = HUGE_VAL;
    EXPECT_ERROR(accumulator.add(samples.view()), "infinite");
  }
  EXPECT_TRUE(accumulator.serialise() == before);
  EXPECT_ERROR(Accumulator::deserialise(before.substr(0, 999)), "truncated");
}

TEST(Accumulator, IsUnchangedByValuesTooLargeToSquareOrToAdd) {
  Accumulator accumulator(kSquare, {4, 4});
  Samples near_limit = scattered(bicubic, 3);
  near_limit.dzdx[0] = 1e154;
  accumulator.add(near_limit.view());
  const std::string before = accumulator.serialise();
  for (const size_t count : {2000, 50000}) {
    for (const double huge : {std::numeric_limits<double>::max(), 1e154}) {
      Samples samples = scattered(bicubic, count);
      samples.dzdy.back() = huge;
      EXPECT_ERROR(accumulator.add(samples.view()), "too large");
    }
  }
  EXPECT_ERROR(accumulator.merge(Accumulator(accumulator)), "too large");
  EXPECT_TRUE(accumulator.serialise() == before);
}

TEST(Accumulator, ReadsVersionOne) {
  const Accumulator stored =
      Accumulator::deserialise(contents(SOURCE_DIR "/tests/samples/accumulator_v1.bin"));
  EXPECT_EQ(stored.samples(), 81);
  EXPECT_NEAR(stored.solve({.smoothing = 0}).surface.height(10, -20), bicubic(10, -20).real(),
              1e-7);
}

TEST(Plan, KeepsItsMaskAndRefusesANewGap) {
  Samples samples = on_grid(bicubic, 12, 12);
  samples.dzdx[3] = kMissing;
  const Plan plan(samples.view(), plain(4, 4));
  EXPECT_LT(samples.rms_error(plan.fit(samples.dzdx, samples.dzdy).surface), 1e-9);
  samples.dzdy[9] = kMissing;
  EXPECT_ERROR(plan.fit(samples.dzdx, samples.dzdy), "sample 9");
  EXPECT_ERROR(Plan(samples.view(), {.robust = true}), "robust");
}

}  // namespace
}  // namespace sagfit::test
