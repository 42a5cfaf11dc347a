#include "windows.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <tuple>

namespace ddesem::tape {
namespace {

// Bounds the work of multiplying out one integrand.
constexpr int most_expansions = 256;

/// Copies parts of a graph. `replace` is asked from the top down, and what it replaces is not
/// looked into.
class Rewriter {
 public:
  using Replace = std::function<std::optional<int>(int id, Rewriter& self)>;

  Rewriter(Graph& graph, Replace replace) : graph_(graph), replace_(std::move(replace)) {}

  int operator()(int root) {
    // A node is pushed as its complement once its operands are on their way.
    std::vector<int> stack{root};
    while (!stack.empty()) {
      const int id = stack.back();
      stack.pop_back();
      if (id < 0) {
        copies_[~id] = copy(~id);
      } else if (!copies_.contains(id)) {
        open(id, stack);
      }
    }
    return copies_.at(root);
  }

 private:
  void open(int id, std::vector<int>& stack) {
    if (const std::optional<int> other = replace_(id, *this)) {
      copies_[id] = *other;
      return;
    }
    stack.push_back(~id);
    if (graph_[id].a >= 0) stack.push_back(graph_[id].a);
    if (graph_[id].b >= 0) stack.push_back(graph_[id].b);
    if (graph_[id].op == Op::integral) stack.push_back(graph_.body(id).root);
  }

  int copy(int id) {
    const Node node = graph_[id];
    if (node.a < 0) return id;
    const int a = copies_.at(node.a);
    const int b = node.b < 0 ? -1 : copies_.at(node.b);
    if (node.op == Op::look_up) return graph_.look_up(node.index, a);
    if (node.op != Op::integral) return graph_.make(node.op, a, b);
    return graph_.integral(graph_.body(id).level, copies_.at(graph_.body(id).root), a, b);
  }

  Graph& graph_;
  Replace replace_;
  std::map<int, int> copies_;
};

/// factor * varying, where only `varying` depends on s; in a convolution, on the history at s.
struct Product {
  int factor;
  int varying;
};

/// A function of s as w(t - delay(s)).
struct Shifted {
  int integrand;
  int delay;
};

class WindowSplitter {
 public:
  WindowSplitter(Graph& graph, int variables) : graph_(graph), variables_(variables) {}

  WindowSplit run(const std::vector<int>& roots) && {
    Rewriter rewrite(graph_, [&](int id, Rewriter& self) -> std::optional<int> {
      if (graph_[id].op != Op::integral) return std::nullopt;
      const std::optional<int> windows = as_windows(id);
      // Its factors and limits may hold further integrals.
      return windows ? std::optional(self(*windows)) : std::nullopt;
    });
    for (const int root : roots) split_.roots.push_back(rewrite(root));
    return std::move(split_);
  }

  WindowSplit add_convolutions(const WindowSplit& windows) && {
    for (const int integrand : windows.integrands) place_of(integrand);
    split_.ends = windows.ends;
    Rewriter rewrite(graph_, [&](int id, Rewriter& /*self*/) -> std::optional<int> {
      if (graph_[id].op != Op::integral || graph_[id].bound != 0) return std::nullopt;
      return as_convolution(id);
    });
    for (const int root : windows.roots) split_.roots.push_back(rewrite(root));
    split_.integrands.insert(split_.integrands.end(), split_.convolved.size(), graph_.number(0));
    return std::move(split_);
  }

 private:
  /// The body stays whole, since its terms need not be integrable one by one.
  std::optional<int> as_convolution(int integral) {
    body_ = graph_.body(integral);
    budget_ = most_expansions;
    find_factors();
    common_base_ = base_delay(body_.root);
    if (!common_base_) return std::nullopt;
    std::map<int, int> kernels;  // By w.
    for (const auto& [factor, varying] : expand(body_.root)) {
      const std::optional<Shifted> found = shifted(varying);
      if (!found || !is_smooth(found->integrand)) return std::nullopt;
      const auto [place, fresh] = kernels.try_emplace(found->integrand, factor);
      if (!fresh) place->second = graph_.make(Op::add, place->second, factor);
    }
    if (budget_ < 0) return std::nullopt;
    std::vector<KernelTerm> terms;
    for (const auto& [w, kernel] : kernels) {
      // The integral of a constant would be folded away.
      const int zero = times(graph_.number(0), graph_.bound(body_.level));
      const int root = varies(kernel) ? kernel : graph_.make(Op::add, kernel, zero);
      terms.push_back({graph_.integral(body_.level, root, graph_[integral].a, graph_[integral].b),
                       graph_.equals(w, 1) ? -1 : convolved_place_of(w)});
    }
    return graph_.convolution(integral, std::move(terms), *common_base_);
  }

