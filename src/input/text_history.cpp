#include "text_history.hpp"

#include <utility>

#include "ddesem/detail/support/text.hpp"
#include "list_items.hpp"

namespace ddesem {

std::vector<Expression> one_for_each_variable(const RunKey& key, Scope& scope) {
  const std::vector<std::string>& variables = scope.variables();
  const std::string what = "one for each of " + in_quotes(join(variables));
  std::vector<Expression> values;
  for (const SourceText& item : exactly_items(key.value(), variables.size(), what)) {
    values.push_back(scope.parse(item));
  }
  return values;
}

TextHistory::TextHistory(Formulas formulas, const NameLookUp& value_of)
    : formulas_(std::move(formulas)) {
  Values values;
  const auto at_time_zero = [&](const Expression& name) -> Quad {
    if (to_text(name) != "t") return values.parameters[name.name] = value_of(name);
    values.depends_on_time.back() = true;
    return 0;
  };
  for (const Expression& formula : *formulas_) {
    values.depends_on_time.push_back(false);
    values.at_zero.push_back(evaluate_constant(formula, at_time_zero));
  }
  values_ = std::make_shared<const Values>(std::move(values));
}

double TextHistory::operator()(int component, double t) const {
  if (!values_->depends_on_time.at(component)) {
    return static_cast<double>(values_->at_zero[component]);
  }
  const auto look_up = [&](const Expression& name) {
    return name.name == "t" ? Quad(t) : values_->parameters.at(name.name);
  };
  return static_cast<double>(evaluate_constant((*formulas_)[component], look_up));
}

void TextHistory::require_finite_start() const {
  for (std::size_t k = 0; k < formulas_->size(); ++k) {
    require_finite(values_->at_zero[k], (*formulas_)[k]);
  }
}

std::string TextHistory::text() const {
  std::vector<std::string> texts;
  for (const Expression& formula : *formulas_) texts.push_back(to_text(formula));
  return join(texts);
}

}  // namespace ddesem
