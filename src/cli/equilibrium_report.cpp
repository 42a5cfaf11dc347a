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
  std::vector<std::string> crossings;
  std::vector<std::string> doubts;
  const std::vector<EquilibriumBranch>& curves = example.diagram.curves;
  for (std::size_t k = 0; k < curves.size(); ++k) {
    const EquilibriumBranch& curve = curves[k];
    const std::string name =
        curves.size() == 1 ? "equilibria: " : "equilibria, curve " + std::to_string(k) + ": ";
    if (curve.parent >= 0) {
      events.push_back(name + "starts from a branch point of curve " +
                       std::to_string(curve.parent));
    }
    for (const EquilibriumBifurcation& found : curve.bifurcations) {
      events.push_back(name + equilibrium_bifurcation_text(study, found));
    }
    if (!curve.ending.empty()) events.push_back(name + curve.ending);
    for (const EquilibriumCrossing& crossing : curve.crossings) {
      crossings.push_back(name + equilibrium_text(study, example.family, crossing));
    }
    for (const std::string& doubt : curve.doubts) doubts.push_back(name + doubt);
  }
  if (curves.empty()) events.push_back("no equilibrium: " + example.diagram.failure);
  print_family(out, study, example.family, {events, crossings, doubts});
}

std::string equilibrium_bifurcation_counts(const EquilibriumSummary& summary) {
  std::vector<std::string> counts;
  for (const auto& [kind, count] : summary.bifurcations) {
    const auto& [type, direction] = kind;
    std::string text = std::to_string(count) + " " + bifurcation_name(type);
    if (type == EquilibriumBifurcation::Type::hopf)
      text += " (" + criticality_name(direction) + ")";
    counts.push_back(text);
  }
  return join(counts);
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
  for (const auto& example : summary.examples) print_equilibria(out, study, example);
  for (const auto& failure : summary.failures) print_equilibria(out, study, failure);
  if (summary.families > 1 && summary.failed > 0) {
    out << "no equilibrium in " << summary.failed << " of " << summary.families
        << " families; see /families/equilibrium_failure in the results file\n";
  }
  if (summary.families > 1 && !summary.bifurcations.empty()) {
    out << "bifurcations of equilibria in all families: " << equilibrium_bifurcation_counts(summary)
        << '\n';
  }
  if (summary.doubts > 0) {
    const std::string label = family_label(study, summary.first_doubt_family);
    out << counted(summary.doubts, "doubt") << " about equilibria, stored with them; the first"
        << (label.empty() ? "" : ", for " + label) << ": " << summary.first_doubt << '\n';
  }
  out << equilibrium_counts(study, summary) << '\n';
  return out.str();
}

}  // namespace ddesem
