// The words for choices that both the run file and the results file name.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

namespace ddesem {

/// The keywords of an enumeration, in its order; for a flag, those of false and true.
using Keywords = std::vector<std::string>;

/// A run file cannot ask for the last, which serves the multipliers.
inline const Keywords node_keywords = {"legendre", "chebyshev", "lobatto", "chebyshev2", "radau"};
inline const Keywords precision_keywords = {"double", "quad"};

template <class Choice>
const std::string& keyword_of(Choice choice, const Keywords& keywords) {
  return keywords.at(static_cast<std::size_t>(choice));
}

}  // namespace ddesem
