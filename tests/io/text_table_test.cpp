#include "io/text/strings.hpp"
#include "sagfit/io.hpp"
#include "scratch.hpp"

namespace sagfit::test {
namespace {

using detail::replace_all;
using std::string;

const string kRows = "1,2,0.5,-0.25\n3,4.5,0.001,2\n-5,6,0,1.5\n";
const string kHeader = "x,y,dzdx,dzdy\n";

string utf16(const string& text, bool is_big) {
  string bytes;
  for (const char32_t code : detail::decode(text)) {
    for (const int shift : {is_big ? 8 : 0, is_big ? 0 : 8})
      bytes.push_back(static_cast<char>(code >> shift));
  }
  return bytes;
}

class TextTable : public Scratch {
 protected:
  SlopeData read(const string& text, const ReadOptions& options = {}) const {
    return read_slopes(write("table.csv", text), options);
  }

  void expect_usual_rows(const string& text, const ReadOptions& options = {}) const {
    SCOPED_TRACE(text);
    SlopeData data;
    ASSERT_EQ(error_of([&] { data = read(text, options); }), "no error");
    EXPECT_THAT(data.x, ElementsAre(1, 3, -5));
    EXPECT_THAT(data.y, ElementsAre(2, 4.5, 6));
    EXPECT_THAT(data.dzdx, ElementsAre(0.5, 0.001, 0));
    EXPECT_THAT(data.dzdy, ElementsAre(-0.25, 2, 1.5));
  }
};

TEST_F(TextTable, RefusesAnInfiniteValueUnlessItIsMasked) {
  const string masked = "x,y,dzdx,dzdy,mask\n1,2,inf,0,0\n3,4,0.5,1,1\n";
  EXPECT_EQ(read(masked).dzdx.back(), 0.5);
  EXPECT_THAT(error_of([&] { read(masked + "5,6,-inf,1,1\n"); }),
              HasSubstr("line 4: dzdx is infinite"));
}

TEST_F(TextTable, ReadsEverySeparatorDecimalMarkAndLineEnd) {
  for (const string& header : {kHeader, "# " + kHeader, string()}) {
    for (const char* separator : {",", ", ", ";", " ; ", "\t", " ", "   "}) {
      for (const char* end : {"\n", "\r\n", "\r"}) {
        const string text = replace_all(replace_all(header + kRows, ",", separator), "\n", end);
        expect_usual_rows(text);
        if (separator[0] != ',') expect_usual_rows(replace_all(text, ".", ","));
      }
    }
  }
}

TEST_F(TextTable, ReadsEveryEncoding) {
  const string text = "x (µm),y (µm),dzdx,dzdy\n" + kRows;
  for (const string& bytes :
       {text, "\uFEFF" + text, utf16("\uFEFF" + text, false), utf16("\uFEFF" + text, true),
        utf16(text, false), replace_all(text, "µ", "\xB5")}) {
    expect_usual_rows(bytes);
    EXPECT_EQ(read(bytes).unit, "um");
  }
}

TEST_F(TextTable, ReadsWhatPeopleAddToATable) {
  for (
      const string& text : std::vector<string>{
          "Lens 7, side A\nPoints,3\nPitch,0.1,0.1\n\n" + kHeader + ",,,\n" + kRows + "\n\n# end\n",
          "# measured on bench two\n3\n" + kRows, replace_all(kHeader + kRows, "\n", ",\n"),
          "X,Y,dZ/dX,dZ/dY\n" + kRows.substr(0, kRows.size() - 1),
          "x,y,p,q\n[mm],[mm],-,-\n" + kRows,
          "X [mm]  Y [mm]  Slope X  Slope Y\n" + replace_all(kRows, ",", "  "),
          "x y Slope X Slope Y\n" + replace_all(kRows, ",", " "),
          "X Position Y Position X Slope Y Slope\n" + replace_all(kRows, ",", " "),
          "note,sy,y,z,sx,x\n\"a, "
          "\"\"b\"\"\",-0.25,2,9,0.5,1\n\"two\nlines\",2,4.5,9,0.001,3\n,1.5,6,9,0,-5\n",
          "x,y,sx,sy,valid\n" + replace_all(kRows, "\n", ",True\n"),
          "\"x\" \"y\" \"sx\" \"sy\"\n\"1\" 1 2 0.5 -0.25\n\"2\" 3 4.5 0.001 2\n\"3\" -5 6 0 1.5\n",
          "x,y,dzdx,dzdy,remark\n1,2,0.5,-0.25\n3,4.5,0.001,2,dust\n-5,6,0,1.5\n",
          kHeader + "\"1\",\"2\",\"0,5\",\"-0,25\"\n3,\"4,5\",\"0,001\",2\n-5,6,0,\"1,5\"\n",
          kHeader + "+1.,2,5.0D-01,−.25\n" + kHeader + "3,4.5,1.0-003,2 # checked\n-5,6,0,1.5\n"}) {
    expect_usual_rows(text);
  }
}

TEST_F(TextTable, KeepsASampleWithOneSlope) {
  for (const char* missing : {"", "NaN", "-nan", "NA", "#N/A", "null", "1.#QNAN"}) {
    const SlopeData data = read(kHeader + kRows + "7,8," + missing + ",9\n");
    EXPECT_TRUE(std::isnan(data.dzdx.at(3))) << missing;
    EXPECT_EQ(data.dzdy.at(3), 9);
  }
  EXPECT_TRUE(std::isnan(read(kHeader + "1,2,-9999,3\n", {.no_data = -9999}).dzdx[0]));
}

TEST_F(TextTable, AppliesUnits) {
  EXPECT_DOUBLE_EQ(read("x,y,sx (urad),sy_mrad\n" + kRows).dzdx[0], 0.5e-6);
  EXPECT_DOUBLE_EQ(read("x,y,sx (urad),sy_mrad\n" + kRows).dzdy[1], 2e-3);
  EXPECT_DOUBLE_EQ(read("x,y,sx,sy\nm,m,deg,deg\n0,0,45,0\n").dzdx[0], 1);
  EXPECT_DOUBLE_EQ(read("x [mm],y [cm],sx,sy\n" + kRows).y[0], 20);
  EXPECT_DOUBLE_EQ(read(kRows, {.slope_unit = "arcsec"}).dzdy[1],
                   std::tan(2 * std::numbers::pi / 648000));
  EXPECT_EQ(read("# units: m\n" + kHeader + kRows).unit, "m");
  const SlopeData stated = read("x [m],y [m],sx,sy\n" + kRows, {.unit = "mm"});
  EXPECT_EQ(stated.unit, "m");
  EXPECT_THAT(codes(stated.warnings), ElementsAre("option_ignored"));
  EXPECT_ERROR(read("x,y,sx [urad],sy [urad]\nmm,mm,mrad,mrad\n" + kRows), "in the row below");
  EXPECT_ERROR(read("x,y,sx [V],sy [V]\n" + kRows), "--slope-unit");
  EXPECT_ERROR(read("x [px],y [px],sx,sy\n" + kRows), "--pitch");
}

TEST_F(TextTable, AUnitInATitleIsAppliedOrNamed) {
  for (const string& top :
       {"# slopes in mrad\n" + kHeader, "Units: mm, mrad\n" + kHeader,
        "mm,mm,mrad,mrad\n" + kHeader, kHeader + "# slope unit: mrad\n",
        string("# Slope X [mrad]\n"), string("# columns: x[mm] y[mm] sx[mrad] sy[mrad]\n"),
        string("# Column 1: x\n# Column 2: y\n# Column 3: sx (mrad)\n# Column 4: sy (mrad)\n")}) {
    EXPECT_DOUBLE_EQ(read(top + kRows).dzdy[1], 2e-3) << top;
  }
  EXPECT_THAT(codes(read("# raw slopes of lens 7, urad\n" + kHeader + kRows).warnings),
              ElementsAre("unit_unclear"));
  EXPECT_THAT(codes(read(kHeader + kRows + "0,0,-9999,-9999\n").warnings),
              ElementsAre("implausible_slopes"));
  EXPECT_THAT(codes(read("-1 -1 0 0\n-1 1 0 0\n1 -1 0 0\n1 1 0 0\n0 0 1 1\n").warnings),
              ElementsAre("zero_filled"));
}

TEST_F(TextTable, ReadsWeightsNormalsAndRays) {
  EXPECT_THAT(read("x,y,sx,sy,sigma\n0,0,0,0,0.5\n").wy, ElementsAre(4));
  EXPECT_THAT(read("x,y,nx,ny,nz\n0,0,-1,2,4\n").dzdy, ElementsAre(-0.5));
  const std::string rim = "x,y,nx,ny,nz\n1,0,1,0,0\n";
  const SlopeData dome = read(rim + "0,0,0,0,1\n0,.6,0,.6,.8\n.6,0,.6,0,.8\n0,-.6,0,-.6,.8\n");
  EXPECT_THAT(codes(dome.warnings), ElementsAre("grazing_skipped"));
  EXPECT_TRUE(std::isnan(dome.dzdx[0]));
  EXPECT_ERROR(read(rim + "0,0,0,0,1\n"), "line 2: the normal is grazing");
  const string rays = "x,y,l_in,m_in,n_in,l_out,m_out,n_out\n0,0,0,0,1,1,0,0\n";
  EXPECT_DOUBLE_EQ(read(rays, {.interface = Interface{.mirror = true}}).dzdx[0], 1);
  EXPECT_ERROR(read(rays), "--index");
  EXPECT_ERROR(read(rays, {.interface = Interface{1.5, 1}}), "line 2");
  EXPECT_ERROR(read("x,y,sx,sy,w\n\n0,0,0,0,1\n# c\n0,0,0,0,-1\n"), "line 5: the weight -1");
}

TEST_F(TextTable, ADamagedRowIsAnErrorWithItsLine) {
  string many;
  for (int k = 0; k < 100; ++k) many += kRows;
  for (const char* row : {"7,8,9", "7,8,9,1,2", "7,8,9x,1", "7,8,1.2.3,1", "7,8,inf,1",
                          "####,8,9,1", "Total", "7,8,\"9,5\",1"}) {
    for (const string& before : {kHeader + kRows, kHeader + many, many}) {
      const auto line = std::count(before.begin(), before.end(), '\n') + 1;
      string text = before;
      EXPECT_ERROR(read(text.append(row).append("\n").append(kRows)),
                   "table.csv: line " + std::to_string(line) + ":")
          << row;
    }
  }
  EXPECT_ERROR(read("1,2,oops,4\n" + kRows), "line 1");
  EXPECT_ERROR(read(kHeader + "a,b,c,d\n" + kRows), "line 2");
}

TEST_F(TextTable, AmbiguousColumnsAreListed) {
  EXPECT_ERROR(read("a,b,c,d\n" + kRows), "'a', 'b', 'c', 'd'; say which with --columns");
  EXPECT_ERROR(read("x,y,sx,dzdx,sy\n1,2,3,4,5\n"), "both 'sx' and 'dzdx'");
  EXPECT_ERROR(read("1,2,3,4,5\n"), "5 columns with no header");
  expect_usual_rows("a,b,c,d\n" + kRows,
                    {.columns = {{"x", "a"}, {"y", "B"}, {"dzdx", "3"}, {"dzdy", "d"}}});
  expect_usual_rows("x,y,dzdy,dzdx\n" + kRows, {.columns = {{"dzdx", "dzdy"}, {"dzdy", "dzdx"}}});
}

TEST_F(TextTable, SaysWhatAFileIsAndRefusesPastTheLimits) {
  EXPECT_ERROR(read(""), "empty");
  EXPECT_ERROR(read(kHeader), "no rows");
  EXPECT_ERROR(read("\x89PNG\r\n"), "a PNG picture");
  EXPECT_ERROR(read("5 5 1 1 0 0 0\n0 0 0 0 0\n"), "Zemax grid sag");
  EXPECT_ERROR(read(kHeader + string(5 << 20, '1')), "line 2 is longer than the limit");
}

TEST_F(TextTable, ADabamDescriptionOverrulesTheHeader) {
  write("scan.txt",
        R"({"FILE_FORMAT": 1, "FILE_HEADER_LINES": 2, "X1_FACTOR": 1, "Y1_FACTOR": -1e-3})");
  const ProfileData data =
      read_profile(write("scan.dat", "12 7\nx(mm) Slope (urad) Fit\n0 1 9\n0.5 2 9\n"));
  EXPECT_THAT(data.x, ElementsAre(0, 500));
  EXPECT_THAT(data.dzdx, ElementsAre(-1e-3, -2e-3));
  const ProfileData bare =
      read_profile(write("bare.dat", "#x-position [mm]; y-slope [urad]\n0\t1\n1\t2\n"));
  EXPECT_THAT(bare.dzdx, ElementsAre(1e-6, 2e-6));
}

}  // namespace
}  // namespace sagfit::test
