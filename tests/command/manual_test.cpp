// The worked examples of the manual, run as they are printed.

#include "command.hpp"

namespace sagfit::test {
namespace {

class Manual : public Command, public testing::WithParamInterface<const char*> {};

// A line may end in "# exit status N". A block of text holds lines that the commands print, but for
// their figures, which may differ in the last digit. The page must name each warning that they
// draw.
TEST_P(Manual, TheCommandsOfAPageRunAndPrintWhatItShows) {
  const std::string whole = contents(SOURCE_DIR "/docs/" + std::string(GetParam()));
  std::istringstream page(whole);
  const auto without_figures = [](std::string text) {
    std::erase_if(text, [](char c) {
      return std::string_view("0123456789.-+e ").find(c) != std::string_view::npos;
    });
    return text;
  };
  std::string script = "ln -s $D datasets\n", block;
  std::vector<std::string> shown;
  for (std::string line; std::getline(page, line);) {
    if (line.starts_with("```")) {
      block = line.substr(3);
    } else if (block == "text") {
      shown.push_back(line);
    } else if (block == "sh") {
      const size_t note = line.find("# exit status ");
      script += line +
                "\n[ $? = " + (note == std::string::npos ? "0" : line.substr(line.size() - 1)) +
                " ] || exit 1\n";
    }
  }
  ASSERT_EQ(run(script), 0) << err();
  std::istringstream warnings(err());
  for (std::string line; std::getline(warnings, line);) {
    const size_t code = line.rfind('[') + 1;
    EXPECT_THAT(whole, HasSubstr('`' + line.substr(code, line.size() - code - 1) + '`')) << line;
  }
  ASSERT_THAT(shown, Not(IsEmpty()));
  for (const std::string& line : shown)
    EXPECT_THAT(without_figures(out()), HasSubstr(without_figures(line))) << line;
}

INSTANTIATE_TEST_SUITE_P(Jobs, Manual,
                         testing::Values("fit.md", "measure.md", "design.md", "inspect.md",
                                         "stitch.md", "pieces.md"));

}  // namespace
}  // namespace sagfit::test
