#include "report_lines.hpp"

#include <algorithm>

#include "ddesem/detail/support/text.hpp"

namespace ddesem {

std::string family_label(const Study& study, std::size_t family) {
  const std::vector<Quad> values = parameters_at(study, family, 0);
  std::vector<std::string> parts;
  for (const Axis& axis : study.sweep) {
    if (axis.parameter == study.start.parameter || axis.values.size() == 1) continue;
    parts.push_back(study.model->signature().parameters[axis.parameter] + " = " +
                    to_text(values[axis.parameter], 10));
  }
  return join(parts);
}

std::string state_text(const Study& study, const std::vector<double>& state) {
  constexpr std::size_t most_variables = 3;
  std::vector<std::string> parts;
  for (std::size_t k = 0; k < std::min(state.size(), most_variables); ++k) {
    parts.push_back(study.model->signature().variables[k] + " = " + to_text(state[k], 7));
  }
  if (state.size() > most_variables) parts.emplace_back("...");
  return join(parts);
}

std::string with_doubt(const std::string& text, const std::string& doubt) {
  return doubt.empty() ? text : text + " (" + doubt + ")";
}

void print_some(std::ostream& out, const std::vector<std::string>& lines,
                const std::string& indent) {
  const std::size_t shown = std::min(lines.size(), most_report_lines);
  for (std::size_t i = 0; i < shown; ++i) out << indent << lines[i] << '\n';
  if (lines.size() > shown) out << indent << "and " << lines.size() - shown << " more\n";
}

void print_family(std::ostream& out, const Study& study, std::size_t family,
                  const std::vector<std::vector<std::string>>& lists) {
  if (std::ranges::all_of(lists, [](const auto& lines) { return lines.empty(); })) return;
  const std::string label = family_label(study, family);
  if (!label.empty()) out << label << ":\n";
  for (const auto& lines : lists) print_some(out, lines, label.empty() ? "" : "  ");
}

}  // namespace ddesem
