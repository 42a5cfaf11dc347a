// A model as a graph of operations in which equal subexpressions are one node.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/model/quadrature.hpp"
#include "ddesem/model/operations.hpp"

namespace ddesem::tape {

/// Operands always come before the nodes that use them.
struct Node {
  Op op = Op::number;
  int a = -1;  ///< First operand; the delay of a look-up; the lower limit of an integral.
  int b = -1;  ///< Second operand; the upper limit of an integral.
  /// The parameter of an input, the component of a look-up, the nesting level of a bound variable,
  /// or the place of an integral's `Body`.
  int index = 0;
  Quad value = 0;           ///< Of a number.
  std::uint32_t bound = 0;  ///< Bit k is set if the node depends on the bound variable of level k.
  bool state = false;       ///< Depends on the history.
  bool parametric = false;  ///< Depends on a parameter.
  bool delayed = false;     ///< Depends on the history at another time than the present.
};

/// One term K(s) w(t - shift(s)) of a convolution.
struct KernelTerm {
  int kernel = -1;     ///< The integral of K alone.
  int integrand = -1;  ///< The place of w in `Convolutions::convolved`, or -1 if it is 1.
};

/// The integrand of an integral over s, the bound variable of `level`.
struct Body {
  int level = 0;
  int root = -1;
  std::vector<int> nodes;          ///< Those that depend on s, ascending.
  std::vector<int> inputs;         ///< Those that do not, and that it or the lines below need.
  std::map<int, Line<int>> lines;  ///< Of those nodes that are affine in s.
  std::vector<Line<int>> delays;   ///< The delays that are affine in s.
  std::vector<Line<int>> zeros;    ///< Where these vanish the kernel may have a kink or a peak.
  std::vector<Line<int>> jumps;    ///< Where these vanish it may jump.
  /// The abs, sign, min and max, and the powers in exponents, whose turning points no line locates.
  std::vector<int> kinks;
  /// In a convolution, the terms that add up to the root. Its first delay is their shift.
  std::vector<KernelTerm> terms;
};

/// constant + the sum of coefficient * node, with no node that is itself a sum or a multiple.
struct Combination {
  Quad constant = 0;
  std::vector<std::pair<int, Quad>> terms;
};

class Graph {
 public:
  const Node& operator[](int id) const { return nodes_[id]; }
  int size() const { return static_cast<int>(nodes_.size()); }
  const Body& body(int integral) const { return bodies_[nodes_[integral].index]; }
  bool is_number(int id) const { return nodes_[id].op == Op::number; }
  bool is_infinite(int id) const { return is_number(id) && !math::isfinite(nodes_[id].value); }
  bool equals(int id, Quad value) const { return is_number(id) && nodes_[id].value == value; }
  bool depends_on(int id, int level) const { return ((nodes_[id].bound >> level) & 1U) != 0; }

  int number(Quad value);
  int parameter(int index);
  int bound(int level);
  int look_up(int component, int delay);
  int integral(int level, int root, int low, int high);
  /// A copy of an integral whose body is the sum of these terms, with the delay `shift`.
  int convolution(int integral, std::vector<KernelTerm> terms, int shift);
  /// An arithmetic operation. Numbers are folded, in Quad, and neutral operands dropped.
  int make(Op op, int a, int b = -1);

  /// Keeps the user's words for a node that may fail: the term itself, or a quotient's denominator.
  void set_quote(int id, const std::string& text) { quotes_.try_emplace(id, text); }
  const std::map<int, std::string>& quotes() const { return quotes_; }

  Combination combination(int id) const;
  int sum(const Combination& combination);
  /// The same value as a flat sum in a fixed order, so that equal delays are one node.
  int normalised(int id) { return sum(combination(id)); }

  /// What must be known to compute a node: its operands, and the inputs of an integral's body.
  std::vector<int> needs(int id) const;
  /// All that the roots need, themselves included, ascending.
  std::vector<int> closure(std::span<const int> roots) const;

 private:
  using Key = std::array<int, 4>;
  using Lines = std::map<int, Line<int>>;

  int intern(Key key, Node node);
  void inherit(Node& node, int operand) const;
  std::optional<int> simplified(Op op, int a, int b);
  Body make_body(int level, int root);
  std::optional<Line<int>> line_of(int id, int level, const Lines& lines);
  std::optional<Line<int>> combine_lines(int id, int level, const Lines& lines);
  void find_lines(Body& body);
  void find_bells(Body& body) const;

  std::vector<Node> nodes_;
  std::vector<Body> bodies_;
  std::map<Key, int> known_;
  std::map<Quad, int> numbers_;
  std::map<int, std::string> quotes_;
};

}  // namespace ddesem::tape
