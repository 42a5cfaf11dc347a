// What `run` and `simulate` both do around their sweep.
#pragma once

#include <string>

#include "console.hpp"
#include "ddesem/detail/cli/command_line.hpp"
#include "stopper.hpp"

namespace ddesem {

/// Collective. Refuses an output that is the run file, and prints the warnings.
void begin_job(const CommandLine& line, const RunFile& run, Console& console);

RunObserver observer_for(const Study& study, Console& console, Stopper& stopper);

/// Collective. Only a job that `has_worked`, as rank 0 knows, could have used them.
void warn_of_unused_petsc_options(const CommandLine& line, bool has_worked, Console& console);

/// " in 4.2 s on 2 ranks", and the end of the line.
std::string effort_text(double seconds);

}  // namespace ddesem
