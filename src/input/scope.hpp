// The names that a run file declares, and the values of its constant expressions.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "ddesem/model/model.hpp"
#include "run_keys.hpp"

namespace ddesem {

class Scope {
 public:
  enum class Role { fixed, swept, free };

  struct Parameter {
    std::string name;
    Location where;
    Role role = Role::fixed;
    std::optional<Quad> value;  ///< From [parameters].
  };

  /// Collects the names and works out [parameters]. `given` is the signature of a model that a
  /// program supplies, or null. Throws InputError.
  Scope(const RunKeys& keys, const Signature* given);

  const std::vector<std::string>& variables() const { return variables_; }
  const std::vector<Parameter>& parameters() const { return parameters_; }
  std::vector<std::string> parameter_names() const;

  /// In the order of [solver] free.
  const std::vector<int>& free() const { return free_; }

  std::optional<int> find_variable(const std::string& name) const;
  std::optional<int> find_parameter(const std::string& name) const;
  bool is_definition(const std::string& name) const;

  /// Notes the names that the expression mentions. π, Inf and ln stand for pi, inf and log unless
  /// the file declares them.
  Expression parse(const SourceText& source);
  bool is_mentioned(const std::string& name) const { return mentioned_.contains(name); }

  /// The value of a fixed parameter; for any other name, InputError says why it has none.
  Quad fixed_value(const Expression& name) const;

  /// The finite value of an expression in numbers and fixed parameters.
  Quad number(const Expression& expression) const;
  Quad number(const SourceText& source) { return number(parse(source)); }

 private:
  enum class Kind { variable, definition, parameter };
  struct Declaration {
    Kind kind = Kind::variable;
    int index = 0;
  };

  void declare(const std::string& name, Declaration declaration, const Location& where);
  int declare_parameter(const std::string& name, const Location& where, bool may_be_new);
  void declare_free(const RunKey& key, bool may_be_new);
  void evaluate_parameters(const std::vector<const RunKey*>& keys);
  void resolve_names(Expression& expression);
  std::optional<int> find(const std::string& name, Kind kind) const;

  std::map<std::string, Declaration> names_;
  std::vector<std::string> variables_;
  std::vector<Parameter> parameters_;
  std::vector<int> free_;
  std::set<std::string> mentioned_;
};

/// Throws InputError unless `value`, which `expression` gave, is finite in double precision.
Quad require_finite(Quad value, const Expression& expression);

}  // namespace ddesem
