#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "sagfit/analysis.hpp"
#include "sagfit/fit.hpp"
#include "sagfit/io/inspection.hpp"

namespace sagfit::command {

/// Keeps its keys in the order given. What is not finite is written as null.
using Json = nlohmann::ordered_json;

/// On one line, with its end. Text that is not UTF-8 gets replacement characters.
std::string to_line(const Json& value);
std::string describe(const ReadAs& read_as);
Json json_of(const ReadAs& read_as);
Json json_of(const std::vector<Warning>& warnings);

/// The key figures of a surface and its fit, a line each.
std::string describe(const Reconstruction& result);
Json describe_as_json(const Reconstruction& result);
Json describe_as_json(FitSummary summary, const std::string& unit);

/// The figures of a departure, its checks and any verdict, a line each.
std::string describe(const Analysis& analysis);

/// The checks that fail or are near their limits, in brackets after a blank; or nothing.
std::string exceptions_text(const Analysis& analysis);

class Verdicts {
 public:
  void add(const std::optional<Analysis>& analysis);
  /// A line with their counts, if there are any.
  std::string text() const;
  /// The command's exit status.
  int status() const { return failed_ + undecided_ > 0 ? 3 : 0; }

 private:
  std::size_t passed_ = 0, failed_ = 0, undecided_ = 0;
};

}  // namespace sagfit::command
