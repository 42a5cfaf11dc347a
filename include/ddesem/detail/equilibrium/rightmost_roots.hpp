// The rightmost characteristic roots of an equilibrium, with none missed.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/characteristic.hpp"
#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {

struct RightmostRoots {
  /// By falling real part, a pair as two with the upper one first, a multiple root repeated. Fewer
  /// than were asked for if the equation has no more, or if the doubt says why.
  std::vector<Complex> roots;
  int unstable = -1;  ///< All roots with a positive real part, listed or not; -1 if unknown.
  std::string doubt;  ///< What could not be established; usually empty.
};

class RootFinder {
 public:
  /// For `count` roots. With 0 it only counts the unstable ones. It keeps a copy of `problem`.
  RootFinder(const SteadyProblem& problem, int count);

  /// `state` is as in `SteadyProblem`. A call starts from the roots of the last one, which saves
  /// time along a curve and changes the result only by rounding.
  RightmostRoots at(std::span<const double> state);

 private:
  SteadyProblem problem_;
  int count_;
  std::vector<std::vector<CharacteristicRoot>> starts_;  // For each independent part
  double panels_ = 1;                                    // Of the quadrature of kernels
};

}  // namespace ddesem
