// The faults of a model that show only once its parameters have values.
#include <algorithm>
#include <optional>

#include "ddesem/detail/language/text_model.hpp"
#include "tape_model.hpp"
#include "translate.hpp"

namespace ddesem {
namespace {

using Trials = std::vector<std::vector<double>>;

/// Every component has one value at all times.
class LevelHistory final : public History<double> {
 public:
  explicit LevelHistory(double level) : level_(level) {}

  void look_up(std::span<const int> /*components*/, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    for (double* row : values) std::fill_n(row, times.size(), level_);
    for (double* row : slopes) std::fill_n(row, times.size(), 0.0);
  }
  void append_cuts(double /*from*/, double /*to*/, std::vector<double>& /*cuts*/) const override {}
  int degree() const override { return 0; }
  double time_scale() const override { return 1; }

 private:
  double level_;
};

/// Computes one node of a graph.
class NodeProbe {
 public:
  NodeProbe(const tape::Graph& graph, int node, const ModelText& text)
      : model_(graph, {{node}, {}, {}}, {{"node"}, {false}, text.parameters, {}, {}}) {}

  double value(const std::vector<double>& parameters, double level) const {
    const double now = 0;
    double result = 0;
    model_.evaluate({LevelHistory(level), {&now, 1}, parameters}, {&result, 1});
    return result;
  }

  /// Why it can be computed at none of a wide choice of states.
  std::optional<std::string> failure(const std::vector<double>& parameters) const {
    std::optional<std::string> reason;
    int failures = 0;
    for (const double level : {0.7, -0.7, 13.0, 7e-4, 7e9, -7e9}) {
      try {
        if (std::isfinite(value(parameters, level))) return std::nullopt;
      } catch (const RunError& error) {
        reason = error.what();
        ++failures;
      }
    }
    return failures > 1 ? reason : std::nullopt;
  }

 private:
  tape::TapeModel model_;
};

void try_integrals(const tape::Translation& translation, const ModelText& text,
                   const Trials& trials) {
  int tried = 0;
  for (const auto& [id, integral] : translation.integrals) {
    if (++tried > 16) return;
    const NodeProbe probe(translation.graph, id, text);
    std::optional<std::string> reason;
    for (const std::vector<double>& trial : trials) {
      reason = probe.failure(trial);
      if (!reason) break;
    }
    if (reason) throw InputError(integral.where, *reason);
  }
}

void try_delays(const tape::Translation& translation, const ModelText& text, const Trials& trials) {
  for (const auto& [id, look_up] : translation.parameter_delays) {
    const NodeProbe probe(translation.graph, id, text);
    const auto is_negative = [&](const std::vector<double>& trial) {
      try {
        return probe.value(trial, 0) < -1e-12;
      } catch (const RunError&) {
        return false;
      }
    };
    if (std::ranges::all_of(trials, is_negative)) {
      throw InputError(look_up.where, look_up.text + " lies in the future: its delay is " +
                                          to_text(probe.value(trials[0], 0)) +
                                          "; subtract a delay that is not negative");
    }
  }
}

}  // namespace

void try_model(const ModelText& text, const Trials& trials) {
  const tape::Translation translation = tape::translate(text);
  // Integrals inside each other could take too long to try.
  const auto is_inner = [&](const auto& entry) {
    return translation.graph[entry.first].bound != 0;
  };
  if (trials.empty() || std::ranges::any_of(translation.integrals, is_inner)) return;
  try_integrals(translation, text, trials);
  try_delays(translation, text, trials);
}

}  // namespace ddesem
