// What the summaries of cases and of simulated runs share. `noun` is "case" or "run".
#pragma once

#include <algorithm>
#include <sstream>
#include <string>
#include <vector>

#include "ddesem/detail/results/row_summary.hpp"
#include "ddesem/detail/support/text.hpp"
#include "report_lines.hpp"

namespace ddesem {

/// The rows by status, and their messages. `names` has the name of each status, by its number.
template <class Outcome>
std::string row_report(const RowSummary<Outcome>& summary, const std::vector<std::string>& names,
                       const std::string& noun) {
  std::ostringstream out;
  if (summary.damaged > 0) {
    out << "found " << counted(summary.damaged, "damaged " + noun)
        << " in the file, to be computed again\n";
  }
  std::vector<std::string> counts;
  for (std::size_t code = 1; code <= names.size(); ++code) {
    const std::size_t status = code % names.size();  // Pending comes last.
    const std::int64_t count = summary.count(static_cast<Outcome>(status));
    if (count > 0) counts.push_back(std::to_string(count) + " " + names[status]);
  }
  out << counted(summary.rows, noun) << (counts.empty() ? "" : ": ") << join(counts) << '\n';
  std::vector<std::string> lines;
  for (const auto& group : summary.groups()) {
    lines.push_back(std::to_string(group.count) + " " + names[static_cast<int>(group.status)] +
                    (group.count > 1 ? ", first in row " : ", in row ") +
                    std::to_string(group.first_row) + ": " + group.message);
  }
  print_some(out, lines, "  ");
  return out.str();
}

/// For a job that ran to its end and left rows pending.
template <class Outcome>
std::string pending_complaint(const RowSummary<Outcome>& summary, const std::string& noun) {
  const auto groups = summary.groups();
  const auto group =
      std::ranges::find(groups, Outcome::pending, &RowSummary<Outcome>::Group::status);
  const std::string cause = group == groups.end() ? ""
                                                  : " (row " + std::to_string(group->first_row) +
                                                        ": " + group->message + ")";
  return counted(summary.count(Outcome::pending), noun) + " could not be computed here" + cause +
         "; the others are saved, and --resume will try again";
}

}  // namespace ddesem
