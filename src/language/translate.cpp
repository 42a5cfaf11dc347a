#include "translate.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <set>
#include <utility>

#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "hazard_watch.hpp"
#include "names.hpp"

namespace ddesem::tape {
namespace {

using Kind = Expression::Kind;

constexpr int max_depth = 2000;  // Of the recursion, through definitions too.

constexpr int max_integral_nesting = 8;

/// node + rate * t. Only the time of a look-up and the limits of an integral may keep a rate.
struct Timed {
  int node = -1;
  Quad rate = 0;
};

/// The variable of an integral, within those of the integrals around it.
struct Binding {
  std::string name;
  Timed value;
  int level = 0;
  int outer = -1;
};

struct Context {
  int delay = -1;    ///< How far before the present `t` stands: definitions can be delayed.
  int binding = -1;  ///< The innermost.
};

/// Returns the number of its parts.
std::size_t collect_names(const Expression& expression, std::set<std::string>& names) {
  names.insert(expression.name);
  std::size_t parts = 1;
  for (const Expression& operand : expression.operands) parts += collect_names(operand, names);
  return parts;
}

class Translator {
 public:
  explicit Translator(const ModelText& text)
      : text_(text), names_(text), uses_(text.definitions.size(), Use::never) {}

  Translation run() && {
    std::set<std::string> mentioned;
    for (const Definition& one : text_.definitions)
      max_steps_ += 8 * collect_names(one.value, mentioned);
    for (const Equation& one : text_.equations)
      max_steps_ += 8 * collect_names(one.right, mentioned);
    const Context present{graph().number(0)};
    for (int k = 0; k < text_.equations.size(); ++k) {
      const Equation& equation = text_.equations[k];
      int node = timeless(equation.right, present);
      if (equation.form == Equation::Form::assignment) {
        node = graph().make(Op::subtract, node, graph().look_up(k, present.delay));
      }
      result_.equations.push_back(node);
    }
    // Those that no equation uses are checked too. One that another mentions may need the variable
    // of an integral there, so it comes later.
    for (const bool later : {false, true}) {
      for (int k = 0; k < text_.definitions.size(); ++k) {
        const Definition& unused = text_.definitions[k];
        if (uses_[k] == Use::never && mentioned.contains(unused.name) == later) {
          definition(k, present, unused.where);
        }
      }
    }
    return std::move(result_);
  }

 private:
  enum class Use { never, open, done };

  Graph& graph() { return result_.graph; }

  Timed value(const Expression& expression, const Context& context) {
    if (++depth_ > max_depth) {
      throw InputError(expression.where, "definitions and brackets are nested more than " +
                                             std::to_string(max_depth) + " deep");
    }
    if (++steps_ > max_steps_ || graph().size() > max_steps_) too_large(expression);
    const Timed result = by_kind(expression, context);
    --depth_;
    if (graph().is_number(result.node) &&
        !std::isfinite(static_cast<double>(graph()[result.node].value))) {
      throw InputError(expression.where, quote(expression) + " is not a finite number");
    }
    return result;
  }

  [[noreturn]] void too_large(const Expression& expression) const {
    throw InputError(expression.where, "the model has more than " + std::to_string(max_steps_) +
                                           " operations once its definitions are written out");
  }

  static std::string quote(const Expression& expression) { return in_quotes(to_text(expression)); }

  /// Returns the node, after noting how to name it if it can fail.
  int quoted(int node, const Expression& expression) {
    if (can_fail(graph(), node) && !graph().quotes().contains(node)) {
      graph().set_quote(node, to_text(expression));
    }
    return node;
  }

  Timed by_kind(const Expression& expression, const Context& context) {
    switch (expression.kind) {
      case Kind::number:
        return {graph().number(expression.value)};
      case Kind::negate: {
        const Timed operand = value(expression.operands[0], context);
        return {graph().make(Op::negate, operand.node), -operand.rate};
      }
      case Kind::sum:
        return sum(expression, context);
      case Kind::product:
        return product(expression, context);
      case Kind::power: {
        const int base = timeless(expression.operands[0], context);
        const int exponent = timeless(expression.operands[1], context);
        return {quoted(graph().make(Op::power, base, exponent), expression)};
      }
      default:
        return named(expression, context);
    }
  }

  [[noreturn]] static void explicit_time(const Expression& expression) {
    throw InputError(expression.where,
                     "an explicit dependence on t, as in " + quote(expression) +
                         ", is not supported; t may only give the time of a value, as in y(t - 1)");
  }

  static bool same_rate(Quad a, Quad b) { return math::abs(a - b) < Quad(1e-30); }

