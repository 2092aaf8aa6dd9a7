#include "command.hpp"
#include "sagfit/io.hpp"

namespace sagfit::test {
namespace {

class Batch : public Command {
 protected:
  void SetUp() override {
    Command::SetUp();
    run("mkdir a b; cp $D/asphere/slopes.csv a/lens.csv; cp $D/annular_mirror/slopes.csv "
        "b/lens.csv");
  }
};

TEST_F(Batch, OneBadFileStopsNoOtherAndEqualNamesStayApart) {
  write("a/=bad <i>.csv", "x,y,dzdx,dzdy\n1,2,3\n");
  EXPECT_EQ(run("cd a; sagfit fit =* lens.csv ../b -o ../out --report --memory 0.001"), 1);
  EXPECT_EQ(load_surface(path("out/a_lens.sag.h5")).summary.samples, 1961);
  EXPECT_EQ(load_surface(path("out/b_lens.sag.h5")).summary.samples, 1500);
  EXPECT_THAT(contents(path("out/summary.csv")), HasSubstr("\n'=bad <i>.csv,,failed,"));
  EXPECT_THAT(contents(path("out/index.html")),
              testing::AllOf(HasSubstr("=bad &lt;i&gt;.csv"), HasSubstr("./b_lens.sag.html")));
  EXPECT_THAT(err(), Not(HasSubstr("\r")));
}

TEST_F(Batch, ARerunSkipsOnlyWhatIsFinishedWithTheSameInputAndOptions) {
  const auto expect_run = [&](const std::string& before, const std::string& flags,
                              const std::string& counts) {
    EXPECT_EQ(run(before + "\nsagfit fit a b -o a " + flags), 0) << err();
    EXPECT_THAT(out(), HasSubstr(counts)) << before << flags;
  };
  expect_run("", "", "2 fitted, 0 skipped");
  expect_run("touch a/lens.csv", "", "0 fitted, 2 skipped");
  expect_run("sed -i 5d b/lens.csv", "", "1 fitted, 1 skipped");
  expect_run("truncate -s 2000 a/a_lens.sag.h5", "", "1 fitted, 1 skipped");
  expect_run("", "--spans 5", "2 fitted");
  expect_run("", "--spans 5 --force", "2 fitted");
  expect_run("", "--spans 5 --even-noise", "2 fitted");
}

TEST_F(Batch, TheSummaryOfASavedSurfaceTellsOfUnevenNoise) {
  ASSERT_EQ(run("sagfit fit a -o out --even-noise --json"), 0) << err();
  EXPECT_THAT(out(), HasSubstr(R"("uneven_noise":null)"));
  Reconstruction result = load_surface(path("out/lens.sag.h5"));
  result.summary.uneven_noise = UnevenNoise{"dz/dx is worse", 2};
  save_surface(result, path("s.h5"));
  ASSERT_EQ(run("sagfit info s.h5"), 0);
  EXPECT_THAT(out(), testing::ContainsRegex("uneven noise +dz/dx is worse"));
}

TEST_F(Batch, SeparateRunsAndUsersFilesAreNotOverwritten) {
  write("out/summary.csv", "mine");
  ASSERT_EQ(run("sagfit fit a -o out && sagfit fit b -o out"), 0);
  EXPECT_EQ(load_surface(path("out/lens.sag.h5")).source, "a/lens.csv");
  EXPECT_EQ(load_surface(path("out/b_lens.sag.h5")).source, "b/lens.csv");
  EXPECT_EQ(contents(path("out/summary.csv")), "mine");
}

}  // namespace
}  // namespace sagfit::test
