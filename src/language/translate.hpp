// From the text of a model to its graph. All that is wrong with its meaning is found here.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/language/text_model.hpp"
#include "graph.hpp"

namespace ddesem::tape {

struct Translation {
  Graph graph;
  std::vector<int> equations;           ///< The nodes of G.
  std::map<int, SourceText> integrals;  ///< By node: the name of its variable, and its place.
  /// By the node of a delay that depends on parameters alone: its first look-up, quoted.
  std::map<int, SourceText> parameter_delays;
};

/// Throws InputError.
Translation translate(const ModelText& text);

}  // namespace ddesem::tape
