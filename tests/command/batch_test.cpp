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

TEST_F(Batch, TheSummaryAndTheIndexKeepEarlierRuns) {
  EXPECT_EQ(run("sagfit fit a -o out --report --remove sphere --tolerance pv=1nm"), 3);
  EXPECT_EQ(run("cd b; sagfit fit . -o ../out --remove sphere --tolerance rms=1mm"), 0) << err();
  const std::string table = contents(path("out/summary.csv")),
                    page = contents(path("out/index.html"));
  EXPECT_THAT(table, testing::AllOf(HasSubstr("a/lens.csv,out/lens.sag.h5,earlier,"),
                                    HasSubstr(",fail,pv,"), HasSubstr("b_lens.sag.h5,fitted,"),
                                    HasSubstr(",pv_limit,pv_error_bar")));
  EXPECT_THAT(page, testing::AllOf(HasSubstr("In tolerance: 1. Out of tolerance: 1"),
                                   HasSubstr(", limit 1 nm"), HasSubstr(", limit 1 mm")));
  EXPECT_THAT(contents(path("out/lens.sag.html")), Not(HasSubstr("\xEF\xBF\xBD")));
  EXPECT_EQ(run("sagfit fit b/lens.csv -o out/lens.sag.h5; sagfit fit b -o out"), 0);
  EXPECT_THAT(contents(path("out/summary.csv")), HasSubstr("out/lens.sag.h5,stale,"));
  EXPECT_EQ(run("rm out/lens.sag.*; sagfit fit b -o out"), 0);
  EXPECT_EQ(std::ranges::count(contents(path("out/summary.csv")), '\n'), 2);
}

TEST_F(Batch, AnOutputWhoseInputHasChangedDoesNotPass) {
  const std::string drawing = " --remove sphere --tolerance pv=0.5mm";
  ASSERT_EQ(run("sagfit fit a -o out --report" + drawing + " && sagfit fit a/lens.csv -o mine.h5"),
            0)
      << err();
  EXPECT_THAT(contents(path("out/lens.sag.html")), HasSubstr(">PASS<"));
  EXPECT_EQ(run("printf 1,2 >> a/lens.csv; sagfit analyze out --json" + drawing), 3);
  EXPECT_THAT(out(), HasSubstr(R"("undecided":["input_changed"])"));
  EXPECT_EQ(run("sagfit analyze mine.h5" + drawing), 0);
  EXPECT_EQ(run("sagfit fit b -o out"), 0);
  EXPECT_THAT(contents(path("out/summary.csv")),
              testing::AllOf(HasSubstr(",stale,"), Not(HasSubstr(",pass,"))));
  EXPECT_EQ(run("sagfit fit a -o out" + drawing), 1);
  EXPECT_THAT(err(), HasSubstr("is from an earlier run"));
  EXPECT_THAT(contents(path("out/lens.sag.html")),
              testing::AllOf(HasSubstr("OUT OF DATE"), Not(HasSubstr(">PASS<"))));
}

TEST_F(Batch, PinsAndDomainsMayCarryUnits) {
  ASSERT_EQ(run("sagfit fit a -o out --pin 1000um,2,50um --domain=-0.5cm,5,-4,0.4cm"), 0) << err();
  const Surface surface = load_surface(path("out/lens.sag.h5")).surface;
  EXPECT_NEAR(surface.height(1, 2), 0.05, 1e-12);
  EXPECT_NEAR(surface.domain().width() * surface.domain().height(), 80, 1e-12);
  ASSERT_EQ(run("sagfit fit a -o out --pin 1000um,2,50nm --domain=-0.5cm,5,-4,0.4cm"), 0);
  EXPECT_THAT(out(), HasSubstr("1 fitted"));
}

}  // namespace
}  // namespace sagfit::test
