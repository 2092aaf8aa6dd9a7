#pragma once

#include <memory>

#include "flags.hpp"

namespace sagfit::command {

std::unique_ptr<Command> fit_command();
std::unique_ptr<Command> measure_command();
std::unique_ptr<Command> eval_command();
std::unique_ptr<Command> info_command();
std::unique_ptr<Command> interpolate_command();
std::unique_ptr<Command> curve_command();
std::unique_ptr<Command> profile_command();
std::unique_ptr<Command> design_command();
std::unique_ptr<Command> trace_command();
std::unique_ptr<Command> analyze_command();
std::unique_ptr<Command> export_command();
std::unique_ptr<Command> report_command();

}  // namespace sagfit::command
