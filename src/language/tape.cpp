#include "tape.hpp"

#include <algorithm>
#include <functional>
#include <map>

namespace ddesem::tape {
namespace {

class ProgramBuilder {
 public:
  explicit ProgramBuilder(const Graph& graph) : graph_(graph) {}

  Tape model(std::span<const int> roots, int parameters) && {
    tape_.inputs.assign(parameters, -1);
    for (const int id : graph_.closure(roots)) add(id);
    for (const int root : roots) add_output(slots_.at(root));
    return std::move(tape_);
  }

  Tape body(const Body& body) && {
    tape_.inputs.assign(body.inputs.size(), -1);
    for (int k = 0; k < body.inputs.size(); ++k) {
      const int id = body.inputs[k];
      tape_.inputs[k] = place(id, {.op = Op::input, .index = k, .uniform = true}, 0);
    }
    for (const int id : body.nodes) add(id);
    for (const int id : body.kinks) tape_.kinks.push_back(slots_.at(id));
    add_output(slots_.at(body.root));
    return std::move(tape_);
  }

 private:
  int place(int id, const Step& step, int stage) {
    const int slot = static_cast<int>(tape_.steps.size());
    tape_.steps.push_back(step);
    if (step.uniform) tape_.uniform.push_back(slot);
    if (stage >= tape_.stages.size()) tape_.stages.resize(stage + 1);
    stages_.push_back(stage);
    slots_.emplace(id, slot);
    return slot;
  }

  /// The first stage whose look-ups and integrals may use the slot.
  int stage_after(int slot) const { return tape_.steps[slot].uniform ? 0 : stages_[slot] + 1; }

  void add(int id) {
    const Node& node = graph_[id];
    Step step{.op = node.op, .index = node.index, .state = node.state};
    if (node.a >= 0) step.a = slots_.at(node.a);
    step.b = node.b >= 0 ? slots_.at(node.b) : step.a;
    if (node.op == Op::number) {
      step.index = static_cast<int>(tape_.numbers.size());
      step.uniform = true;
      tape_.numbers.push_back(node.value);
      place(id, step, 0);
    } else if (node.op == Op::input) {
      step.uniform = true;
      tape_.inputs[node.index] = place(id, step, 0);
    } else if (node.op == Op::bound) {
      tape_.bound = place(id, step, 0);
    } else if (node.op == Op::look_up) {
      add_look_up(id, step);
    } else if (node.op == Op::integral) {
      add_integral(id, step);
    } else {
      add_arithmetic(id, step);
    }
  }

  void add_arithmetic(int id, Step step) {
    step.uniform = tape_.steps[step.a].uniform && tape_.steps[step.b].uniform;
    const int stage = std::max(stages_[step.a], stages_[step.b]);
    const int slot = place(id, step, stage);
    (step.uniform ? tape_.uniform_arithmetic : tape_.stages[stage].arithmetic).push_back(slot);
    if (const auto quote = graph_.quotes().find(id); quote != graph_.quotes().end()) {
      tape_.quotes.push_back({slot, quote->second});
    }
  }

  void add_look_up(int id, Step step) {
    if (graph_.equals(graph_[id].a, 0)) step.a = step.b = -1;
    const int stage = step.a < 0 ? 0 : stage_after(step.a);
    const int slot = place(id, step, stage);
    std::vector<LookUps>& groups = tape_.stages[stage].look_ups;
    const auto [group, fresh] = groups_.try_emplace(step.a, groups.size());
    if (fresh) groups.push_back({step.a, {}, {}});
    groups[group->second].components.push_back(step.index);
    groups[group->second].slots.push_back(slot);
  }

  Integral lay_out(int id) const {
    const Body& body = graph_.body(id);
    const auto in_slots = [&](std::vector<Line<int>> lines) {
      for (Line<int>& line : lines) line = {slots_.at(line.slope), slots_.at(line.intercept)};
      return lines;
    };
    Integral integral{ProgramBuilder(graph_).body(body),
                      {},
                      in_slots(body.delays),
                      in_slots(body.zeros),
                      in_slots(body.jumps),
                      graph_.is_infinite(graph_[id].a),
                      graph_.is_infinite(graph_[id].b)};
    for (const int input : body.inputs) integral.inputs.push_back(slots_.at(input));
    return integral;
  }

  void add_integral(int id, Step step) {
    Integral integral = lay_out(id);
    for (const KernelTerm& term : graph_.body(id).terms) {
      integral.kernels.push_back(lay_out(term.kernel));
      integral.integrands.push_back(term.integrand);
    }
    int stage = 0;
    for (const int needed : graph_.needs(id)) {
      stage = std::max(stage, stage_after(slots_.at(needed)));
    }
    integral.uniform = stage == 0 && !step.state;
    step.index = static_cast<int>(tape_.integrals.size());
    tape_.integrals.push_back(std::move(integral));
    const int slot = place(id, step, stage);
    tape_.stages[stage].integrals.push_back(slot);
  }

  void add_output(int slot) {
    const int mark = static_cast<int>(tape_.outputs.size());
    marks_.resize(tape_.steps.size(), -1);
    std::vector<int> sweep;
    const auto reach = [&](int needed) {
      if (needed >= 0 && std::exchange(marks_[needed], mark) != mark) sweep.push_back(needed);
    };
    reach(slot);
    for (std::size_t done = 0; done < sweep.size();) {
      const Step& step = tape_.steps[sweep[done++]];
      reach(step.a);
      reach(step.b);
      if (step.op == Op::integral) std::ranges::for_each(tape_.integrals[step.index].inputs, reach);
    }
    std::ranges::sort(sweep, std::greater());
    tape_.outputs.push_back({slot, std::move(sweep)});
  }

  const Graph& graph_;
  Tape tape_;
  std::map<int, int> slots_;           // By node.
  std::map<int, std::size_t> groups_;  // The place of each delay's look-ups in their stage.
  std::vector<int> stages_;            // By slot.
  std::vector<int> marks_;             // By slot, the last output that reached it.
};

}  // namespace

Tape make_tape(const Graph& graph, std::span<const int> roots, int parameters) {
  return ProgramBuilder(graph).model(roots, parameters);
}

}  // namespace ddesem::tape
