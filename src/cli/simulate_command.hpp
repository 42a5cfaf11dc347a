// `ddesem simulate`.
#pragma once

#include <memory>

#include "console.hpp"
#include "ddesem/detail/cli/command_line.hpp"
#include "stopper.hpp"

namespace ddesem {

/// Collective, once MPI has been started. Returns the exit status on rank 0.
int simulate_and_report(const CommandLine& line, const std::shared_ptr<const Model>& model,
                        Console& console, Stopper& stopper, const Stopwatch& clock);

}  // namespace ddesem
