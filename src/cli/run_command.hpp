// `ddesem run`, and the start and end of MPI for it and for `ddesem simulate`.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "console.hpp"
#include "ddesem/detail/cli/command_line.hpp"

namespace ddesem {

/// Returns what `step` does, or prints what it throws and returns the exit status for that.
int report_errors(Console& console, const std::function<int()>& step);

/// Starts and ends MPI, and returns the exit status on rank 0 and 0 on the others. `words` gave
/// `line`.
int run_command(const CommandLine& line, const std::vector<std::string>& words,
                const std::shared_ptr<const Model>& model);

}  // namespace ddesem
