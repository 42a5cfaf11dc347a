#include <algorithm>
#include <complex>
#include <cstdint>
#include <numbers>
#include <sstream>
#include <string>
#include <vector>

#include "ddesem/detail/support/text.hpp"
#include "report_lines.hpp"
#include "reports.hpp"

namespace ddesem {
namespace {

// " at b = 2", or nothing if no parameter is continued.
std::string place_on_curve(const Study& study, Quad value) {
  if (!study.start.parameter) return "";
  return " at " + study.model->signature().parameters[*study.start.parameter] + " = " +
         to_text(value, 10);
}

std::string equilibrium_bifurcation_text(const Study& study, const EquilibriumBifurcation& found) {
  std::string text = bifurcation_name(found.type) + place_on_curve(study, found.parameter) + ", " +
                     state_text(study, found.state);
  if (found.type == EquilibriumBifurcation::Type::hopf) {
    text += ", period " + to_text(2 * std::numbers::pi / found.frequency, 10) + ", " +
            describe(found.direction.kind);
  }
  return with_doubt(text, found.doubt);
}

std::string equilibrium_text(const Study& study, std::size_t family,
                             const EquilibriumCrossing& crossing) {
  const std::vector<Quad> values = parameters_at(study, family, crossing.value);
  std::string text = state_text(study, crossing.state);
  if (study.start.parameter) text += place_on_curve(study, values[*study.start.parameter]);
  if (crossing.unstable < 0) {
    text += ", of unknown stability";
  } else {
    text += ", " + counted(crossing.unstable, "unstable root");
  }
  if (!crossing.roots.empty()) {
    const std::complex<double> root = crossing.roots.front();
    text += ", rightmost " + to_text(root.real(), 7);
    if (root.imag() != 0) text += " +- " + to_text(std::abs(root.imag()), 7) + "i";
  }
  return with_doubt(text, crossing.doubt);
}

void print_equilibria(std::ostream& out, const Study& study,
                      const EquilibriumSummary::Example& example) {
  std::vector<std::string> events;
  std::vector<std::string> course;
  std::vector<std::string> crossings;
  const std::vector<EquilibriumBranch>& curves = example.curves;
  for (std::size_t k = 0; k < curves.size(); ++k) {
    const EquilibriumBranch& curve = curves[k];
    const std::string name =
        curves.size() == 1 ? "equilibria: " : "equilibria, curve " + std::to_string(k) + ": ";
    for (const EquilibriumBifurcation& found : curve.bifurcations) {
      events.push_back(name + equilibrium_bifurcation_text(study, found));
    }
    if (curve.parent >= 0) {
      course.push_back(name + "starts from a branch point of curve " +
                       std::to_string(curve.parent));
    }
    if (!curve.ending.empty()) course.push_back(name + curve.ending);
    for (const std::string& doubt : curve.doubts) course.push_back(name + doubt);
    for (const EquilibriumCrossing& crossing : curve.crossings) {
      crossings.push_back(name + equilibrium_text(study, example.family, crossing));
    }
  }
  print_family(out, study, example.family, {events, course, crossings});
}

std::string equilibrium_bifurcation_noun(EquilibriumBifurcation::Type type,
                                         HopfDirection::Kind kind) {
  if (type == EquilibriumBifurcation::Type::fold) return "fold";
  if (type == EquilibriumBifurcation::Type::branch_point) return "branch point";
  if (kind == HopfDirection::Kind::unknown) return "Hopf point";
  return criticality_name(kind) + " Hopf point";
}

// A line for each kind, such as "equilibria: 40 folds, at b = 1.2 to 1.7".
void print_bifurcation_totals(std::ostream& out, const Study& study,
                              const EquilibriumSummary& summary) {
  for (const auto& [kind, spread] : summary.bifurcations) {
    const auto& [type, direction] = kind;
    out << "equilibria: " << counted(spread.count, equilibrium_bifurcation_noun(type, direction));
    if (type == EquilibriumBifurcation::Type::hopf && direction == HopfDirection::Kind::unknown) {
      out << " of unknown direction";
    }
    out << " in all," << place_on_curve(study, spread.low);
    if (const std::string high = to_text(spread.high, 10); high != to_text(spread.low, 10)) {
      out << " to " << high;
    }
    out << '\n';
  }
}

// "HEADING; the first, for b = 2: TEXT", or nothing if there are no such remarks.
void print_remarks(std::ostream& out, const Study& study, const std::string& heading,
                   const EquilibriumSummary::Remarks& remarks) {
  if (remarks.count == 0) return;
  const std::string label = family_label(study, remarks.family);
  out << heading << (remarks.count > 1 ? "; the first" : "")
      << (label.empty() ? "" : ", for " + label) << ": " << remarks.first << '\n';
}

// Whether the lines about single families name every bifurcation.
bool lists_all_bifurcations(const EquilibriumSummary& summary) {
  std::int64_t count = 0;
  for (const auto& [kind, spread] : summary.bifurcations) count += spread.count;
  return summary.families <= EquilibriumSummary::most_families &&
         count <= std::int64_t{most_report_lines};
}

std::string equilibrium_counts(const Study& study, const EquilibriumSummary& summary) {
  std::vector<std::string> parts;
  const auto add = [&](std::int64_t count, const char* words) {
    if (count > 0) parts.push_back(std::to_string(count) + words);
  };
  add(summary.stable, " stable");
  add(summary.unstable, " unstable");
  add(summary.count - summary.stable - summary.unstable, " of unknown stability");
  std::string text = equilibria_counted(summary.count) + (parts.empty() ? "" : ": ") + join(parts);
  const Axis* const axis = continued_axis(study);
  const std::int64_t swept = summary.families * (axis != nullptr ? std::ssize(axis->values) : 1);
  if (summary.values_met < swept) {
    text += "; none was found at " + std::to_string(swept - summary.values_met) + " of " +
            counted(swept, "swept point");
  }
  return text;
}

}  // namespace

std::string equilibria_counted(std::int64_t count) {
  return std::to_string(count) + (count == 1 ? " equilibrium" : " equilibria");
}

std::string equilibrium_report(const Study& study, const EquilibriumSummary& summary) {
  if (!study.stores_equilibria()) return "";
  std::ostringstream out;
  if (summary.families <= EquilibriumSummary::most_families) {
    for (const auto& example : summary.examples) print_equilibria(out, study, example);
  } else {
    print_remarks(out, study,
                  "equilibria: " + counted(summary.endings.count, "curve") + " cut short",
                  summary.endings);
  }
  if (!lists_all_bifurcations(summary)) print_bifurcation_totals(out, study, summary);
  const std::string failed = ": no curve in " + std::to_string(summary.failures.count) + " of " +
                             std::to_string(summary.families) + " families";
  print_remarks(out, study, "equilibria" + (summary.families > 1 ? failed : ""), summary.failures);
  print_remarks(out, study,
                counted(summary.doubts.count, "doubt") + " about equilibria in the results file",
                summary.doubts);
  out << equilibrium_counts(study, summary) << '\n';
  return out.str();
}

}  // namespace ddesem
