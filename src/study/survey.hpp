// The starts of `from = all`: every Hopf point in the range, and what simulations find.
#pragma once

#include <string>
#include <vector>

#include "branch_queue.hpp"
#include "ddesem/detail/equilibrium/trace_diagram.hpp"

namespace ddesem {

class Survey {
 public:
  /// The study has a range.
  Survey(const Study& study, Corrector& corrector, BranchRecord& record, BranchQueue& queue);

  /// Traces the equilibria through the user's guess, and gives their Hopf points to the queue.
  void add_hopf_points();

  /// After that: simulates from several histories at a few of the swept values. The queue works off
  /// the orbits that they find, and the Hopf points of any other equilibria that they lead to.
  void simulate();

  void add_notes();

 private:
  using State = std::vector<double>;

  State parameters_of(int value) const;
  void trace_equilibria(DiagramRequest request);
  void add_hopf_point(const EquilibriumBifurcation& point);
  std::vector<int> values_to_simulate_at() const;
  std::vector<EquilibriumCrossing> equilibria_at(int value) const;
  std::vector<State> histories_at(int value) const;
  std::vector<SimulationOutcome> simulate_at(int value, const std::vector<State>& histories);
  void look_for_equilibrium(int value, const State& guess, const State& history);
  void add_change_of_stability(int value, const State& equilibrium);
  void add_orbit(int value, const Orbit& guess);

  const Study& study_;
  Corrector& corrector_;
  BranchRecord& record_;
  BranchQueue& queue_;
  std::vector<double> targets_;
  std::vector<EquilibriumBranch> curves_;
  std::string lack_of_equilibria_;

  // What was done, and what was left out
  std::size_t hopf_points_ = 0;
  int other_equilibria_ = 0;
  int simulations_ = 0;
  int irregular_ = 0;
  int skipped_ = 0;  // Simulations, because others stayed irregular
  int uncorrected_ = 0;
  std::string first_uncorrected_;
};

}  // namespace ddesem
