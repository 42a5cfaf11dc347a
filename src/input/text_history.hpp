// The keys of [start] that have a formula for each variable.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "ddesem/detail/language/constant.hpp"
#include "scope.hpp"

namespace ddesem {

/// Throws InputError.
std::vector<Expression> one_for_each_variable(const RunKey& key, Scope& scope);

/// An InitialHistory that can still be told in words.
class TextHistory {
 public:
  using Formulas = std::shared_ptr<const std::vector<Expression>>;

  /// `value_of` gives each name other than t, or throws.
  TextHistory(Formulas formulas, const NameLookUp& value_of);

  double operator()(int component, double t) const;

  /// Throws InputError unless each component is finite at t = 0.
  void require_finite_start() const;

  std::string text() const;

 private:
  struct Values {
    std::map<std::string, Quad> parameters;
    std::vector<Quad> at_zero;
    std::vector<bool> depends_on_time;
  };

  Formulas formulas_;
  std::shared_ptr<const Values> values_;
};

}  // namespace ddesem
