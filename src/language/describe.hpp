// The delays of a graph, as a user is shown them.
#pragma once

#include <vector>

#include "ddesem/model/model.hpp"
#include "translate.hpp"

namespace ddesem::tape {

/// Fills the signature's `delays` and `state_dependent`, and returns the nodes of the latter.
std::vector<int> describe_delays(Translation& translation, Signature& signature);

}  // namespace ddesem::tape
