// The names that a model declares, and the messages for names that are misused.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "ddesem/detail/language/text_model.hpp"

namespace ddesem::tape {

enum class Role { variable, parameter, definition };

/// All functions here throw InputError.
class Names {
 public:
  struct Entry {
    Role role = Role::variable;
    int index = 0;
    Location where;
  };

  /// Refuses a name that is reserved or declared twice.
  explicit Names(const ModelText& text);

  /// Null if the name is not declared.
  const Entry* find(const std::string& name) const;

  /// `known` are the variables of the integrals around the expression.
  [[noreturn]] void refuse_unknown(const Expression& expression,
                                   std::vector<std::string> known) const;

  /// Checks the form of a call of `integral`.
  const std::string& integration_variable(const Expression& call) const;

 private:
  void declare(const std::string& name, const Entry& entry);

  std::map<std::string, Entry> entries_;
};

/// For t, pi, a parameter or the variable of an integral, which take neither a time nor a prime.
void check_plain(const Expression& expression);

void check_no_derivative(const Expression& expression);

/// For `y(1 - y)` or, if `constant`, `y(0)`.
[[noreturn]] void refuse_time_without_t(const Expression& call, bool constant);

}  // namespace ddesem::tape
