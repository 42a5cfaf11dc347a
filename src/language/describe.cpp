#include "describe.hpp"

#include <algorithm>
#include <array>
#include <set>
#include <string>
#include <utility>

namespace ddesem::tape {
namespace {

class DelayDescriber {
 public:
  DelayDescriber(Translation& translation, Signature& signature)
      : graph_(translation.graph), integrals_(translation.integrals), signature_(signature) {}

  std::vector<int> run(const std::vector<int>& equations) && {
    for (const int id : graph_.closure(equations)) describe(id, "");
    return std::move(state_dependent_);
  }

 private:
  using Kind = Expression::Kind;

  /// `ranges` tells of the integrals around the node.
  void describe(int id, const std::string& ranges) {
    const Node node = graph_[id];
    if (node.op == Op::integral) describe_integral(id, ranges);
    if (node.op != Op::look_up || graph_.equals(node.a, 0)) return;
    const Node delay = graph_[node.a];
    DelayKind kind = delay.parametric ? DelayKind::parameter : DelayKind::constant;
    if (delay.state) kind = delay.delayed ? DelayKind::nested : DelayKind::state_dependent;
    if (delay.bound != 0) kind = DelayKind::distributed;
    const std::string shown = text(node.a) + ranges;
    if (shown_.insert(shown).second) signature_.delays.push_back({shown, kind});
    note_if_state_dependent(node.a);
  }

  void describe_integral(int id, const std::string& outer_ranges) {
    const Node node = graph_[id];
    const Body body = graph_.body(id);
    const std::string& name = integrals_.at(id).text;
    const std::string ranges =
        ", for " + name + " from " + text(node.a) + " to " + text(node.b) + outer_ranges;
    bound_names_[body.level] = name;
    for (const int inner : body.nodes) describe(inner, ranges);
    for (const Line<int>& line : body.delays) {
      for (const int limit : {node.b, node.a}) {
        if (graph_.is_infinite(limit)) continue;
        const int scaled = graph_.make(Op::multiply, line.slope, limit);
        note_if_state_dependent(graph_.normalised(graph_.make(Op::add, scaled, line.intercept)));
      }
    }
  }

  void note_if_state_dependent(int delay) {
    if (!graph_[delay].state || graph_[delay].bound != 0 || !noted_.insert(delay).second) return;
    state_dependent_.push_back(delay);
    signature_.state_dependent.push_back(text(delay));
  }

  std::string text(int id) {
    budget_ = 200;
    return to_text(expression(id));
  }

  static Expression make(Kind kind, std::string name, std::vector<Expression> operands = {}) {
    Expression result;
    result.kind = kind;
    result.name = std::move(name);
    result.operands = std::move(operands);
    return result;
  }

  static Expression number(Quad value) {
    if (value < 0) return make(Kind::negate, "", {number(-value)});
    if (value == math::pi<Quad>) return make(Kind::name, "pi");
    return make(Kind::name, to_text(value, 15));
  }

  /// Written out, shared nodes could grow exponentially, so long texts end in dots.
  Expression expression(int id) {
    const Node node = graph_[id];
    if (--budget_ < 0) return make(Kind::name, "...");
    switch (node.op) {
      case Op::number:
        return number(node.value);
      case Op::input:
        return make(Kind::name, signature_.parameters[node.index]);
      case Op::bound:
        return make(Kind::name, bound_names_[node.index]);
      case Op::look_up:
        return look_up(node);
      case Op::integral:
        return integral(id);
      case Op::negate:
        return make(Kind::negate, "", {expression(node.a)});
      case Op::power:
        return make(Kind::power, "", {expression(node.a), expression(node.b)});
      case Op::add:
      case Op::subtract:
        return chain(Kind::sum, node, node.op == Op::subtract);
      case Op::multiply:
      case Op::divide:
        return chain(Kind::product, node, node.op == Op::divide);
      default:
        return call(node);
    }
  }

  Expression chain(Kind kind, const Node& node, bool inverted) {
    Expression result = expression(node.a);
    if (result.kind != kind) result = make(kind, "", {std::move(result)});
    result.operands.push_back(expression(node.b));
    result.operands.back().inverted = inverted;
    return result;
  }

  Expression call(const Node& node) {
    auto function = Function::exp;
    while (operation(function) != node.op) function = Function(static_cast<int>(function) + 1);
    Expression result = make(Kind::call, std::string(name(function)), {expression(node.a)});
    if (node.b >= 0) result.operands.push_back(expression(node.b));
    return result;
  }

  Expression look_up(const Node& node) {
    const std::string& variable = signature_.variables[node.index];
    if (graph_.equals(node.a, 0)) return make(Kind::name, variable);
    Expression delay = expression(node.a);
    if (delay.kind != Kind::sum) delay = make(Kind::sum, "", {std::move(delay)});
    Expression time = make(Kind::sum, "", {make(Kind::name, "t")});
    for (Expression& term : delay.operands) {
      const bool negated = term.kind == Kind::negate;
      time.operands.push_back(negated ? term.operands[0] : term);
      time.operands.back().inverted = term.inverted == negated;
    }
    return make(Kind::call, variable, {std::move(time)});
  }

  Expression integral(int id) {
    const std::string& name = integrals_.at(id).text;
    const int level = graph_.body(id).level;
    const std::string outer = std::exchange(bound_names_[level], name);
    Expression body = expression(graph_.body(id).root);
    bound_names_[level] = outer;
    return make(Kind::call, "integral",
                {std::move(body), make(Kind::name, name), expression(graph_[id].a),
                 expression(graph_[id].b)});
  }

  Graph& graph_;
  const std::map<int, SourceText>& integrals_;
  Signature& signature_;
  std::map<int, std::string> bound_names_;  // By level.
  std::set<std::string> shown_;
  std::set<int> noted_;
  std::vector<int> state_dependent_;
  int budget_ = 0;
};

}  // namespace

std::vector<int> describe_delays(Translation& translation, Signature& signature) {
  return DelayDescriber(translation, signature).run(translation.equations);
}

}  // namespace ddesem::tape
