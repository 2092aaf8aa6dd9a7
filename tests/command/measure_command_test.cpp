#include "command.hpp"

namespace sagfit::test {
namespace {

TEST_F(Command, MeasuresBothWorkedExamples) {
  for (const auto& [name, inputs] :
       {std::pair<std::string, std::string>{"hartmann",
                                            "$D/hartmann/system.toml $D/hartmann/spots.csv"},
        {"deflectometry", "$D/deflectometry/rays.csv --mirror --pin 0,0,0"}}) {
    ASSERT_EQ(run("sagfit measure " + inputs + " -o a.h5 --json --report --residuals r.csv"), 0)
        << err();
    EXPECT_THAT(err(), IsEmpty());
    const double left = json_number("landing_error_rms");
    EXPECT_THAT(contents(path("r.csv")), HasSubstr("spot_residual_y"));
    ASSERT_EQ(run("sagfit eval a.h5 --points $D/" + name + "/truth.csv"), 0);
    EXPECT_LT(
        largest_difference(column(out(), 2),
                           column(contents(SOURCE_DIR "/datasets/" + name + "/truth.csv"), 2)),
        3e-4);
    ASSERT_EQ(run("eval \"$(sagfit info a.h5 | sed -n 's/^ *to repeat *//p') --json\""), 0)
        << err();
    EXPECT_NEAR(json_number("landing_error_rms"), left, 0.02 * left);
  }
}

TEST_F(Command, MeasuresABatchAgainWhenTheSystemChanges) {
  const std::string batch = "sagfit measure s.toml in -o out/ --spans 12";
  ASSERT_EQ(run("mkdir in; cp $D/hartmann/spots.csv in; cp $D/hartmann/system.toml s.toml;" +
                batch + ";" + batch),
            0);
  EXPECT_THAT(out(), HasSubstr("0 fitted, 1 skipped"));
  ASSERT_EQ(run("sed -i 's/25]/25.1]/' s.toml;" + batch), 0);
  EXPECT_THAT(out(), HasSubstr("1 fitted, 0 skipped"));
}

TEST_F(Command, PointsToMeasureAndSaysWhatThatLacks) {
  for (const std::string table : {"hartmann/spots.csv", "deflectometry/rays.csv"}) {
    EXPECT_EQ(run("sagfit fit $D/" + table), 1);
    EXPECT_THAT(err(), HasSubstr("sagfit measure"));
  }
  EXPECT_EQ(run("sagfit measure $D/deflectometry/rays.csv --mirror"), 2);
  EXPECT_THAT(err(), HasSubstr("--pin"));
  EXPECT_EQ(run("sagfit measure $D/hartmann/system.toml $D/hartmann/spots.csv --flip-y"), 0);
  EXPECT_THAT(err(), HasSubstr("Negating spot_y"));
}

}  // namespace
}  // namespace sagfit::test
