#pragma once

#include <rapidcheck.h>

#include <cstdlib>
#include <sstream>

#include "io/text/strings.hpp"
#include "support.hpp"

namespace sagfit::test {

/// Tries a property on `cases` generated cases, the same ones in every run. To search further, set
/// SAGFIT_SEED, and SAGFIT_EFFORT to a factor on the number of cases.
inline void check_property(int cases, const std::function<void()>& property) {
  const auto setting = [](const char* name) {
    const char* text = std::getenv(name);
    return text == nullptr ? 1 : std::stoi(text);
  };
  rc::detail::TestParams params;
  params.seed = static_cast<std::uint64_t>(setting("SAGFIT_SEED"));
  params.maxSuccess = cases * setting("SAGFIT_EFFORT");
  const rc::detail::TestResult result =
      rc::detail::checkTestable([&] { property(); }, rc::detail::TestMetadata(), params);
  std::ostringstream message;
  rc::detail::printResultMessage(result, message);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>())
      << detail::replace_all(detail::replace_all(message.str(), ":\n", ": "), "\n\n", "; ");
}

/// From `least` to `most`, evenly from the first case on. A failure shrinks towards `least`.
inline int draw(const std::string& name, int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1)).as(name);
}

inline bool draw_flag(const std::string& name) {
  return draw(name, 0, 1) == 1;
}

template <class Value>
Value draw_one(const std::string& name, const std::vector<Value>& choices) {
  return choices[static_cast<size_t>(draw(name, 0, static_cast<int>(choices.size()) - 1))];
}

inline std::uint64_t draw_seed(const std::string& name) {
  return *rc::gen::noShrink(rc::gen::resize(rc::kNominalSize, rc::gen::inRange(0, 1 << 20)))
              .as(name);
}

}  // namespace sagfit::test
