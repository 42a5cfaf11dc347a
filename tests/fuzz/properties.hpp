// What must hold for any input at all. Each function returns whether the input was accepted, lets
// InputError count as a refusal, and throws anything else. The fuzzers and unit tests share them.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "ddesem/detail/input/orbit_file.hpp"
#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/language/text_model.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem::properties {

inline void require(bool holds, const std::string& property) {
  if (!holds) throw std::logic_error("violated: " + property);
}

template <class Reader>
auto unless_refused(const Reader& read) -> std::optional<decltype(read())> {
  try {
    return read();
  } catch (const InputError& error) {
    std::string_view message = error.what();
    require(!message.empty() && message.find('\n') == std::string_view::npos,
            "a refusal is one line");
    for (; !message.empty(); message.remove_prefix(first_character(message).size)) {
      require(first_character(message).valid, "a refusal is UTF-8");
    }
    return std::nullopt;
  }
}

inline bool rises_from_0_to_1(const std::vector<double>& points) {
  return points.front() == 0 && points.back() == 1 &&
         std::adjacent_find(points.begin(), points.end(), std::not_fn(std::less<>())) ==
             points.end();
}

/// The text is the right side of x'. What follows a '@' defines d.
inline bool check_expression(const std::string& text) {
  const std::size_t mark = std::min(text.find('@'), text.size());
  const auto parse = [](const std::string& part) { return parse_expression({part, {"f", 1, 1}}); };
  const auto right = unless_refused([&] { return parse(text.substr(0, mark)); });
  const auto defined =
      unless_refused([&] { return parse(mark < text.size() ? text.substr(mark + 1) : "x"); });
  if (!right || !defined) return false;
  const std::string plain = to_text(*right);
  require(to_text(parse(plain)) == plain, "plain notation reads back as itself");
  ModelText model{{{"x", Equation::Form::differential, *right, {}},
                   {"y", Equation::Form::assignment, parse("x(t - 1)"), {}}},
                  {{"d", *defined, {}}},
                  {"a", "τ"}};
  const auto compiled = unless_refused([&] { return compile_model(model); });
  if (compiled) require((*compiled)->size() == 2, "a model has one variable for each equation");
  return compiled.has_value();
}

inline void check_study(const Study& study) {
  const std::size_t free = study.solver.free.size();
  require(study.constraints.size() == free || study.constraints.size() == free + 1,
          "the constraints close the problem");
  require(study.start.equilibrium.size() == study.model->size(), "a guess has all components");
  require(study.parameters.size() == study.model->signature().parameters.size(),
          "the study has the model's parameters");
  for (const Axis& axis : study.sweep) {
    const auto is_finite = [](Quad value) { return std::isfinite(static_cast<double>(value)); };
    require(!axis.values.empty() && std::all_of(axis.values.begin(), axis.values.end(), is_finite),
            "an axis has finite values");
  }
  const MeshOptions& mesh = study.mesh;
  require(mesh.is_planned() == mesh.intervals.empty() && mesh.is_planned() == mesh.degrees.empty(),
          "there is a tolerance or a mesh");
  require(mesh.breakpoints.empty() || rises_from_0_to_1(mesh.breakpoints), "breakpoints increase");
}

/// Each '@' starts an override.
inline bool check_run_file(std::string bytes) {
  std::vector<std::string> overrides;
  for (std::size_t at = bytes.rfind('@'); at != std::string::npos; at = bytes.rfind('@')) {
    overrides.push_back(bytes.substr(at + 1));
    bytes.erase(at);
  }
  const auto run = unless_refused([&] { return parse_run_file(bytes, "f", overrides); });
  if (!run) return false;
  check_study(run->study);
  const RunFile again = parse_run_file(run->text, "f");
  require(again.settings == run->settings, "the stored text is the same run");
  require(again.text == run->text, "reading leaves the text as it is");
  return true;
}

inline bool check_csv(const std::string& bytes) {
  bool accepted = false;
  for (const std::vector<std::string>& variables : {std::vector<std::string>{"x"}, {"x", "y"}}) {
    const auto orbit = unless_refused([&] { return parse_csv_orbit(bytes, "f", variables); });
    if (!orbit) continue;
    accepted = true;
    const std::vector<double>& values = orbit->profile.values;
    require(orbit->period > 0 && std::isfinite(orbit->period), "the period is positive");
    require(rises_from_0_to_1(orbit->profile.mesh.breakpoints), "breakpoints increase");
    require(std::all_of(values.begin(), values.end(), [](double y) { return std::isfinite(y); }),
            "the profile is finite");
  }
  return accepted;
}

}  // namespace ddesem::properties
