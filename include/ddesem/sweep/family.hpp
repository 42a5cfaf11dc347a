// The branches of one combination of the swept parameters, and where they meet the swept values.
#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

#include "ddesem/continuation/branch.hpp"
#include "ddesem/sweep/study.hpp"

namespace ddesem {

/// One orbit to solve for, on every mesh of the study.
struct Crossing {
  int value = 0;         ///< Index into the continued axis; 0 if there is none.
  int branch = 0;        ///< Index into `Family::branches`, which is also the number of doublings.
  int number = 0;        ///< 0 for the first time that this branch meets the value, then 1, 2, ...
  bool met = false;      ///< False for a value that the first branch never met.
  double arclength = 0;  ///< Where on the branch.
};

struct Family {
  std::size_t index = 0;
  std::vector<Branch> branches;     ///< Empty if no starting orbit was found.
  std::vector<Crossing> crossings;  ///< By branch, then value, then number.
  std::vector<std::string> notes;   ///< For the user: the Hopf points seen and taken, and the like.
  std::string failure;              ///< Why no starting orbit was found; otherwise empty.
};

/// Finds the starting orbit and traces the branches, on the calling rank alone. The result depends
/// on the arguments only. `poll` is called between steps, and may throw to abandon the work.
Family trace_family(const Study& study, std::size_t index, const std::function<void()>& poll = {});

}  // namespace ddesem
