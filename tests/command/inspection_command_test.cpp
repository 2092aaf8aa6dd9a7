#include <array>
#include "command.hpp"
#include "io/report/sample_density.hpp"
#include "sagfit/io.hpp"

namespace sagfit::test {
namespace {

using testing::AllOf;

class Inspecting : public Command {
 protected:
  int with_parts(const std::string& line) {
    return run("P=$D/inspection/parts; N=$D/inspection/drawing.toml\n" + line);
  }
};

TEST_F(Inspecting, OneCommandGoesFromAFolderToVerdicts) {
  const std::string flags =
      " --nominal $N --align --remove sphere --band 5,1.2 --tolerance pv=500nm,band=10nm "
      "--tolerance radius=0.1%";
  EXPECT_EQ(with_parts("sagfit fit $P -o out --report" + flags), 3) << err();
  EXPECT_THAT(out(), AllOf(HasSubstr("2 in tolerance, 3 out"), HasSubstr("(pv is out)"),
                           HasSubstr("(band is out)"), HasSubstr("(radius is out)")));
  EXPECT_THAT(contents(path("out/summary.csv")),
              AllOf(HasSubstr(",error,verdict,"), HasSubstr(",fail,band,")));
  EXPECT_THAT(contents(path("out/index.html")),
              AllOf(HasSubstr("Out of tolerance: 3"), HasSubstr("data:image/png")));
  EXPECT_THAT(contents(path("out/SN003.sag.html")),
              AllOf(HasSubstr(">FAIL<"), HasSubstr("radius 26 mm, conic -0.8, A4 2e-06")));

  // What is finished is judged again, without a new fit.
  EXPECT_EQ(
      with_parts(
          "sagfit fit $P -o out --nominal $N --align --remove sphere --tolerance pv=2um --json"),
      0);
  EXPECT_THAT(out(), AllOf(HasSubstr(R"("status":"skipped")"), HasSubstr(R"("verdict":"pass")"),
                           Not(HasSubstr("fitted\""))));

  EXPECT_EQ(with_parts("sagfit analyze out --summary all.csv" + flags), 3);
  EXPECT_NEAR(column(contents(path("all.csv")), 9).back(), 0.04, 2e-4);
  EXPECT_NEAR(column(contents(path("all.csv")), 10).front(), 0.05, 1e-3);
  write("out/broken.sag.h5", "no surface");
  EXPECT_EQ(with_parts("sagfit analyze out --json" + flags), 1);
  EXPECT_THAT(out(), AllOf(HasSubstr(R"("error":)"), HasSubstr(R"("verdict":"fail")")));
}

TEST_F(Inspecting, ANominalFileMayPlaceItsSurface) {
  write("moved.toml",
        "unit = 'um'\n[[surface]]\nradius = 26003\nconic = -0.8\nasphere = [2e-15]\nposition = "
        "[50, -20, 7]\n");
  ASSERT_EQ(
      with_parts(
          "sagfit fit $P/SN001.csv -o s.h5 >&2; sagfit analyze s.h5 --nominal moved.toml --json"),
      0);
  EXPECT_NEAR(json_number("pv"), 2e-4, 2e-5);
  EXPECT_ERROR(read_nominal(path("moved.toml")), "on the axis");
}

TEST_F(Inspecting, ExportsTheDepartureInEachGridFormat) {
  ASSERT_EQ(with_parts("sagfit fit $P/SN003.csv -o s.h5"), 0);
  for (const std::string name : {"e.dat", "e.csv", "e.h5", "e.sdf", "e.x3p"}) {
    ASSERT_EQ(
        with_parts("sagfit export s.h5 --nominal $N --align --remove sphere --grid 101 -o " + name),
        0)
        << err();
    const Reconstruction map = interpolate_file(path(name));
    const Vec2 centre = map.surface.domain().centre();
    const double mm = map.surface.domain().width() / 25;
    EXPECT_NEAR((map.surface.height(centre.x + 10 * mm, centre.y) -
                 map.surface.height(centre.x, centre.y + 10 * mm)) /
                    mm,
                2 * 7e-4 * 0.64, 1.5e-5)
        << name;
  }
  EXPECT_EQ(
      with_parts("sagfit export s.h5 --nominal $N --clear-aperture 24 --thickness 3 -o e.step"), 1);
  EXPECT_EQ(with_parts("sagfit export s.h5 --clear-aperture 24 --thickness=-1mm -o e.step"), 1);
  EXPECT_THAT(err(), HasSubstr("would cut a flat back"));
}

TEST_F(Inspecting, ARoundLensIsValidOverItsWholeCircle) {
  // No sample lies on an axis, so the domain falls short of the circle too.
  const Truth lens = [](Complex x, Complex y) { return conic(x, y, -20, -2); };
  save_surface(fit(on_grid(lens, 20, 20, {-5, 5, -5, 5}, 5).view()), path("s.h5"));
  ASSERT_EQ(run("sagfit export s.h5 --clear-aperture 10mm -o l.dat"), 0);
  EXPECT_THAT(err(), IsEmpty());
  const Reconstruction read = interpolate_file(path("l.dat"));
  const Samples rim = in_ring(lens, 300, 4.99, 5);
  for (size_t i = 0; i < rim.size(); ++i)
    ASSERT_TRUE(read.aperture.contains(rim.x[i], rim.y[i])) << i;
  EXPECT_LT(rim.rms_error(read.surface), 5e-6);
  EXPECT_FALSE(read.aperture.contains(4.5, 4.5));
  EXPECT_EQ(run("sagfit export s.h5 --clear-aperture 12 -o l.dat"), 1);
  EXPECT_THAT(err(), HasSubstr("beyond the surface"));
  ASSERT_EQ(run("sagfit fit $D/annular_mirror/slopes.csv --pin=-60,0 -o m.h5; sagfit export m.h5 "
                "--clear-aperture 190 -o m.dat"),
            0);
  EXPECT_THAT(err(), HasSubstr("[aperture_not_covered]"));
}

TEST_F(Inspecting, TextIsForPeople) {
  save_surface(
      fit(on_grid([](Complex x, Complex y) { return 1e-7 * x * y; }, 30, 30).noisy(1e-7).view()),
      path("flat.h5"));
  ASSERT_EQ(run("sagfit analyze flat.h5 --remove tilt --psd psd.csv"), 0);
  EXPECT_THAT(out(), AllOf(testing::ContainsRegex("PV +12[45][.0-9]* nm"), HasSubstr(" urad"),
                           HasSubstr("flat,"), Not(HasSubstr("conic"))));
  EXPECT_THAT(contents(path("psd.csv")), testing::StartsWith("frequency [1/mm],psd [mm^4]\n"));
  EXPECT_EQ(run("sagfit analyse flat.h5"), 2);
  EXPECT_THAT(err(), HasSubstr("did you mean `sagfit analyze`"));
  for (const char* flags : {"--tolerance pv", "--tolerance size=1", "--tolerance pv=1kg",
                            "--tolerance pv=1,pv=2", "--tolerance band=1", "--tolerance radius=1",
                            "--tolerance slope=-1urad", "--band 1,2", "--band 1"})
    EXPECT_EQ(run(std::string("sagfit analyze flat.h5 ") + flags), 2) << flags;
  ASSERT_EQ(run("sagfit report flat.h5 -o r.html --name '<i>' --tolerance slope=1arcsec"), 0);
  EXPECT_THAT(contents(path("r.html")),
              AllOf(HasSubstr("&lt;i&gt;"), Not(HasSubstr("<i>")), HasSubstr(">PASS<")));
}

TEST(Coverage, IsEvenOnAnEvenGridAndStillShowsAThinPatch) {
  const auto density = [](const Samples& samples, double u, double v) {
    const Reconstruction result = fit(samples.view(), plain(6, 6));
    const Values bins = detail::sample_density(result);
    const auto columns = static_cast<size_t>(result.residuals.columns),
               rows = bins.size() / columns;
    return bins[static_cast<size_t>(v * static_cast<double>(rows)) * columns +
                static_cast<size_t>(u * static_cast<double>(columns))];
  };
  const Samples even = on_grid(freeform, 51, 51, kSquare, 25.001);
  for (double u = 0.2; u < 0.8; u += 0.03)
    EXPECT_EQ(density(even, u, 0.4), density(even, 0.5, 0.5)) << u;
  Samples uneven = scattered(freeform, 4000);
  const Samples more = scattered(freeform, 6000, {-25, 0, -25, 25}, 2);
  for (size_t i = 0; i < more.size(); ++i) uneven.add(freeform, more.x[i], more.y[i]);
  EXPECT_NEAR(density(uneven, 0.25, 0.5) / density(uneven, 0.75, 0.5), 4, 1.5);
}

TEST_F(Inspecting, ASavedSurfaceHasTheBandOfItsFit) {
  ASSERT_EQ(with_parts("sagfit fit $P/SN001.csv -o s.h5 --nominal $N --align --band 5,1.2 --json"),
            0);
  const double bar = json_number("slope_rms_error_bar");
  ASSERT_EQ(with_parts("sagfit analyze s.h5 --nominal $N --align --band 5,1.2 --json"), 0);
  EXPECT_EQ(json_number("slope_rms_error_bar"), bar);
}

TEST_F(Inspecting, FringesDoNotTurnTheSlopesIntoWaves) {
  EXPECT_EQ(
      with_parts(
          "sagfit fit $P/SN001.csv -o s.h5 --nominal $N --align --on-part --clear-aperture 18x12mm "
          "--wavelength 546nm --tolerance irregularity=1fr,decentre=0.1mm,tilt=5arcmin"),
      0)
      << out() << err();
  EXPECT_THAT(out(), AllOf(HasSubstr("against 273 nm"), HasSubstr("against 1.454 mrad")));
}

TEST_F(Inspecting, ACloseCallIsNotPlainGreen) {
  const std::string report = "sagfit report s.h5 -o s.html --nominal $N --align --remove sphere ";
  ASSERT_EQ(
      with_parts("sagfit fit $P/SN001.csv -o s.h5 --nominal $N --align --remove sphere --json"), 0);
  const std::string limit = "--tolerance pv=" + std::to_string(1.001e6 * json_number("pv")) + "nm";
  EXPECT_EQ(with_parts(report + limit), 0);
  EXPECT_THAT(contents(path("s.html")),
              AllOf(HasSubstr("Too close to call"), Not(HasSubstr("\"verdict pass\""))));
  EXPECT_EQ(with_parts(report + limit + " --guard-band"), 3);
  EXPECT_THAT(out(), HasSubstr("UNDECIDED"));
}

TEST_F(Inspecting, FlagsSystemFilesAndLensFilesGiveTheSameShapes) {
  ASSERT_EQ(with_parts("sagfit fit $P/SN001.csv -o s.h5"), 0);
  for (const auto& [flags, keys, lens] : std::vector<std::array<std::string, 3>>{
           {"--radius 27 --conic -1 --radius-y 25 --conic-y -0.5",
            "radius = 27\nconic = -1\nradius_y = 25\nconic_y = -0.5",
            "BICONICX\nCURV 0.04\nCONI -0.5\nPARM 1 27\nPARM 2 -1"},
           {"--radius 27 --radius-y 25 --toroid", "radius = 27\nradius_y = 25\ntoroid = true",
            "TOROIDAL\nCURV 0.04\nPARM 1 27"},
           {"--radius 25 --q-bfs 0.1,0.02 --q-radius 13",
            "radius = 25\nq_bfs = [0.1, 0.02]\nq_radius = 13",
            "QED_TYPE\nCURV 0.04\nXDAT 1 0\nXDAT 2 2\nXDAT 3 13\nXDAT 4 0.1\nXDAT 5 0.02"},
           {"--ellipse 0.3m,80mm,300mrad", "ellipse = [300, 80, 0.3]", ""}}) {
    ASSERT_EQ(run("sagfit analyze s.h5 --json " + flags), 0) << err();
    const double pv = json_number("pv");
    write("n.toml", "[[surface]]\n" + keys);
    write("n.zmx", "MODE SEQ\nSURF 1\nTYPE " + lens + "\n");
    for (const std::string file : {"n.toml", lens.empty() ? "n.toml" : "n.zmx"}) {
      ASSERT_EQ(run("sagfit analyze s.h5 --json --nominal " + file), 0) << err();
      EXPECT_NEAR(json_number("pv"), pv, 1e-12) << flags << file;
    }
  }
}

}  // namespace
}  // namespace sagfit::test
