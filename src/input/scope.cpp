#include "scope.hpp"

#include <array>
#include <cfloat>
#include <utility>

#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "left_sides.hpp"
#include "list_items.hpp"

namespace ddesem {
namespace {

void collect_names(const Expression& expression, std::set<std::string>& names) {
  if (!expression.name.empty()) names.insert(expression.name);
  for (const Expression& operand : expression.operands) collect_names(operand, names);
}

// An order in which each node comes after all that it needs. Those on or behind a cycle are left
// out.
std::vector<std::size_t> dependency_order(const std::vector<std::vector<std::size_t>>& needs) {
  std::vector<std::vector<std::size_t>> users(needs.size());
  std::vector<std::size_t> waiting(needs.size());
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < needs.size(); ++i) {
    for (const std::size_t needed : needs[i]) users[needed].push_back(i);
    waiting[i] = needs[i].size();
    if (waiting[i] == 0) order.push_back(i);
  }
  for (std::size_t done = 0; done < order.size(); ++done) {
    for (const std::size_t user : users[order[done]]) {
      if (--waiting[user] == 0) order.push_back(user);
    }
  }
  return order;
}

}  // namespace

Scope::Scope(const RunKeys& keys, const Signature* given) {
  const auto add_variable = [this](const std::string& name, const Location& where) {
    declare(name, {Kind::variable, static_cast<int>(variables_.size())}, where);
    variables_.push_back(name);
    check_limit(where, static_cast<double>(variables_.size()), limits::variables, "variables");
  };
  const bool open = given == nullptr;
  if (!open) {
    for (const std::string& name : given->variables) add_variable(name, keys.file());
    for (const std::string& name : given->parameters) declare_parameter(name, keys.file(), true);
  }
  for (const RunKey* key : keys.in_section("equations")) add_variable(key->name, key->where());
  for (const RunKey* key : keys.in_section("definitions")) {
    declare(key->name, {Kind::definition}, key->where());
  }
  for (const RunKey* key : keys.in_section("parameters")) {
    declare_parameter(key->name, key->where(), open);
  }
  for (const RunKey* key : keys.in_section("sweep")) {
    Parameter& parameter = parameters_[declare_parameter(key->name, key->where(), open)];
    parameter.role = Role::swept;
    parameter.where = key->where();
  }
  if (const RunKey* key = keys.find("solver", "free")) declare_free(*key, open);
  evaluate_parameters(keys.in_section("parameters"));
}

void Scope::declare(const std::string& name, Declaration declaration, const Location& where) {
  const auto [earlier, is_new] = names_.emplace(name, declaration);
  if (is_new) return;
  constexpr std::array<const char*, 3> kinds = {"variable", "definition", "parameter"};
  throw InputError(where, in_quotes(name) + " is already a " +
                              kinds.at(static_cast<std::size_t>(earlier->second.kind)) +
                              ", and cannot be a " +
                              kinds.at(static_cast<std::size_t>(declaration.kind)) + " too");
}

int Scope::declare_parameter(const std::string& name, const Location& where, bool may_be_new) {
  if (const std::optional<int> known = find_parameter(name)) return *known;
  if (!may_be_new) {
    throw InputError(where, "the program's model has no parameter " + in_quotes(name) +
                                did_you_mean(name, parameter_names()));
  }
  const int index = static_cast<int>(parameters_.size());
  check_limit(where, index + 1, limits::parameters, "parameters");
  declare(name, {Kind::parameter, index}, where);
  parameters_.push_back({name, where, Role::fixed, std::nullopt});
  return index;
}

void Scope::declare_free(const RunKey& key, bool may_be_new) {
  const SourceText list = key.value();
  Locator locator(list);
  for (const std::string_view text : list_items(list, ItemKind::name)) {
    const SourceText item = locator.source_of(text);
    const std::string name = parse_name(item);
    free_.push_back(declare_parameter(name, item.where, may_be_new));
    check_limit(item.where, static_cast<double>(free_.size()), limits::free_parameters,
                "free parameters");
    Parameter& parameter = parameters_[free_.back()];
    if (parameter.role != Role::fixed) {
      throw InputError(item.where, in_quotes(name) + (parameter.role == Role::free
                                                          ? " is named twice"
                                                          : " cannot be both swept and free"));
    }
    parameter.role = Role::free;
    parameter.where = item.where;
  }
}

