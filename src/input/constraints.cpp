#include "constraints.hpp"

#include <algorithm>
#include <map>
#include <tuple>
#include <utility>

#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

// What a constraint is affine in. The unknowns come before the swept parameters.
enum class QuantityKind { point, period, free, swept };
using Quantity = std::tuple<QuantityKind, int, Quad>;  // The kind, an index, and a point's time
using Weights = std::map<Quantity, Quad>;

struct AffineForm {
  Weights weights;
  Quad constant = 0;

  void add(const AffineForm& other, Quad factor) {
    for (const auto& [quantity, weight] : other.weights) weights[quantity] += factor * weight;
    constant += factor * other.constant;
  }

  AffineForm times(Quad factor) const {
    AffineForm product;
    product.add(*this, factor);
    return product;
  }
};

class AffineReader {
 public:
  explicit AffineReader(const Scope& scope) : scope_(scope) {}

  AffineForm read(const Expression& expression) const {
    if (expression.kind == Expression::Kind::negate) return read(expression.operands[0]).times(-1);
    if (expression.kind == Expression::Kind::product) return product(expression);
    if (expression.kind == Expression::Kind::sum) {
      AffineForm sum;
      for (const Expression& term : expression.operands)
        sum.add(read(term), term.inverted ? -1 : 1);
      return sum;
    }
    if (varies(expression)) return {{{quantity(expression), 1}}, 0};
    return {{}, constant(expression, "stands in a function or power")};
  }

 private:
  [[noreturn]] static void refuse(const Expression& part, const std::string& reason) {
    throw InputError(part.where, "the constraint is not affine: " + in_quotes(to_text(part)) + " " +
                                     reason +
                                     "; point values, the period, and swept and free "
                                     "parameters may only be added up, with constant factors");
  }

  bool varies(const Expression& name) const {
    if (const std::optional<int> parameter = scope_.find_parameter(name.name)) {
      return scope_.parameters()[*parameter].role != Scope::Role::fixed;
    }
    return name.name == "period" || scope_.find_variable(name.name);
  }

  Quad constant(const Expression& expression, const std::string& otherwise) const {
    return evaluate_constant(expression, [&](const Expression& name) {
      if (varies(name)) refuse(name, otherwise);
      if (name.name == "t" || name.name == "integral" || scope_.is_definition(name.name)) {
        throw InputError(name.where, in_quotes(name.name) +
                                         " cannot stand in a constraint; write it with values at "
                                         "fixed fractions of the period, such as y(0.25)");
      }
      return scope_.fixed_value(name);
    });
  }

  AffineForm product(const Expression& expression) const {
    AffineForm varying{{}, 1};
    Quad factor = 1;
    for (const Expression& operand : expression.operands) {
      AffineForm form = read(operand);
      if (form.weights.empty()) {
        factor = operand.inverted ? factor / form.constant : factor * form.constant;
      } else if (operand.inverted || !varying.weights.empty()) {
        refuse(operand, operand.inverted ? "is a divisor" : "multiplies a quantity that varies");
      } else {
        varying = std::move(form);
      }
    }
    return varying.times(factor);
  }

  Quantity quantity(const Expression& name) const {
    if (name.primes > 0) {
      throw InputError(name.where,
                       "a constraint takes values, not derivatives; leave it out to "
                       "have the phase fixed by the integral condition");
    }
    if (const std::optional<int> variable = scope_.find_variable(name.name)) {
      return {QuantityKind::point, *variable, time_of(name)};
    }
    if (name.kind == Expression::Kind::call) {
      throw InputError(name.where,
                       in_quotes(name.name) + " takes no argument; write a product with '*'");
    }
    const std::optional<int> parameter = scope_.find_parameter(name.name);
    if (!parameter) return {QuantityKind::period, 0, 0};
    const bool free = scope_.parameters()[*parameter].role == Scope::Role::free;
    return {free ? QuantityKind::free : QuantityKind::swept, *parameter, 0};
  }

