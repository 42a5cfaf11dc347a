// Enters traced branches into their family, with their stability and their crossings.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/bifurcation.hpp"
#include "ddesem/detail/orbits/follow.hpp"
#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// Whether the study stores the bifurcations of its branches, or starts other branches from them.
bool wants_bifurcations(const Study& study);

/// "tau = 1.5", for a value of the parameter that is continued.
std::string continued_setting(const Study& study, double value);

class BranchRecord {
 public:
  BranchRecord(const Study& study, Corrector& corrector, Family& family)
      : study_(study), corrector_(corrector), family_(family) {}

  const Family& family() const { return family_; }
  const Curve& curve(std::size_t branch) const { return curves_[branch]; }
  /// Whether all the orbits of the first branch lie at one value.
  bool starts_vertically() const { return starts_vertically_; }

  /// Every meeting becomes a crossing. Its target is an index into `branch_targets`.
  void add(const Curve& curve, Journey journey);
  void note(std::string text) { family_.notes.push_back(std::move(text)); }

  /// The targets that were met, but only by orbits that are known to be unstable.
  std::vector<int> only_unstable() const;

 private:
  BranchStability add_stability(const Curve& curve, Branch& branch);

  const Study& study_;
  Corrector& corrector_;
  Family& family_;
  std::vector<Curve> curves_;
  bool starts_vertically_ = false;
  std::map<int, bool> only_unstable_;  // For each target that was met
};

}  // namespace ddesem
