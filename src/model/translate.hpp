// From the text of a model to its graph. All that is wrong with its meaning is found here.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "ddesem/model/constant.hpp"
#include "ddesem/model/text_model.hpp"
#include "graph.hpp"

namespace ddesem::tape {

/// What the user called the variable of an integral, and where it stands.
struct IntegralText {
  std::string variable;
  Location where;
};

struct Translation {
  Graph graph;
  std::vector<int> equations;             ///< The nodes of G.
  std::map<int, IntegralText> integrals;  ///< By node.
};

/// Throws InputError.
Translation translate(const ModelText& text);

Op operation(Function function);

}  // namespace ddesem::tape