  /// The nodes of the body that may be part of a kernel.
  void find_factors() {
    factors_.clear();
    for (const int id : body_.nodes) {
      const Node& node = graph_[id];
      if (node.op == Op::look_up || (node.op == Op::integral && node.state)) continue;
      if (std::ranges::all_of(graph_.needs(id), [&](int other) { return is_factor(other); })) {
        factors_.insert(id);
      }
    }
  }
  bool is_factor(int id) const { return !varies(id) || factors_.contains(id); }

  /// Whether w is smooth within each interval, and needs only the orbit. A delay of its own would
  /// bring the kinks at the mesh points inside.
  bool is_smooth(int w) const {
    return std::ranges::none_of(graph_.closure({&w, 1}), [&](int id) {
      const Node& node = graph_[id];
      if (node.op == Op::look_up) return node.delayed || node.index >= variables_;
      return node.state && (has_kink(node.op) || node.op == Op::integral);
    });
  }

  int convolved_place_of(int integrand) {
    std::vector<int>& windows = split_.convolved;
    const int window = place_of(integrand);
    if (std::ranges::count(windows, window) == 0) windows.push_back(window);
    return static_cast<int>(std::ranges::find(windows, window) - windows.begin());
  }

  std::optional<int> as_windows(int integral) {
    const int low = graph_[integral].a;
    const int high = graph_[integral].b;
    if (graph_.is_infinite(low) || graph_.is_infinite(high)) return std::nullopt;
    body_ = graph_.body(integral);
    budget_ = most_expansions;
    const std::vector<Product> terms = expand(body_.root);
    const auto is_window = [&](const Product& term) {
      if (!varies(term.varying)) return true;
      // Inside another integral, w must not need its variable, and has no ends to watch.
      const std::optional<Shifted> found = shifted(term.varying);
      if (!found) return false;
      const Node& w = graph_[found->integrand];
      return graph_[integral].bound == 0 || (w.bound == 0 && !w.delayed);
    };
    if (budget_ < 0 || !std::ranges::all_of(terms, is_window)) return std::nullopt;
    int total = graph_.number(0);
    for (const auto& [factor, varying] : terms) {
      total = graph_.make(Op::add, total, times(factor, window(varying, low, high)));
    }
    return total;
  }

  int window(int varying, int low, int high) {
    const int length = graph_.make(Op::subtract, high, low);
    const std::optional<Shifted> found = shifted(varying);
    if (!found) return times(varying, length);
    const int component = variables_ + place_of(found->integrand);
    const auto antiderivative = [&](int s) {
      return graph_.look_up(component, graph_.normalised(at(found->delay, s)));
    };
    const int from = antiderivative(low);
    const int difference = graph_.make(Op::subtract, from, antiderivative(high));
    if (graph_[found->integrand].delayed) {
      for (const int s : {low, high}) split_.ends.push_back(at(varying, s));
    }
    const int slope = body_.lines.at(found->delay).slope;
    if (graph_.is_number(slope) && !graph_.equals(slope, 0)) {
      return graph_.make(Op::divide, difference, slope);
    }
    // Where the slope is 0, `flat` is 1, the difference is 0 and the integrand is constant.
    const int sign = graph_.make(Op::sign, slope);
    const int flat = graph_.make(Op::subtract, graph_.number(1), times(sign, sign));
    const int quotient = graph_.make(Op::divide, difference, graph_.make(Op::add, slope, flat));
    return graph_.make(Op::add, quotient, times(flat, times(length, at(varying, low))));
  }

  int place_of(int integrand) {
    const auto [place, fresh] = places_.try_emplace(integrand, split_.integrands.size());
    if (fresh) split_.integrands.push_back(integrand);
    return place->second;
  }

  bool varies(int id) const { return graph_.depends_on(id, body_.level); }
  int times(int a, int b) { return graph_.make(Op::multiply, a, b); }

