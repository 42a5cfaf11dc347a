// The swept values that no branch has met: where to simulate for an orbit, and what is there.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/rest_state.hpp"
#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// The work of all its simulations together is bounded, however many values there are.
class UnmetValues {
 public:
  /// `equilibrium` is one that was found on the way, or empty.
  UnmetValues(const Study& study, std::size_t family, std::vector<double> equilibrium);

  void meet(int value) { values_[value].is_met = true; }
  bool is_met(int value) const { return values_[value].is_met; }

  /// Says why a value has no orbit, so that it needs no simulation.
  void explain(int value, std::string reason);

  /// Simulates at one unmet value after another until it finds an orbit, and corrects that.
  std::optional<Orbit> find_orbit(Corrector& corrector, const std::function<void()>& poll);

  /// What the first simulation that failed found, and where; empty if none has.
  const std::string& first_finding() const { return first_finding_; }

  /// `remark` is added for values at which the equilibrium is not known to be stable.
  std::vector<Absence> absences(const std::string& remark, const std::function<void()>& poll);

 private:
  struct Value {
    double parameter = 0;
    bool is_met = false;
    bool is_tried = false;
    bool has_looked = false;  // For the equilibrium
    bool is_irregular = false;
    std::optional<RestState> rest{};
    std::string finding{};

    bool is_stable() const { return rest && rest->unstable == 0; }
  };

  bool has_orbit() const;
  std::vector<double> parameters_of(int value) const;
  void look_at_equilibria(const std::function<void()>& poll);
  std::optional<int> next_value(bool stable) const;
  std::optional<Orbit> simulate_at(int index, Corrector& corrector,
                                   const SimulationOptions& options);
  std::string finding_near(int index) const;

  const Study& study_;
  std::size_t family_;
  std::vector<double> equilibrium_;
  std::vector<Value> values_;
  std::vector<int> order_;        // Of the values, ascending
  std::vector<int> failed_;       // Those at which a simulation found no orbit
  std::optional<int> undecided_;  // The first whose simulation ran out of work
  int spent_ = 0;
  int stable_tried_ = 0;
  std::string first_finding_;
};

}  // namespace ddesem
