#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "sagfit/fit.hpp"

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

}  // namespace sagfit::command
