// The pieces that the reports on orbits and on equilibria share.
#pragma once

#include <cstddef>
#include <ostream>
#include <string>
#include <vector>

#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// Of one list in a report.
inline constexpr std::size_t most_report_lines = 20;

/// "b = 2, c = 10", or nothing if there is only one family.
std::string family_label(const Study& study, std::size_t family);

/// "x = 1, y = 0", cut short if there are many variables.
std::string state_text(const Study& study, const std::vector<double>& state);

std::string with_doubt(const std::string& text, const std::string& doubt);

/// The first lines, and how many more there are.
void print_some(std::ostream& out, const std::vector<std::string>& lines,
                const std::string& indent);

/// Each list is cut short by itself, so that a long one does not hide the next.
void print_family(std::ostream& out, const Study& study, std::size_t family,
                  const std::vector<std::vector<std::string>>& lists);

}  // namespace ddesem
