// The starts of a family's branches, and the order in which they are followed.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "branch_record.hpp"
#include "survey_errands.hpp"

namespace ddesem {

/// Around the targets and the `first` branch, as far as that went to meet them. So a queue loses
/// none of the orbits that this branch has without it.
std::pair<double, double> default_range(const Study& study, const Journey& first);

struct BranchStart {
  BranchOrigin origin = BranchOrigin::hopf;
  /// A singular point is left along its tangent. Any other is a corrected orbit, and left both
  /// ways.
  BranchPoint first;
  int parent = -1;
  int doublings = 0;
  int switches = 0;  ///< The branch points between a start without a parent and this one.
  /// For a branch point, as its `Departure` has them.
  std::optional<Curve> curve{};
  std::optional<Orbit> nearby{};
};

/// It works in waves. All the starts that wait are followed side by side, and taken in their order,
/// each unless a branch before it has covered it. Then their bifurcations are located, which give
/// the starts of the next wave. So the result does not depend on who followed what.
class BranchQueue {
 public:
  static constexpr std::size_t most_branches = 128;

  /// The study has targets and no free parameters, and must have a range by `work_off`.
  BranchQueue(const Study& study, Corrector& corrector, BranchRecord& record);

  /// Does nothing if the same start is waiting.
  void add(BranchStart start);
  /// Follows the starts, and what leaves their branches as deep as the study asks.
  void work_off();

  /// Why the first start that gave no branch gave none.
  const std::string& first_failure() const { return first_failure_; }
  /// Whether the user's `max_steps` has ended a branch.
  bool is_out_of_steps() const { return is_out_of_steps_; }
  void note_what_was_left_out();

 private:
  // A branch of the wave under way, before its stability is known.
  struct Followed {
    Curve curve;
    Journey journey;
    int switches = 0;
  };

  std::optional<JourneyErrand> errand_for(const BranchStart& start);
  void follow_wave(const std::vector<BranchStart>& starts);
  Journey journey_of(JourneyErrand errand, SurveyErrands& errands);
  void take(const BranchStart& start, const Curve& curve, Journey journey);
  void add_offshoots(int index, int switches);
  void add_doubling(int index, int switches, const Bifurcation& point);
  void add_departures(int index, int switches, const Bifurcation& point);
  void fail(const BranchStart& start, const std::string& cause);

  template <class Test>
  bool any_branch(const Test& test) const;
  bool is_covered(const BranchStart& start);
  bool is_on_a_branch(const Orbit& orbit);
  bool is_on_a_branch(const Curve& curve, const Branch& branch, const Meeting& meeting);
  bool is_retraced(const Branch& branch);

  const Study& study_;
  Corrector& corrector_;
  BranchRecord& record_;
  std::vector<double> targets_;
  std::vector<BranchStart> waiting_;
  std::vector<Followed> wave_;
  std::map<BranchOrigin, int> left_out_;  // For lack of room
  int deeper_doublings_ = 0;
  int deeper_branch_points_ = 0;
  std::string first_failure_;
  bool is_out_of_steps_ = false;
};

}  // namespace ddesem
