// Integrals over a moving window as differences of an antiderivative:
//   integral of w(t - a s - b) from s0 to s1 = (W(t - a s0 - b) - W(t - a s1 - b)) / a.
#pragma once

#include <vector>

#include "graph.hpp"

namespace ddesem::tape {

struct WindowSplit {
  std::vector<int> roots;       ///< With W_j as component `variables` + j.
  std::vector<int> integrands;  ///< The w_j; none if no integral could be split.
  /// Each w_j that has delays of its own, at the ends of its window: `roots` alone would not reach
  /// as far back as the model does.
  std::vector<int> ends;
  std::vector<int> convolved;  ///< See `Convolutions`.
};

WindowSplit split_windows(Graph& graph, const std::vector<int>& roots, int variables);

/// Of the integrals that are left, marks those that are sums of terms K(s) w(t - a s - b), and adds
/// the windows that they need.
WindowSplit split_convolutions(Graph& graph, const WindowSplit& windows, int variables);

}  // namespace ddesem::tape
