// Part of a graph laid out for running: every node has a slot, which holds one row of values.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "graph.hpp"

namespace ddesem::tape {

/// Computes the slot of its own place in `Tape::steps`.
struct Step {
  Op op = Op::number;
  int a = -1;
  int b = -1;  ///< Equal to `a` for arithmetic with one operand. Both are -1 at the present time.
  int index = 0;         ///< Among the tape's numbers, inputs or integrals; a look-up's component.
  bool uniform = false;  ///< The same all along a row: it depends on numbers and inputs only.
  bool state = false;    ///< Depends on the history.
};

/// Look-ups that share a delay.
struct LookUps {
  int delay = -1;  ///< A slot, or -1 for the present.
  std::vector<int> components;
  std::vector<int> slots;
};

/// Run in this order. Earlier stages hold all that the look-ups and integrals need.
struct Stage {
  std::vector<LookUps> look_ups;
  std::vector<int> integrals;
  std::vector<int> arithmetic;
};

struct Output {
  int slot = -1;
  std::vector<int> sweep;  ///< The slots on which it depends, itself first, descending.
};

/// A step that may fail, with its entry in `Graph::quotes`.
struct Quote {
  int slot = -1;
  std::string text;
};

struct Integral;

struct Tape {
  std::vector<Step> steps;
  std::vector<Quad> numbers;
  std::vector<int> inputs;              ///< The slot of each input, or -1 if it is not used.
  int bound = -1;                       ///< In the body of an integral, the slot of its variable,
  std::vector<int> kinks;               ///< and those of its `Body::kinks`.
  std::vector<int> uniform;             ///< The uniform slots,
  std::vector<int> uniform_arithmetic;  ///< and those of them that are computed.
  std::vector<Stage> stages;
  std::vector<Output> outputs;
  std::vector<Integral> integrals;
  std::vector<Quote> quotes;
};

/// Its slots are those of the tape around it.
struct Integral {
  Tape body;
  std::vector<int> inputs;  ///< What gives each input of the body.
  std::vector<Line<int>> delays, zeros, jumps;
  bool infinite_low = false;
  bool infinite_high = false;
  bool uniform = false;  ///< The same in every lane, as when it only normalises a kernel.
  std::vector<Integral> kernels{};  ///< Of `Body::terms`,
  std::vector<int> integrands{};    ///< and their integrands.
};

/// The tape whose outputs are the nodes `roots` and whose inputs are the model's parameters.
Tape make_tape(const Graph& graph, std::span<const int> roots, int parameters);

}  // namespace ddesem::tape
