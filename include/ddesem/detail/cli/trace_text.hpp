// The words in which the progress describes a family that is being traced.
#pragma once

#include <string>

#include "ddesem/detail/run/run.hpp"

namespace ddesem {

/// Such as "following the branch at tau = 1.5, period 4.2, from the Hopf point at tau = 0.47".
/// `parameter` is the name of the continued one.
std::string trace_text(const TraceStatus& status, const std::string& parameter);

/// The whole line for a terminal, in fewer words and digits: at most 79 characters. `progress` has
/// a `trace`.
std::string short_trace_line(const Progress& progress, const std::string& parameter);

}  // namespace ddesem
