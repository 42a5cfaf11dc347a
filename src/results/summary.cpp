#include "ddesem/detail/results/summary.hpp"

#include <algorithm>
#include <array>

#include "ddesem/detail/support/text.hpp"

namespace ddesem {

std::string without_numbers(const std::string& message) {
  std::string shape;
  for (const char c : message) {
    const bool in_number = !shape.empty() && shape.back() == '#';
    if (is_digit(c)) {
      if (!in_number) shape += '#';
    } else if (c != '-' && !(in_number && (c == '.' || c == 'e' || c == '+'))) {
      shape += c;
    }
  }
  return shape;
}

std::string bifurcation_name(BifurcationType type) {
  constexpr std::array names{"hopf",  "fold",         "period_doubling",
                             "torus", "branch_point", "homoclinic"};
  return names.at(static_cast<std::size_t>(type));
}

OriginWords origin_words(BranchOrigin origin) {
  switch (origin) {
    case BranchOrigin::hopf:
      return {"hopf", "a Hopf point"};
    case BranchOrigin::simulation:
      return {"simulation", "a simulation"};
    case BranchOrigin::file:
      return {"file", "a file"};
    case BranchOrigin::period_doubling:
      return {"period_doubling", "a period doubling"};
    case BranchOrigin::branch_point:
      return {"branch_point", "a branch point"};
    case BranchOrigin::guess:
      return {"guess", "a guess"};
  }
  return {"unknown", "something that this release does not know"};
}

std::vector<std::string> branch_doubts(const Family& family) {
  std::vector<std::string> lines;
  for (std::size_t k = 0; k < family.branches.size(); ++k) {
    for (const std::string& doubt : family.branches[k].doubts) {
      lines.push_back("branch " + std::to_string(k) + ": " + doubt);
    }
  }
  return lines;
}

void FamilySummary::add(const Family& family) {
  ++count;
  equilibria.add(family);
  if (family.branches.empty()) ++failed;
  for (const Branch& branch : family.branches) {
    doubts += std::ssize(branch.doubts);
    for (const Bifurcation& bifurcation : branch.bifurcations) {
      ++bifurcations[bifurcation.type];
      if (!bifurcation.doubt.empty()) ++doubts;
    }
  }
  std::vector<Family>& kept = family.branches.empty() ? failures : examples;
  if (kept.size() == most_examples) return;
  kept.push_back(family);
  kept.back().equilibria = {};
  kept.back().crossings = std::vector<Crossing>();
  for (Branch& branch : kept.back().branches) branch.points = std::vector<BranchPoint>();
}

}  // namespace ddesem
