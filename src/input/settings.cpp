#include "settings.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdint>
#include <map>
#include <type_traits>
#include <utility>

#include "ddesem/detail/support/text.hpp"
#include "option_sections.hpp"

namespace ddesem {
namespace {

// FNV-1a in 64 bits.
class Fingerprint {
 public:
  template <class Item>
  void add(const Item* items, std::size_t count) {
    const auto* const bytes = reinterpret_cast<const unsigned char*>(items);
    for (std::size_t i = 0; i < count * sizeof(Item); ++i)
      state_ = (state_ ^ bytes[i]) * 0x100000001B3;
  }

  std::string text() const {
    std::array<char, 16> digits{};
    return "digest " +
           std::string(digits.data(), std::to_chars(digits.begin(), digits.end(), state_, 16).ptr);
  }

 private:
  std::uint64_t state_ = 0xCBF29CE484222325;
};

std::string setting_text(Quad value) {
  return exact_text(value);
}

template <class Number>
std::string setting_text(Number value) {
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
}

template <class Number>
std::string setting_text(const std::optional<Number>& value) {
  return value ? setting_text(*value) : "none";
}

template <class Number>
std::string setting_text(const std::vector<Number>& values) {
  constexpr std::size_t most_shown = 12;
  if (values.size() <= most_shown) {
    std::vector<std::string> texts;
    texts.reserve(values.size());
    for (const Number value : values) texts.push_back(setting_text(value));
    return texts.empty() ? "none" : join(texts);
  }
  Fingerprint all;
  all.add(values.data(), values.size());
  return setting_text(values[0]) + ", " + setting_text(values[1]) + ", ..., " +
         setting_text(values.back()) + " (" + counted(values.size(), "value") + ", " + all.text() +
         ")";
}

std::string abridged(const std::string& text) {
  constexpr std::size_t longest = 400;
  if (text.size() <= longest) return text;
  Fingerprint all;
  all.add(text.data(), text.size());
  return in_quotes(text) + " (" + all.text() + ")";
}

std::string orbit_text(const Orbit& orbit, const Signature& names) {
  const Mesh& mesh = orbit.profile.mesh;
  Fingerprint all;
  all.add(mesh.breakpoints.data(), mesh.breakpoints.size());
  all.add(orbit.profile.values.data(), orbit.profile.values.size());
  std::map<std::string, double> by_name;
  for (std::size_t i = 0; i < orbit.parameters.size(); ++i) {
    by_name[names.parameters[i]] = orbit.parameters[i];
  }
  for (const auto& [name, value] : by_name) all.add(&value, 1);
  return "an orbit of period " + setting_text(orbit.period) +
         " with L = " + setting_text(mesh.intervals) + ", m = " + setting_text(mesh.degree) + " (" +
         all.text() + ")";
}

class SettingList {
 public:
  SettingList(const Study& study, const ModelText& model, const std::string& history)
      : study_(study), names_(study.model->signature()) {
    add_model(model);
    add_grid();
    add_start(history);
    add_options();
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

  template <class Enumeration>
  void add_keyword(std::string key, const Keywords& keywords, Enumeration value) {
    add(std::move(key), keywords.at(static_cast<std::size_t>(value)));
  }

  void add_sorted_list(std::string key, std::vector<std::string> items,
                       std::string_view separator) {
    std::sort(items.begin(), items.end());
    add(std::move(key), items.empty() ? "none" : join(items, separator));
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
    add_sorted_list("constraints", std::move(constraints), "; ");
  }

  void add_grid() {
    std::vector<std::string> swept;
    for (const Axis& axis : study_.sweep) swept.push_back(names_.parameters[axis.parameter]);
    add("sweep", swept.empty() ? "none" : join(swept));
    for (std::size_t i = 0; i < swept.size(); ++i) {
      add("sweep." + swept[i], setting_text(study_.sweep[i].values));
    }
    const MeshOptions& mesh = study_.mesh;
    add("mesh.L", setting_text(mesh.intervals));
    add("mesh.m", setting_text(mesh.degrees));
    add_keyword("mesh.nodes", node_keywords, mesh.nodes);
    if (mesh.spacing == MeshOptions::Spacing::given) {
      add("mesh.spacing", setting_text(mesh.breakpoints));
    } else {
      add_keyword("mesh.spacing", spacing_keywords, mesh.spacing);
    }
    add("mesh.tolerance", setting_text(mesh.tolerance));
    add("mesh.relative_tolerance", setting_text(mesh.relative_tolerance));
  }

  void add_start(const std::string& history) {
    const StartOptions& start = study_.start;
    add_keyword("start.from", from_keywords, start.from);
    add("start.parameter", start.parameter ? names_.parameters[*start.parameter] : "none");
    add("start.equilibrium", setting_text(start.equilibrium));
    add("start.history", history.empty() ? "none" : history);
    add("start.file",
        start.from == StartOptions::From::file ? orbit_text(start.orbit, names_) : "none");
  }

  void add_options() {
    const BranchOptions& branch = study_.branch;
    add("branch.range", branch.range
                            ? setting_text(std::vector{branch.range->first, branch.range->second})
                            : "none");
    add("branch.max_steps", setting_text(branch.max_steps));
    add("branch.max_period", setting_text(branch.max_period));
    add("branch.doublings", setting_text(branch.doublings));
    std::vector<std::string> free;
    for (const int index : study_.solver.free) free.push_back(names_.parameters[index]);
    add_sorted_list("solver.free", std::move(free), ", ");
    add("solver.precision", study_.solver.quad ? "quad" : "double");
    add_keyword("solver.linear", linear_keywords, study_.solver.linear);
    add("solver.condition", study_.solver.condition ? "yes" : "no");
    add("stability.multipliers", setting_text(study_.multipliers));
    add("output.profiles", study_.profiles ? "yes" : "no");
  }

  const Study& study_;
  const Signature& names_;
  std::vector<Setting> settings_;
};

}  // namespace

std::vector<Setting> list_settings(const Study& study, const ModelText& model,
                                   const std::string& history) {
  return SettingList(study, model, history).take();
}

}  // namespace ddesem