  int timeless(const Expression& expression, const Context& context) {
    const Timed result = value(expression, context);
    if (!same_rate(result.rate, 0)) explicit_time(expression);
    return result.node;
  }

  Timed sum(const Expression& expression, const Context& context) {
    Timed total{graph().number(0)};
    for (const Expression& operand : expression.operands) {
      const Timed term = value(operand, context);
      total.node = graph().make(operand.inverted ? Op::subtract : Op::add, total.node, term.node);
      total.rate += operand.inverted ? -term.rate : term.rate;
    }
    if (same_rate(total.rate, 0)) total.rate = 0;
    return total;
  }

  Timed product(const Expression& expression, const Context& context) {
    Timed total{graph().number(1)};
    const auto literal = [&](const Timed& factor) {
      if (factor.rate != 0 || !graph().is_number(factor.node)) explicit_time(expression);
      return graph()[factor.node].value;
    };
    for (const Expression& operand : expression.operands) {
      const Timed factor = value(operand, context);
      if (factor.rate != 0) {
        if (operand.inverted) explicit_time(expression);
        total.rate = factor.rate * literal(total);
      } else if (total.rate != 0) {
        total.rate = operand.inverted ? total.rate / literal(factor) : total.rate * literal(factor);
      }
      if (operand.inverted && graph().equals(factor.node, 0)) {
        throw InputError(operand.where, "division by zero in " + quote(expression));
      }
      total.node =
          graph().make(operand.inverted ? Op::divide : Op::multiply, total.node, factor.node);
      if (operand.inverted) quoted(total.node, operand);
    }
    return total;
  }

  Timed named(const Expression& expression, const Context& context) {
    if (const std::optional<Function> function = called_function(expression)) {
      int node = timeless(expression.operands[0], context);
      if (!is_binary(*function))
        return {quoted(graph().make(operation(*function), node), expression)};
      for (std::size_t k = 1; k < expression.operands.size(); ++k) {
        node = graph().make(operation(*function), node, timeless(expression.operands[k], context));
      }
      return {node};
    }
    if (expression.name == "integral") return {integral(expression, context)};
    if (const std::optional<Timed> plain = plain_value(expression, context)) {
      check_plain(expression);
      return *plain;
    }
    const Names::Entry* entry = names_.find(expression.name);
    if (entry == nullptr) names_.refuse_unknown(expression, bound_names(context));
    check_no_derivative(expression);
    const int delay = expression.kind == Kind::call ? delay_of(expression, context) : context.delay;
    if (entry->role == Role::variable) return {graph().look_up(entry->index, delay)};
    return definition(entry->index, {delay, context.binding}, expression.where);
  }

  /// The value of a name that has no history.
  std::optional<Timed> plain_value(const Expression& expression, const Context& context) {
    if (expression.name == "t") return Timed{graph().make(Op::negate, context.delay), 1};
    if (expression.name == "pi") return Timed{graph().number(math::pi<Quad>)};
    for (int k = context.binding; k >= 0; k = bindings_[k].outer) {
      if (bindings_[k].name == expression.name) return bindings_[k].value;
    }
    const Names::Entry* entry = names_.find(expression.name);
    if (entry == nullptr || entry->role != Role::parameter) return std::nullopt;
    return Timed{graph().parameter(entry->index)};
  }

  std::vector<std::string> bound_names(const Context& context) const {
    std::vector<std::string> names;
    for (int k = context.binding; k >= 0; k = bindings_[k].outer)
      names.push_back(bindings_[k].name);
    return names;
  }

  int delay_of(const Expression& call, const Context& context) {
    if (call.operands.size() != 1) {
      throw InputError(call.where, in_quotes(call.name) + " takes one argument, a time, as in " +
                                       call.name + "(t - 1), but has " +
                                       std::to_string(call.operands.size()));
    }
    const Timed time = value(call.operands[0], context);
    if (same_rate(time.rate, 0)) refuse_time_without_t(call, graph().is_number(time.node));
    if (!same_rate(time.rate, 1)) {
      throw InputError(call.where, "the time in " + quote(call) + " must be t minus a delay; an " +
                                       "explicit dependence on t is not supported");
    }
    const int delay = graph().normalised(graph().make(Op::negate, time.node));
    if (graph().is_number(delay) && graph()[delay].value < 0) {
      throw InputError(call.where, quote(call) + " lies in the future; a delay is subtracted, as " +
                                       "in " + call.name + "(t - 1)");
    }
    const Node& node = graph()[delay];
    if (node.parametric && !node.state && node.bound == 0 &&
        !result_.parameter_delays.contains(delay)) {
      result_.parameter_delays[delay] = {quote(call), call.where};
    }
    return delay;
  }

