#include "settings.hpp"

#include <array>
#include <map>
#include <utility>

#include "setting_text.hpp"

namespace ddesem {
namespace {

class SettingList {
 public:
  SettingList(const Study& study, const ModelText& model)
      : study_(study), names_(study.model->signature()) {
    add_model(model);
    add_sweep();
  }

  std::vector<Setting> take() { return std::move(settings_); }

 private:
  void add(std::string key, const std::string& value) {
    settings_.push_back({std::move(key), abridged(value)});
  }

  // For keys whose order in the file means nothing.
  void add_sorted(const std::string& section, const std::map<std::string, std::string>& values) {
    for (const auto& [name, value] : values) add(section + name, value);
  }

  void add_model(const ModelText& model) {
    add("equations", join(names_.variables));
    for (const Equation& equation : model.equations) {
      constexpr std::array<const char*, 3> signs = {"' = ", " = ", ": 0 = "};
      add("equations." + equation.variable, equation.variable +
                                                signs.at(static_cast<std::size_t>(equation.form)) +
                                                to_text(equation.right));
    }
    std::map<std::string, std::string> definitions;
    for (const Definition& d : model.definitions) definitions[d.name] = to_text(d.value);
    add_sorted("definitions.", definitions);
    std::map<std::string, std::string> parameters;
    for (std::size_t i = 0; i < names_.parameters.size(); ++i) {
      parameters[names_.parameters[i]] = setting_text(study_.parameters[i]);
    }
    add_sorted("parameters.", parameters);
    std::vector<std::string> constraints;
    for (const Constraint& constraint : study_.constraints) constraints.push_back(constraint.text);
    add("constraints", sorted_setting_text(std::move(constraints), "; "));
  }

  void add_sweep() {
    std::vector<std::string> swept;
    for (const Axis& axis : study_.sweep) swept.push_back(names_.parameters[axis.parameter]);
    add("sweep", swept.empty() ? "none" : join(swept));
    for (std::size_t i = 0; i < swept.size(); ++i) {
      add("sweep." + swept[i], setting_text(study_.sweep[i].values));
    }
  }

  const Study& study_;
  const Signature& names_;
  std::vector<Setting> settings_;
};

}  // namespace

std::vector<Setting> model_settings(const Study& study, const ModelText& model) {
  return SettingList(study, model).take();
}

}  // namespace ddesem
