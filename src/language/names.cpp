#include "names.hpp"

#include "ddesem/detail/language/constant.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem::tape {
namespace {

std::string role_name(Role role) {
  if (role == Role::variable) return "a variable";
  return role == Role::parameter ? "a parameter" : "a definition";
}

std::string as_product(const Expression& call) {
  return in_quotes(call.name + "*(" + to_text(call.operands[0]) + ")");
}

}  // namespace

Names::Names(const ModelText& text) {
  // Parameters have no place of their own here, so a clash is reported at the other name.
  for (int k = 0; k < text.parameters.size(); ++k) {
    declare(text.parameters[k], {Role::parameter, k, {}});
  }
  for (int k = 0; k < text.equations.size(); ++k) {
    declare(text.equations[k].variable, {Role::variable, k, text.equations[k].where});
  }
  for (int k = 0; k < text.definitions.size(); ++k) {
    declare(text.definitions[k].name, {Role::definition, k, text.definitions[k].where});
  }
}

void Names::declare(const std::string& name, const Entry& entry) {
  if (is_reserved(name)) {
    throw InputError(entry.where, in_quotes(name) + " is reserved and cannot be the name of " +
                                      role_name(entry.role) + "; choose another");
  }
  const auto [place, fresh] = entries_.try_emplace(name, entry);
  if (fresh) return;
  const Entry& first = place->second;
  const std::string line =
      first.where.line > 0 ? " (line " + std::to_string(first.where.line) + ")" : "";
  throw InputError(entry.where,
                   in_quotes(name) + " is already " + role_name(first.role) + line +
                       (first.role == entry.role ? "; remove one of the two"
                                                 : " and cannot also be " + role_name(entry.role)));
}

const Names::Entry* Names::find(const std::string& name) const {
  const auto found = entries_.find(name);
  return found == entries_.end() ? nullptr : &found->second;
}

void Names::refuse_unknown(const Expression& expression, std::vector<std::string> known) const {
  const std::string& name = expression.name;
  if (name == "period") {
    throw InputError(expression.where,
                     "'period' is reserved for [constraints] and cannot be used in an equation");
  }
  if (name == "inf") {
    throw InputError(expression.where, "'inf' can only stand alone, as a limit of an integral");
  }
  for (const auto& entry : entries_) known.push_back(entry.first);
  for (const std::string& reserved : reserved_names()) {
    if (reserved != "period") known.push_back(reserved);
  }
  const bool call = expression.kind == Expression::Kind::call;
  std::string advice = did_you_mean(name, known);
  if (advice.empty()) {
    advice = call ? "; it is neither a variable, a definition nor a function"
                  : "; give it a value in [parameters] or [sweep], or an equation";
  }
  throw InputError(expression.where, "unknown name " + in_quotes(name) + advice);
}

const std::string& Names::integration_variable(const Expression& call) const {
  if (call.operands.size() != 4 || call.primes > 0) {
    throw InputError(
        call.where, "'integral' takes four arguments, as in integral(y(t - s), s, 0, 1), but has " +
                        std::to_string(call.operands.size()));
  }
  const Expression& variable = call.operands[1];
  if (variable.kind != Expression::Kind::name || variable.primes > 0) {
    throw InputError(variable.where,
                     "the second argument of 'integral' must name the variable of integration, as "
                     "in integral(y(t - s), s, 0, 1), but is " +
                         in_quotes(to_text(variable)));
  }
  const Entry* entry = find(variable.name);
  if (entry != nullptr || is_reserved(variable.name)) {
    throw InputError(variable.where,
                     in_quotes(variable.name) + " is " +
                         (entry != nullptr ? "already " + role_name(entry->role) : "reserved") +
                         "; choose another name for the variable of integration");
  }
  return variable.name;
}

void check_plain(const Expression& expression) {
  const std::string name = in_quotes(expression.name);
  if (expression.primes > 0) throw InputError(expression.where, name + " takes no prime");
  if (expression.kind != Expression::Kind::call) return;
  throw InputError(
      expression.where,
      name + " is neither a function nor a variable that can be delayed" +
          (expression.operands.size() == 1 ? "; for a product write " + as_product(expression)
                                           : ""));
}

void check_no_derivative(const Expression& expression) {
  if (expression.primes == 0) return;
  throw InputError(expression.where,
                   expression.kind == Expression::Kind::call && expression.operands.size() == 1 &&
                           to_text(expression.operands[0]) != "t"
                       ? "the delayed derivative " + in_quotes(to_text(expression)) +
                             " makes this a neutral equation, which is not supported"
                       : "the derivative " + in_quotes(to_text(expression)) +
                             " on a right side is not supported, nor are neutral equations; put "
                             "the right side of its own equation in its place");
}

void refuse_time_without_t(const Expression& call, bool constant) {
  const std::string text = in_quotes(to_text(call));
  if (constant) {
    throw InputError(call.where, text + " is a value at a fixed time, which only [constraints] " +
                                     "can use; for a delay write " + call.name +
                                     "(t - DELAY), and for a product " + as_product(call));
  }
  throw InputError(call.where, text + " is ambiguous: a product or a time? For a product write " +
                                   as_product(call) + "; a time must have t in it, as in " +
                                   call.name + "(t - DELAY)");
}

}  // namespace ddesem::tape
