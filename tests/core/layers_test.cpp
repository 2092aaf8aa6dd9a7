// The layers of docs/architecture.md, read from the includes.

#include <set>

#include "scratch.hpp"

namespace sagfit::test {
namespace {

// The headers under src/ that a folder's own files include.
std::set<std::string> private_includes(const fs::path& folder) {
  std::set<std::string> found;
  for (const fs::directory_entry& entry : fs::directory_iterator(SOURCE_DIR / folder)) {
    std::ifstream file(entry.path());
    for (std::string line; entry.is_regular_file() && std::getline(file, line);) {
      if (!line.starts_with("#include \"")) continue;
      const std::string name = line.substr(10, line.rfind('"') - 10);
      if (fs::exists(SOURCE_DIR / fs::path("src") / name)) found.insert(name);
    }
  }
  return found;
}

TEST(Layers, AFolderUsesOnlyThoseAboveItInTheManual) {
  std::istringstream manual(contents(SOURCE_DIR "/docs/architecture.md"));
  std::set<fs::path> above;
  for (std::string line; std::getline(manual, line);) {
    if (!line.starts_with("| src/")) continue;
    const fs::path folder = line.substr(2, line.find(' ', 2) - 2);
    above.insert(folder);
    for (const std::string& name : private_includes(folder)) {
      const fs::path home =
          name.starts_with("io/") ? "src/io" : ("src" / fs::path(name)).parent_path();
      EXPECT_TRUE(above.contains(home)) << folder << " includes " << name;
    }
  }
  for (const fs::directory_entry& entry : fs::directory_iterator(SOURCE_DIR "/src/fit")) {
    EXPECT_TRUE(!entry.is_directory() || above.contains("src/fit" / entry.path().filename()))
        << entry;
  }
}

TEST(Layers, TheCommandNeedsAtMostThreePrivateHeaders) {
  EXPECT_THAT(private_includes("apps/command"), testing::SizeIs(testing::Le(3)));
}

}  // namespace
}  // namespace sagfit::test
