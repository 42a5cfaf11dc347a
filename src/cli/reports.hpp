// The texts of `check` and of a run's summary, as whole lines. Their length is bounded.
#pragma once

#include <cstdint>
#include <string>

#include "ddesem/detail/run/run.hpp"

namespace ddesem {

/// The model as it was understood, the cases, and the memory and disk space that they need.
std::string check_report(const RunFile& run, const RunOptions& options);

/// The lines that follow it for a file with [simulation] times.
std::string simulation_check_report(const RunFile& run, const RunOptions& options);

/// Where the first few families start, and why others could not.
std::string start_report(const Study& study, const FamilySummary& families);

/// The branches' origins, bifurcations, endings and doubts.
std::string branch_report(const Study& study, const FamilySummary& families);

/// The equilibria by stability, their bifurcations and doubts. Empty unless they are stored.
std::string equilibrium_report(const Study& study, const EquilibriumSummary& summary);

/// "1 equilibrium", "2 equilibria".
std::string equilibria_counted(std::int64_t count);

}  // namespace ddesem