  int at(int root, int s) {
    return Rewriter(graph_, [&](int id, Rewriter& /*self*/) -> std::optional<int> {
      if (!varies(id)) return id;
      return graph_[id].op == Op::bound ? std::optional(s) : std::nullopt;
    })(root);
  }

  /// Of the delays in `root` that are affine in s, the one that seems shortest.
  std::optional<int> base_delay(int root) {
    std::optional<std::tuple<std::size_t, Quad, int>> best;
    Rewriter(graph_, [&](int id, Rewriter& /*self*/) -> std::optional<int> {
      if (!varies(id)) return id;
      const int delay = graph_[id].a;
      if (graph_[id].op == Op::look_up && body_.lines.contains(delay)) {
        const Combination sum = graph_.combination(delay);
        const std::tuple candidate(sum.terms.size(), sum.constant, delay);
        best = std::min(best.value_or(candidate), candidate);
      }
      return std::nullopt;
    })(root);
    return best ? std::optional(std::get<2>(*best)) : std::nullopt;
  }

  /// An integrand that jumps is left to quadrature, since W is built from polynomials.
  std::optional<Shifted> shifted(int root) {
    const std::optional<int> base = common_base_ ? common_base_ : base_delay(root);
    if (!base) return std::nullopt;
    bool possible = true;
    const int integrand = Rewriter(graph_, [&](int id, Rewriter& self) -> std::optional<int> {
      const Node node = graph_[id];
      if (!varies(id) || node.op == Op::bound || node.op == Op::sign || !possible) {
        possible = possible && !varies(id) && !node.state;
        return id;
      }
      if (node.op != Op::look_up) return std::nullopt;
      const int rest = graph_.normalised(graph_.make(Op::subtract, node.a, *base));
      return graph_.look_up(node.index, self(rest));
    })(root);
    return possible ? std::optional(Shifted{integrand, *base}) : std::nullopt;
  }

  /// Multiplies out until every term is a window, or can be split no further.
  std::vector<Product> expand(int id) {
    const int one = graph_.number(1);
    if (is_factor(id)) return {{id, one}};
    if (--budget_ < 0 || shifted(id)) return {{one, id}};
    const Node node = graph_[id];
    if (node.op == Op::negate) return multiplied(expand(node.a), {{graph_.number(-1), one}});
    if (node.op == Op::multiply) return multiplied(expand(node.a), expand(node.b));
    if (node.op == Op::power && graph_.equals(node.b, 2)) return expand(times(node.a, node.a));
    if (node.op == Op::add || node.op == Op::subtract) {
      std::vector<Product> terms = expand(node.a);
      const int sign = graph_.number(node.op == Op::add ? 1 : -1);
      for (const Product& term : multiplied(expand(node.b), {{sign, one}})) terms.push_back(term);
      return terms;
    }
    if (node.op != Op::divide) return {{one, id}};
    const std::vector<Product> divisor = expand(node.b);
    if (divisor.size() != 1) return {{one, id}};
    std::vector<Product> terms = expand(node.a);
    for (Product& term : terms) {
      term = {graph_.make(Op::divide, term.factor, divisor[0].factor),
              graph_.make(Op::divide, term.varying, divisor[0].varying)};
    }
    return terms;
  }

  std::vector<Product> multiplied(const std::vector<Product>& left,
                                  const std::vector<Product>& right) {
    std::vector<Product> terms;
    if (left.size() * right.size() > 64) budget_ = -1;
    if (budget_ < 0) return terms;
    for (const Product& a : left) {
      for (const Product& b : right) {
        terms.push_back({times(a.factor, b.factor), times(a.varying, b.varying)});
      }
    }
    return terms;
  }

  Graph& graph_;
  int variables_;
  WindowSplit split_;
  std::map<int, int> places_;
  Body body_;  // Of the integral at hand.
  int budget_ = 0;
  // For a convolution only: the shift of all its terms, and the factors that depend on s.
  std::optional<int> common_base_;
  std::set<int> factors_;
};

}  // namespace

WindowSplit split_windows(Graph& graph, const std::vector<int>& roots, int variables) {
  return WindowSplitter(graph, variables).run(roots);
}

WindowSplit split_convolutions(Graph& graph, const WindowSplit& windows, int variables) {
  return WindowSplitter(graph, variables).add_convolutions(windows);
}

}  // namespace ddesem::tape
