#include "subsystem.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "ddesem/detail/equilibrium/frequency_bound.hpp"
#include "linear_terms.hpp"

namespace ddesem {
namespace {

// Products of two exponentials of this size stay clear of overflow.
constexpr double greatest_exponent = 300;
// A kernel counts as cut off if this last share of its range holds less than `vanished_tail` of its
// mass. What follows is about as large, and may grow to `tolerated_tail` under exp(-z delay).
constexpr double tail_length = 0.02;
constexpr double vanished_tail = 1e-12;
constexpr double tolerated_tail = 1e-9;
constexpr int tail_bisections = 12;  // They leave the exponent uncertain by less than 0.1.

std::vector<LinearTerm> seen_from(double line, std::vector<LinearTerm> terms) {
  for (LinearTerm& t : terms) {
    if (t.delay > 0) t.coefficient *= std::exp(-line * t.delay);
  }
  return terms;
}

double tail_share(std::span<const LinearTerm> nodes, double line) {
  const double end = nodes.back().delay;
  const double tail_start = end - tail_length * (end - nodes.front().delay);
  double mass = 0;
  double tail = 0;
  for (const LinearTerm& t : seen_from(line, {nodes.begin(), nodes.end()})) {
    mass += std::abs(t.coefficient);
    if (t.delay >= tail_start) tail += std::abs(t.coefficient);
  }
  return tail / mass;
}

double leftmost_for_kernel(std::span<const LinearTerm> nodes, double left) {
  if (tail_share(nodes, 0) > vanished_tail || tail_share(nodes, left) < tolerated_tail) return left;
  double right = 0;
  for (int k = 0; k < tail_bisections; ++k) {
    const double middle = (left + right) / 2;
    (tail_share(nodes, middle) < tolerated_tail ? right : left) = middle;
  }
  return right;
}

// Appends the nodes that `root` reaches and that are not yet `seen`, each after those it reaches.
// The edges that are followed are used up.
void append_reached(int root, std::vector<std::vector<int>>& edges, std::vector<bool>& seen,
                    std::vector<int>& reached) {
  if (seen[root]) return;
  seen[root] = true;
  for (std::vector<int> path{root}; !path.empty();) {
    std::vector<int>& open = edges[path.back()];
    if (open.empty()) {
      reached.push_back(path.back());
      path.pop_back();
      continue;
    }
    if (!seen[open.back()]) path.push_back(open.back());
    seen[open.back()] = true;
    open.pop_back();
  }
}

// The strongly connected component of each variable, by Kosaraju's algorithm.
std::vector<int> feedback_groups(std::span<const LinearTerm> terms, int size) {
  std::vector<int> groups(size);
  if (size == 1) return groups;
  std::vector<std::vector<int>> inputs(size);
  std::vector<std::vector<int>> outputs(size);
  for (const LinearTerm& t : terms) {
    std::vector<int>& known = inputs[t.equation];
    if (t.coefficient == 0 || (!known.empty() && known.back() == t.component)) continue;
    known.push_back(t.component);
    outputs[t.component].push_back(t.equation);
  }
  std::vector<bool> seen(size);
  std::vector<int> order;
  for (int k = 0; k < size; ++k) append_reached(k, inputs, seen, order);
  seen.assign(size, false);
  std::vector<int> members;
  for (int count = 0; !order.empty(); order.pop_back()) {
    members.clear();
    append_reached(order.back(), outputs, seen, members);
    for (const int k : members) groups[k] = count;
    if (!members.empty()) ++count;
  }
  return groups;
}

}  // namespace

int Subsystem::order() const {
  return static_cast<int>(std::ranges::count(algebraic, false));
}

// With z = line + w the equations keep their form, and the bound is that for Re w >= 0.
double Subsystem::frequency_bound(double line, double rate) const {
  std::vector<double> diagonal(algebraic.size());
  for (std::size_t i = 0; i < diagonal.size(); ++i) diagonal[i] = algebraic[i] ? 0 : -line;
  for (const LinearTerm& t : discrete) {
    if (t.delay == 0 && t.equation == t.component) diagonal[t.equation] += t.coefficient;
  }
  return dominance_frequency(bound_entries(seen_from(line, terms), seen_from(line, discrete)),
                             diagonal, algebraic, std::max(rate, std::abs(line)));
}

double Subsystem::leftmost_line() const {
  double line = -HUGE_VAL;
  for (const LinearTerm& t : terms) {
    if (t.delay > 0) line = std::max(line, -greatest_exponent / t.delay);
  }
  std::vector<LinearTerm> nodes;
  std::ranges::copy_if(terms, std::back_inserter(nodes),
                       [&](const LinearTerm& t) { return !is_discrete(t, discrete); });
  for (auto first = nodes.begin(); first != nodes.end();) {
    const auto last = std::find_if(first, nodes.end(), [&](const LinearTerm& t) {
      return t.equation != first->equation || t.component != first->component;
    });
    line = leftmost_for_kernel({first, last}, line);
    first = last;
  }
  return line;
}

Subsystem Subsystem::without_delays() const {
  Subsystem plain{algebraic, terms, {}};
  for (LinearTerm& t : plain.terms) t.delay = 0;
  merge_terms(plain.terms);
  isolate_algebraic(plain.terms, algebraic);
  plain.discrete = plain.terms;
  return plain;
}

std::vector<Subsystem> split_system(std::span<const LinearTerm> terms,
                                    std::span<const LinearTerm> resampled,
                                    const std::vector<bool>& algebraic) {
  const std::vector<int> groups = feedback_groups(terms, static_cast<int>(algebraic.size()));
  std::vector<Subsystem> parts(std::ranges::max(groups) + 1);
  std::vector<int> places(groups.size());
  for (std::size_t k = 0; k < groups.size(); ++k) {
    places[k] = static_cast<int>(parts[groups[k]].algebraic.size());
    parts[groups[k]].algebraic.push_back(algebraic[k]);
  }
  for (const LinearTerm& t : terms) {
    if (t.coefficient == 0 || groups[t.equation] != groups[t.component]) continue;
    Subsystem& part = parts[groups[t.equation]];
    part.terms.push_back({places[t.equation], places[t.component], t.delay, t.coefficient});
    if (t.delay == 0 || is_discrete(t, resampled)) part.discrete.push_back(part.terms.back());
  }
  return parts;
}

}  // namespace ddesem
