// The starts of `from = all`: every Hopf point in the range, and what simulations find.
#pragma once

#include <vector>

#include "branch_queue.hpp"

namespace ddesem {

class Survey {
 public:
  /// The study has a range.
  Survey(const Study& study, Corrector& corrector, BranchRecord& record);

  /// Traces the equilibria, and gives their Hopf points to the queue.
  void add_hopf_points(BranchQueue& queue);

  /// After that: simulates from several histories at a few of the swept values, and has the queue
  /// work off the orbits of each value.
  void add_simulated_orbits(BranchQueue& queue);

 private:
  std::vector<double> parameters_of(int value) const;
  void note_gaps_in_equilibria();
  std::vector<int> values_to_simulate_at() const;
  std::vector<std::vector<double>> histories_at(int value) const;
  std::vector<Orbit> guesses_at(int value);

  const Study& study_;
  Corrector& corrector_;
  BranchRecord& record_;
  std::vector<double> targets_;
  EquilibriumDiagram diagram_;
  int simulations_ = 0;
  int irregular_ = 0;
  int left_out_ = 0;  // Simulations, because others stayed irregular
};

}  // namespace ddesem
