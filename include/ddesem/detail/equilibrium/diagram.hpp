// The equilibria of a model in one parameter, with their stability: plain data, which can be sent
// between ranks and saved. A state has one entry for each variable.
#pragma once

#include <complex>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/hopf_direction.hpp"

namespace ddesem {

struct EquilibriumPoint {
  double parameter = 0;  ///< The continued one; 0 if there is none.
  std::vector<double> state;
  int unstable = -1;  ///< Roots with a positive real part, a pair as two; -1 if unknown.
};

struct EquilibriumBifurcation {
  enum class Type { hopf, fold, branch_point };

  Type type = Type::hopf;
  double parameter = 0;
  std::vector<double> state;
  double frequency = 0;                      ///< 0 unless it is a Hopf point.
  std::vector<std::complex<double>> mode{};  ///< Of the root on the axis.
  HopfDirection direction{};
  std::string doubt{};  ///< Why its type or its place is not certain; usually empty.
};

/// Where a curve meets a swept value.
struct EquilibriumCrossing {
  int value = 0;  ///< Index into the swept values; 0 if there are none.
  std::vector<double> state;
  /// The rightmost ones, by falling real part, a pair as two. Fewer than were asked for if the
  /// equation has no more, or if the doubt says why.
  std::vector<std::complex<double>> roots{};
  int unstable = -1;  ///< The whole count; -1 if unknown.
  std::string doubt{};
};

/// One curve of equilibria. All its lists are in order along it.
struct EquilibriumBranch {
  std::vector<EquilibriumPoint> points;  ///< Its bifurcations are among them.
  std::vector<EquilibriumBifurcation> bifurcations;
  std::vector<EquilibriumCrossing> crossings;
  int parent = -1;     ///< The curve from whose branch point it leaves; -1 for none.
  std::string ending;  ///< Why it stops short of the range; empty if it does not.
  std::vector<std::string> doubts;
};

struct EquilibriumDiagram {
  std::vector<EquilibriumBranch> curves;
  std::string failure;  ///< Why no equilibrium was found; otherwise empty.
};

}  // namespace ddesem
