#include <algorithm>
#include <sstream>
#include <vector>

#include "ddesem/detail/support/text.hpp"
#include "report_lines.hpp"
#include "reports.hpp"

namespace ddesem {
namespace {

std::string bifurcation_text(const Study& study, const Bifurcation& bifurcation) {
  std::string text = bifurcation_name(bifurcation.type) + " at ";
  std::vector<int> varied = study.solver.free;
  if (study.start.parameter && std::ranges::count(varied, *study.start.parameter) == 0) {
    varied.insert(varied.begin(), *study.start.parameter);
  }
  for (const int i : varied) {
    text += study.model->signature().parameters[i] + " = " +
            to_text(bifurcation.parameters[i], 10) + ", ";
  }
  text += bifurcation.saddle.empty() ? "period " + to_text(bifurcation.period, 10)
                                     : "with the saddle " + state_text(study, bifurcation.saddle);
  return with_doubt(text, bifurcation.doubt);
}

// What happens along the branches, then the endings for which that list has no room, then doubts.
std::vector<std::vector<std::string>> branch_lists(const Study& study, const Family& family) {
  std::vector<std::string> lines;
  std::vector<std::string> late_endings;
  for (std::size_t k = 0; k < family.branches.size(); ++k) {
    const Branch& branch = family.branches[k];
    const std::string name = "branch " + std::to_string(k);
    const bool continues_cascade =
        branch.origin == BranchOrigin::period_doubling && branch.parent + 1 == k;
    if (k > 0 && !continues_cascade) {
      lines.push_back(name + " starts from " + origin_words(branch.origin).phrase);
      if (branch.parent >= 0) lines.back() += " of branch " + std::to_string(branch.parent);
    }
    for (const Bifurcation& bifurcation : branch.bifurcations) {
      lines.push_back(name + ": " + bifurcation_text(study, bifurcation));
    }
    if (branch.ending.empty()) continue;
    (lines.size() < most_report_lines ? lines : late_endings).push_back(name + " " + branch.ending);
  }
  return {lines, late_endings, branch_doubts(family)};
}

}  // namespace

std::string start_report(const Study& study, const FamilySummary& families) {
  std::ostringstream out;
  if (!study.branch.orbits) {
    // No family has a branch, so all count as failures. The notes of the first speak for a chart.
    if (families.count == 0) return "";
    print_family(out, study, families.failures.front().index, {families.failures.front().notes});
    return out.str();
  }
  for (const Family& family : families.examples)
    print_family(out, study, family.index, {family.notes});
  for (const Family& family : families.failures) {
    print_family(out, study, family.index, {{"no starting orbit: " + family.failure}});
  }
  if (families.count > 1) {
    out << families.count << " families";
    if (families.failed > 0) out << ", " << families.failed << " of them with no starting orbit";
    out << "; /families in the results file has the notes on each\n";
  }
  return out.str();
}

std::string branch_report(const Study& study, const FamilySummary& families) {
  std::ostringstream out;
  for (const Family& family : families.examples) {
    print_family(out, study, family.index, branch_lists(study, family));
  }
  const bool has_more = families.count - families.failed > std::ssize(families.examples);
  if (has_more && families.doubts > 0) {
    out << counted(families.doubts, "doubt")
        << " in all families; see /branches/doubts and /bifurcations/doubt in the results file\n";
  }
  if (has_more && !families.bifurcations.empty()) {
    std::vector<std::string> counts;
    counts.reserve(families.bifurcations.size());
    for (const auto& [type, count] : families.bifurcations) {
      counts.push_back(std::to_string(count) + " " + bifurcation_name(type));
    }
    out << "bifurcations in all families: " << join(counts) << '\n';
  }
  return out.str();
}

}  // namespace ddesem
