// How the search for an equilibrium or for a Hopf point fails.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "ddesem/support/error.hpp"

namespace ddesem {

/// `what()` has the finding, the advice, and the advice to simulate. A caller that has tried some
/// of that already can choose among the parts.
class SearchFailure : public NumericalError {
 public:
  SearchFailure(std::string found, std::string advised, std::vector<double> state)
      : NumericalError(found + ". " + advised + ", or use [start] from = simulation"),
        finding(std::move(found)),
        advice(std::move(advised)),
        equilibrium(std::move(state)) {}

  std::string finding;
  std::string advice;               ///< It never mentions `[start] from`.
  std::vector<double> equilibrium;  ///< The one that was found from the guess; empty if none was.
};

}  // namespace ddesem