  Timed definition(int index, const Context& context, const Location& where) {
    const std::array key{index, context.delay, context.binding};
    if (const auto found = definitions_.find(key); found != definitions_.end())
      return found->second;
    open_.push_back(index);
    if (uses_[index] == Use::open) refuse_cycle(where);
    uses_[index] = Use::open;
    const Timed result = value(text_.definitions[index].value, context);
    uses_[index] = Use::done;
    open_.pop_back();
    return definitions_[key] = result;
  }

  [[noreturn]] void refuse_cycle(const Location& where) const {
    std::string cycle;
    for (auto next = std::ranges::find(open_, open_.back()); next != open_.end(); ++next) {
      cycle += (cycle.empty() ? "" : " -> ") + text_.definitions[*next].name;
    }
    throw InputError(where, "the definition of " + in_quotes(text_.definitions[open_.back()].name) +
                                " depends on itself (" + cycle +
                                "); a quantity with its own equation belongs in [equations]");
  }

  /// An infinite limit has no rate of its own.
  std::optional<int> infinite_limit(const Expression& limit) {
    const bool negative = limit.kind == Kind::negate;
    const Expression& inner = negative ? limit.operands[0] : limit;
    if (inner.kind != Kind::name || inner.name != "inf" || inner.primes > 0) return std::nullopt;
    return graph().number(negative ? -INFINITY : INFINITY);
  }

  /// Limits that move with t are made fixed by putting s + rate * t for s.
  int integral(const Expression& call, const Context& context) {
    const std::string& name = names_.integration_variable(call);
    std::array<int, 2> limits{};
    std::optional<Quad> rate;
    for (const int k : {0, 1}) {
      const Expression& limit = call.operands[2 + k];
      const std::optional<int> infinite = infinite_limit(limit);
      const Timed end = infinite ? Timed{*infinite} : value(limit, context);
      limits[k] = end.node;
      if (infinite) continue;
      if (rate && !same_rate(*rate, end.rate)) {
        throw InputError(limit.where,
                         "the range of this integral grows with t, and an explicit dependence on t "
                         "is not supported; write limits such as t - 1, t or 0, inf");
      }
      rate = end.rate;
    }
    const int level = context.binding < 0 ? 0 : bindings_[context.binding].level + 1;
    check_limit(call.where, level + 1, max_integral_nesting, "integrals inside each other");
    bindings_.push_back({name, {graph().bound(level), rate.value_or(0)}, level, context.binding});
    const int body =
        timeless(call.operands[0], {context.delay, static_cast<int>(bindings_.size()) - 1});
    if (graph().is_infinite(limits[0]) || graph().is_infinite(limits[1])) {
      if (!has_kernel(body, level)) {
        throw InputError(call.where,
                         "the integrand of this integral to infinity does not decay; "
                         "give it a kernel such as exp(-" +
                             name + ")");
      }
    }
    const int node = graph().integral(level, body, limits[0], limits[1]);
    if (graph()[node].op != Op::integral) return node;
    if (reaches_future(node)) {
      throw InputError(call.where, "this integral looks into the future; over positive " + name +
                                       " write y(t - " + name + "), with the delay subtracted");
    }
    result_.integrals.insert({node, {name, call.where}});
    return node;
  }

  bool reaches_future(int integral) {
    const Graph& nodes = graph();
    const auto known = [&](int id) { return nodes.is_number(id) ? nodes[id].value : Quad(NAN); };
    return std::ranges::any_of(nodes.body(integral).delays, [&](const Line<int>& delay) {
      const auto at = [&](int s) { return known(delay.slope) * known(s) + known(delay.intercept); };
      return at(nodes[integral].a) < -1e-25 || at(nodes[integral].b) < -1e-25;
    });
  }

  /// Whether the bound variable enters in some other way than by the times of look-ups.
  bool has_kernel(int root, int level) {
    std::set<int> open{root};
    while (!open.empty()) {
      const int id = open.extract(std::prev(open.end())).value();
      if (!graph().depends_on(id, level) || graph()[id].op == Op::look_up) continue;
      if (graph()[id].op == Op::bound) return true;
      for (const int needed : graph().needs(id)) open.insert(needed);
    }
    return false;
  }

  const ModelText& text_;
  Names names_;
  Translation result_;
  std::vector<Binding> bindings_;
  std::map<std::array<int, 3>, Timed> definitions_;
  std::vector<Use> uses_;
  std::vector<int> open_;
  int depth_ = 0;
  std::size_t steps_ = 0;
  // Grows with the text. Definitions that are delayed inside each other can multiply without end.
  std::size_t max_steps_ = limits::terms;
};

}  // namespace

Translation translate(const ModelText& text) {
  return Translator(text).run();
}

}  // namespace ddesem::tape
