#include "graph.hpp"

#include <algorithm>
#include <functional>
#include <set>

namespace ddesem::tape {

int Graph::number(Quad value) {
  const bool ordered = value <= 0 || value > 0;  // NaN cannot be a key.
  if (ordered) {
    const auto [place, fresh] = numbers_.try_emplace(value, size());
    if (!fresh) return place->second;
  }
  nodes_.push_back({.op = Op::number, .value = value == 0 ? Quad(0) : value});
  return size() - 1;
}

int Graph::intern(Key key, Node node) {
  const auto [place, fresh] = known_.try_emplace(key, size());
  if (fresh) {
    inherit(node, node.a);
    inherit(node, node.b);
    nodes_.push_back(node);
  }
  return place->second;
}

void Graph::inherit(Node& node, int operand) const {
  if (operand < 0) return;
  node.bound |= nodes_[operand].bound;
  node.state |= nodes_[operand].state;
  node.parametric |= nodes_[operand].parametric;
  node.delayed |= nodes_[operand].delayed;
}

int Graph::parameter(int index) {
  return intern({static_cast<int>(Op::input), index},
                {.op = Op::input, .index = index, .parametric = true});
}

int Graph::bound(int level) {
  return intern({static_cast<int>(Op::bound), level},
                {.op = Op::bound, .index = level, .bound = 1U << level});
}

int Graph::look_up(int component, int delay) {
  Node node{.op = Op::look_up, .a = delay, .index = component, .state = true};
  node.delayed = !equals(delay, 0);
  return intern({static_cast<int>(Op::look_up), component, delay}, node);
}

int Graph::integral(int level, int root, int low, int high) {
  if (!depends_on(root, level)) return make(Op::multiply, root, make(Op::subtract, high, low));
  // The level is the highest on which the root depends, so it need not be in the key.
  const Key key{static_cast<int>(Op::integral), root, low, high};
  if (const auto found = known_.find(key); found != known_.end()) return found->second;
  Node node{.op = Op::integral, .a = low, .b = high, .index = static_cast<int>(bodies_.size())};
  inherit(node, root);
  node.bound &= ~(1U << level);
  bodies_.push_back(make_body(level, root));
  return intern(key, node);
}

int Graph::convolution(int integral, std::vector<KernelTerm> terms, int shift) {
  Body copy = body(integral);
  std::set<int> inputs(copy.inputs.begin(), copy.inputs.end());
  for (const KernelTerm& term : terms) {
    inputs.insert(body(term.kernel).inputs.begin(), body(term.kernel).inputs.end());
  }
  copy.inputs.assign(inputs.begin(), inputs.end());
  copy.terms = std::move(terms);
  const Line<int> line = copy.lines.at(shift);
  std::stable_partition(copy.delays.begin(), copy.delays.end(), [&](const Line<int>& delay) {
    return delay.slope == line.slope && delay.intercept == line.intercept;
  });
  Node node = nodes_[integral];
  node.index = static_cast<int>(bodies_.size());
  bodies_.push_back(std::move(copy));
  nodes_.push_back(node);
  return size() - 1;
}

std::optional<int> Graph::simplified(Op op, int a, int b) {
  if (is_number(a) && (b < 0 || is_number(b))) {
    Quad value = 0;
    const Quad second = b < 0 ? Quad(0) : nodes_[b].value;
    visit(op, [&]<Op known>() { value = apply<known>(nodes_[a].value, second); });
    return number(value);
  }
  if (op == Op::negate && nodes_[a].op == Op::negate) return nodes_[a].a;
  if ((op == Op::add || op == Op::subtract) && equals(b, 0)) return a;
  if ((op == Op::multiply || op == Op::divide || op == Op::power) && equals(b, 1)) return a;
  if ((op == Op::add && equals(a, 0)) || (op == Op::multiply && equals(a, 1))) return b;
  return std::nullopt;
}

int Graph::make(Op op, int a, int b) {
  if (op == Op::subtract && equals(a, 0)) {
    op = Op::negate;
    a = std::exchange(b, -1);
  }
  if (const auto simpler = simplified(op, a, b)) return *simpler;
  Key key{static_cast<int>(op), a, b};
  if ((op == Op::add || op == Op::multiply) && a > b) std::swap(key[1], key[2]);
  return intern(key, {.op = op, .a = a, .b = b});
}

Combination Graph::combination(int id) const {
  // Later nodes first, so that a shared one is opened once, with its whole weight.
  std::map<int, Quad, std::greater<>> open{{id, Quad(1)}};
  Combination result;
  while (!open.empty()) {
    const auto [next, weight] = *open.begin();
    open.erase(open.begin());
    const Node& node = nodes_[next];
    if (weight == 0) continue;
    if (node.op == Op::number) {
      result.constant += weight * node.value;
    } else if (node.op == Op::add || node.op == Op::subtract) {
      open[node.a] += weight;
      open[node.b] += node.op == Op::add ? weight : -weight;
    } else if (node.op == Op::negate) {
      open[node.a] -= weight;
    } else if (node.op == Op::multiply && is_number(node.a)) {
      open[node.b] += weight * nodes_[node.a].value;
    } else if (node.op == Op::multiply && is_number(node.b)) {
      open[node.a] += weight * nodes_[node.b].value;
    } else if (node.op == Op::divide && is_number(node.b) && !equals(node.b, 0)) {
      open[node.a] += weight / nodes_[node.b].value;
    } else {
      result.terms.emplace_back(next, weight);
    }
  }
  std::ranges::sort(result.terms, {}, [&](const auto& term) {
    return std::array<int, 3>{nodes_[term.first].bound != 0, nodes_[term.first].state, term.first};
  });
  return result;
}

int Graph::sum(const Combination& combination) {
  int total = number(std::max(combination.constant, Quad(0)));
  for (const Op op : {Op::add, Op::subtract}) {
    for (const auto& [id, weight] : combination.terms) {
      if ((weight > 0) != (op == Op::add)) continue;
      const Quad modulus = math::abs(weight);
      const Quad divisor = 1 / modulus;
      const bool fraction = divisor > 1 && divisor < 10 && divisor == math::floor(divisor);
      const int term = fraction ? make(Op::divide, id, number(divisor))
                                : make(Op::multiply, number(modulus), id);
      total = make(op, total, term);
    }
  }
  if (combination.constant >= 0) return total;
  return make(Op::subtract, total, number(-combination.constant));
}

std::vector<int> Graph::needs(int id) const {
  const Node& node = nodes_[id];
  std::vector<int> result;
  if (node.op == Op::integral) result = body(id).inputs;
  if (node.a >= 0) result.push_back(node.a);
  if (node.b >= 0) result.push_back(node.b);
  return result;
}

std::vector<int> Graph::closure(std::span<const int> roots) const {
  std::set<int> found(roots.begin(), roots.end());
  // What a node needs is inserted before it, where the walk has yet to come.
  for (auto place = found.end(); place != found.begin();) {
    for (const int needed : needs(*--place)) found.insert(needed);
  }
  return {found.begin(), found.end()};
}

Body Graph::make_body(int level, int root) {
  Body body;
  body.level = level;
  body.root = root;
  std::set<int> inside{root};
  std::set<int> inputs;
  for (auto place = inside.end(); place != inside.begin();) {
    for (const int id : needs(*--place)) (depends_on(id, level) ? inside : inputs).insert(id);
  }
  body.nodes.assign(inside.begin(), inside.end());
  find_lines(body);
  find_bells(body);
  for (const auto* lines : {&body.delays, &body.zeros, &body.jumps}) {
    for (const Line<int>& line : *lines) inputs.insert({line.slope, line.intercept});
  }
  body.inputs.assign(inputs.begin(), inputs.end());
  return body;
}

std::optional<Line<int>> Graph::line_of(int id, int level, const Lines& lines) {
  if (id < 0) return std::nullopt;
  if (!depends_on(id, level)) return Line<int>{number(0), id};
  const auto found = lines.find(id);
  return found == lines.end() ? std::nullopt : std::optional(found->second);
}

/// The node as a line, if its operands are lines and it keeps them straight.
std::optional<Line<int>> Graph::combine_lines(int id, int level, const Lines& lines) {
  const Node node = nodes_[id];
  if (node.op == Op::bound) return Line<int>{number(1), number(0)};
  const auto a = line_of(node.a, level, lines);
  if (a && node.op == Op::negate) {
    return Line<int>{make(node.op, a->slope), make(node.op, a->intercept)};
  }
  const auto b = line_of(node.b, level, lines);
  if (!a || !b) return std::nullopt;
  if (node.op == Op::add || node.op == Op::subtract) {
    return Line<int>{make(node.op, a->slope, b->slope), make(node.op, a->intercept, b->intercept)};
  }
  const auto scaled = [&](const Line<int>& line, int factor) {
    return Line<int>{make(node.op, line.slope, factor), make(node.op, line.intercept, factor)};
  };
  const bool scales = node.op == Op::multiply || node.op == Op::divide;
  if (scales && !depends_on(node.b, level)) return scaled(*a, node.b);
  if (node.op == Op::multiply && !depends_on(node.a, level)) return scaled(*b, node.a);
  return std::nullopt;
}

/// exp(-g(s)^2) can be too narrow for any node to see, but it peaks where g changes sign.
void Graph::find_bells(Body& body) const {
  std::set<int> in_exponent;
  for (auto next = body.nodes.rbegin(); next != body.nodes.rend(); ++next) {
    const Node& node = nodes_[*next];
    const bool inside = in_exponent.contains(*next);
    if (node.op == Op::exp || (inside && is_arithmetic(node.op)))
      in_exponent.insert({node.a, node.b});
    const bool square = node.op == Op::power || (node.op == Op::multiply && node.a == node.b);
    if (inside && square && depends_on(node.a, body.level) && !body.lines.contains(node.a)) {
      body.kinks.push_back(*next);
    }
  }
}

void Graph::find_lines(Body& body) {
  const auto add_once = [](std::vector<Line<int>>& to, const Line<int>& line) {
    const auto same = [&](const Line<int>& other) {
      return other.slope == line.slope && other.intercept == line.intercept;
    };
    if (std::ranges::none_of(to, same)) to.push_back(line);
  };
  Lines& lines = body.lines;
  for (const int id : body.nodes) {
    if (const auto line = combine_lines(id, body.level, lines)) {
      lines.emplace(id, *line);
      continue;
    }
    const Node node = nodes_[id];
    for (const int operand : {node.a, node.b}) {
      if (!lines.contains(operand)) continue;
      add_once(node.op == Op::look_up ? body.delays : body.zeros, lines.at(operand));
      if (node.op == Op::sign) add_once(body.jumps, lines.at(operand));
    }
    if (!has_kink(node.op)) continue;
    const auto a = line_of(node.a, body.level, lines);
    const auto b = line_of(node.b < 0 ? number(0) : node.b, body.level, lines);
    if (a && b) {
      add_once(body.zeros, {make(Op::subtract, a->slope, b->slope),
                            make(Op::subtract, a->intercept, b->intercept)});
    } else {
      body.kinks.push_back(id);
    }
  }
}

}  // namespace ddesem::tape