  Quad time_of(const Expression& point) const {
    if (point.operands.size() != 1) {
      throw InputError(point.where,
                       "in a constraint a variable needs one time, as in " + point.name + "(0)");
    }
    const Expression& argument = point.operands[0];
    const Quad time = require_finite(constant(argument, "stands in a time"), argument);
    if (math::abs(time) > 1) {
      throw InputError(argument.where, "the time " + to_text(time) +
                                           " is more than one period; the times of constraints "
                                           "are fractions of the period, from 0 to 1");
    }
    return time - math::floor(time);
  }

  const Scope& scope_;
};

Constraint to_constraint(const AffineForm& form, std::string text, const Location& where) {
  const auto checked = [&where](Quad number) {
    if (std::isfinite(static_cast<double>(number))) return number + 0;
    throw InputError(where, "a number in this constraint is not finite");
  };
  Constraint constraint;
  constraint.text = std::move(text);
  constraint.value = checked(-form.constant);
  for (const auto& [quantity, weight] : form.weights) {
    const auto& [kind, index, time] = quantity;
    if (checked(weight) == 0) continue;
    if (kind == QuantityKind::point) {
      constraint.points.push_back({index, time, weight});
    } else if (kind == QuantityKind::period) {
      constraint.period = weight;
    } else {
      constraint.parameters.push_back({index, weight});
    }
  }
  return constraint;
}

// Gaussian elimination on the weights of the unknowns, one constraint at a time.
class IndependentRows {
 public:
  void add(Weights row, const Location& where) {
    std::erase_if(row, [](const auto& term) {
      return std::get<0>(term.first) == QuantityKind::swept || term.second == 0;
    });
    if (row.empty()) {
      throw InputError(where,
                       "this constraint involves no unknown: no point value, period or "
                       "free parameter remains in it");
    }
    for (const Weights& earlier : rows_) eliminate(earlier, row);
    if (row.empty()) {
      throw InputError(where, "this constraint repeats or contradicts those before it");
    }
    rows_.push_back(std::move(row));
  }

 private:
  static void eliminate(const Weights& earlier, Weights& row) {
    const auto& [pivot, pivot_weight] = *earlier.begin();
    if (!row.contains(pivot)) return;
    const Quad factor = row[pivot] / pivot_weight;
    for (const auto& [quantity, weight] : earlier) {
      const Quad rest = row[quantity] -= factor * weight;
      if (math::abs(rest) <= 1e-25 * math::abs(factor * weight)) row.erase(quantity);
    }
  }

  std::vector<Weights> rows_;
};

void check_constraint_count(std::size_t count, std::size_t free, const Location& where) {
  if (count == free || count == free + 1) return;
  throw InputError(where, "wrong number of constraints: " + std::to_string(count) + ", but with " +
                              counted(free, "free parameter") + " there must be " +
                              std::to_string(free + 1) + ", or " + std::to_string(free) +
                              " to have a phase condition added; each further constraint needs a "
                              "name in [solver] free");
}

}  // namespace

std::vector<Constraint> read_constraints(const RunKeys& keys, Scope& scope) {
  const std::vector<const RunKey*> lines = keys.in_section("constraints");
  const std::size_t free = scope.free().size();
  const AffineReader reader(scope);
  std::vector<Constraint> constraints;
  IndependentRows rows;
  for (const RunKey* line : lines) {
    const Expression left = scope.parse(without_quotes(line->entry.key));
    const Expression right = scope.parse(line->value());
    AffineForm form = reader.read(left);
    form.add(reader.read(right), -1);
    constraints.push_back(
        to_constraint(form, to_text(left) + " = " + to_text(right), line->where()));
    rows.add(std::move(form.weights), line->where());
    if (constraints.size() > free + 1) check_constraint_count(lines.size(), free, line->where());
  }
  if (const RunKey* key = keys.find("solver", "free")) {
    check_constraint_count(lines.size(), free, key->where());
  }
  const auto has_point = [](const Constraint& c) { return !c.points.empty(); };
  if (lines.size() == free + 1 && std::none_of(constraints.begin(), constraints.end(), has_point)) {
    throw InputError(lines.back()->where(),
                     "with " + counted(free, "free parameter") + " and " +
                         counted(free + 1, "constraint") +
                         ", one must fix the phase by a point value such as y(0), but none has "
                         "one; name one more parameter in [solver] free, or remove a constraint");
  }
  return constraints;
}

}  // namespace ddesem
