#include "ddesem/detail/cli/trace_text.hpp"

#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

struct TraceWords {
  const char* full;
  const char* brief;
};

TraceWords stage_words(const TraceStatus& status) {
  if (!status.has_orbits) return {"following the equilibria", "equilibria"};
  switch (status.stage) {
    case TraceReport::Stage::searching_hopf:
      return {"searching for a Hopf point", "searching for a Hopf point"};
    case TraceReport::Stage::simulating:
      return {"simulating", "simulating"};
    case TraceReport::Stage::correcting:
      return {"correcting the first orbit", "correcting"};
    case TraceReport::Stage::finding_bifurcations:
      return {"locating bifurcations", "bifurcations"};
    default:
      return {"following the branch", "following"};
  }
}

TraceWords start_words(BranchOrigin origin) {
  switch (origin) {
    case BranchOrigin::hopf:
      return {"the Hopf point", "Hopf"};
    case BranchOrigin::simulation:
      return {"a simulation", "simulation"};
    case BranchOrigin::file:
      return {"the file's orbit", "file"};
    case BranchOrigin::branch_point:
      return {"the branch point", "branch point"};
    case BranchOrigin::guess:
      return {"the guess", "guess"};
    default:
      return {"the period doubling", "doubling"};
  }
}

bool has_started(const TraceStatus& status) {
  return status.has_orbits && status.stage != TraceReport::Stage::searching_hopf &&
         status.stage != TraceReport::Stage::simulating;
}

std::string brief_trace_text(const TraceStatus& status, const std::string& parameter, int digits) {
  std::string text = stage_words(status).brief;
  if (status.value) text += ", " + parameter + " = " + to_text(*status.value, digits);
  if (status.period) text += ", period " + to_text(*status.period, digits);
  if (!has_started(status)) return text;
  text = text + ", from " + start_words(status.origin).brief;
  return status.start ? text + " at " + to_text(*status.start, digits) : text;
}

}  // namespace

std::string trace_text(const TraceStatus& status, const std::string& parameter) {
  constexpr int digits = 7;
  const auto at = [&](std::optional<double> value) {
    return value ? " at " + parameter + " = " + to_text(*value, digits) : "";
  };
  std::string text = stage_words(status).full + at(status.value);
  if (status.period) text += ", period " + to_text(*status.period, digits);
  if (!has_started(status)) return text;
  return text + ", from " + start_words(status.origin).full + at(status.start);
}

std::string short_trace_line(const Progress& progress, const std::string& parameter) {
  constexpr std::size_t columns = 79;  // Writing into the last of 80 may start a new line.
  constexpr std::size_t longest_name = 12;
  const std::string name = parameter.size() <= longest_name
                               ? parameter
                               : parameter.substr(0, longest_name - 2).append("..");
  const std::string count =
      std::to_string(progress.done) + "/" + std::to_string(progress.total) + ": ";
  std::string line;
  for (const char* title : {"tracing ", ""}) {
    for (const int digits : {6, 5, 4}) {
      line = title + count + brief_trace_text(progress.trace.value(), name, digits);
      if (line.size() <= columns) return line;
    }
  }
  // Whole words are dropped, since a number that is cut short is another number.
  return line.substr(0, line.rfind(' ', columns));
}

}  // namespace ddesem