void Scope::evaluate_parameters(const std::vector<const RunKey*>& keys) {
  std::map<std::string, std::size_t> positions;
  for (const RunKey* key : keys) positions.emplace(key->name, positions.size());
  std::vector<Expression> values;
  std::vector<std::vector<std::size_t>> needs(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) {
    const SourceText value = keys[i]->value();
    const bool is_spaced =
        value.text.starts_with("linspace(") || value.text.starts_with("logspace(");
    if (split_outside_brackets(value.text, ":").size() > 1 || is_spaced) {
      throw InputError(value.where, "a parameter has one value; a range belongs under [sweep]");
    }
    values.push_back(parse(exactly_items(value, 1, "as lists belong under [sweep]").front()));
    std::set<std::string> names;
    collect_names(values.back(), names);
    for (const std::string& name : names) {
      if (positions.contains(name)) needs[i].push_back(positions[name]);
    }
  }
  for (const std::size_t i : dependency_order(needs)) {
    parameters_[names_.at(keys[i]->name).index].value = number(values[i]);
  }
  for (const RunKey* key : keys) {
    if (parameters_[names_.at(key->name).index].value) continue;
    throw InputError(key->where(), "the value of " + in_quotes(key->name) +
                                       " rests on parameters that are defined by each other");
  }
}

std::vector<std::string> Scope::parameter_names() const {
  std::vector<std::string> names;
  for (const Parameter& parameter : parameters_) names.push_back(parameter.name);
  return names;
}

std::optional<int> Scope::find(const std::string& name, Kind kind) const {
  const auto found = names_.find(name);
  if (found == names_.end() || found->second.kind != kind) return std::nullopt;
  return found->second.index;
}

std::optional<int> Scope::find_variable(const std::string& name) const {
  return find(name, Kind::variable);
}

std::optional<int> Scope::find_parameter(const std::string& name) const {
  return find(name, Kind::parameter);
}

bool Scope::is_definition(const std::string& name) const {
  return find(name, Kind::definition).has_value();
}

void Scope::resolve_names(Expression& expression) {
  for (Expression& operand : expression.operands) resolve_names(operand);
  std::string& name = expression.name;
  if (names_.contains(name)) {
    mentioned_.insert(name);
  } else if (name == "π") {
    name = "pi";
  } else if (name == "Inf") {
    name = "inf";
  } else if (name == "ln" && expression.kind == Expression::Kind::call) {
    name = "log";
  }
}

Expression Scope::parse(const SourceText& source) {
  Expression expression = parse_expression(source);
  resolve_names(expression);
  return expression;
}

Quad Scope::fixed_value(const Expression& name) const {
  const std::string shown = in_quotes(name.name);
  const std::optional<int> index = find_parameter(name.name);
  if (!index) {
    if (names_.contains(name.name) || is_reserved(name.name)) {
      throw InputError(name.where, shown +
                                       " is not a constant; only numbers and fixed parameters "
                                       "may stand here");
    }
    std::vector<std::string> known = parameter_names();
    known.insert(known.end(), variables_.begin(), variables_.end());
    known.insert(known.end(), reserved_names().begin(), reserved_names().end());
    throw InputError(name.where, "unknown name " + shown + did_you_mean(name.name, known));
  }
  if (name.kind == Expression::Kind::call || name.primes > 0) {
    throw InputError(name.where, "the parameter " + shown +
                                     " takes no argument or prime; write a product with '*'");
  }
  const Parameter& parameter = parameters_[*index];
  if (parameter.role != Role::fixed) {
    throw InputError(name.where, shown + " is " +
                                     (parameter.role == Role::free ? "free" : "swept") +
                                     ", so it is not a constant; a quantity of the model that "
                                     "follows it belongs under [definitions]");
  }
  if (!parameter.value) throw InputError(name.where, shown + " has no value in [parameters]");
  return *parameter.value;
}

Quad Scope::number(const Expression& expression) const {
  const auto look_up = [this](const Expression& name) { return fixed_value(name); };
  return require_finite(evaluate_constant(expression, look_up), expression);
}

Quad require_finite(Quad value, const Expression& expression) {
  // Adding zero turns -0 into 0, so that equal values have equal bits.
  if (math::abs(value) <= DBL_MAX) return value + 0;
  throw InputError(expression.where, in_quotes(to_text(expression)) + " is not a finite number");
}

}  // namespace ddesem
