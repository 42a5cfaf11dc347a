// The homoclinic orbit in which a branch ends. It is located as an orbit of large fixed period with
// the parameter free, whose error falls exponentially with that period.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// The way back from a model for logarithms, in which a saddle at 0 lies at minus infinity.
struct PlainVariables {
  std::shared_ptr<const Model> model;
  std::function<Orbit(const Orbit&)> convert;
};

/// It is in the user's variables, also if its branch was traced in logarithms.
struct Homoclinic {
  Orbit orbit;                 ///< The longest of those that were computed.
  std::vector<double> saddle;  ///< One entry for each variable.
  double error = 0;            ///< Of the parameter: its change from the last period and mesh.
  int loops = 1;               ///< How many symmetric images of it the branch approaches at once.
  /// Whether the saddle's roots next to the imaginary axis are a complex pair, or unknown. The
  /// branch then winds about its limit through endless folds.
  bool may_wind = false;
  std::string doubt{};
  std::string
      text{};  ///< "a homoclinic orbit at tau = 1.5 (error about 1e-10), with the saddle ..."
};

/// The homoclinic orbit next to `orbit`, if ever longer orbits spend all their added time at one
/// saddle while the parameter converges. `unit` is what that parameter is measured against.
std::optional<Homoclinic> locate_homoclinic(Corrector& corrector, int parameter, double unit,
                                            const Orbit& orbit);

/// As the end of a branch at this arclength.
Bifurcation bifurcation_at(const Homoclinic& homoclinic, double arclength);

/// Watches one direction of a branch. It locates nothing until the parameter has settled while the
/// period grew, so other branches cost nothing.
class HomoclinicWatch {
 public:
  HomoclinicWatch(Corrector& corrector, const Curve& curve);

  struct Approach {
    const Homoclinic* homoclinic = nullptr;
    double low = 0, high = 0;  ///< The parameter stays between these on the rest of the branch.
  };

  /// If the branch is so near a homoclinic orbit that a diagram would not show the rest.
  std::optional<Approach> arrival(std::span<const BranchPoint> points, double unit);

  /// If a branch that has stopped for another reason was well on its way to one.
  std::optional<Approach> destination(std::span<const BranchPoint> points, double unit);

 private:
  std::optional<Approach> approach(std::span<const BranchPoint> points, double unit, double share);

  Corrector* corrector_;
  int parameter_;
  bool
      is_constrained_;  // Constraints tie values to shares of the period, which a rest would upset.
  double span_;
  std::optional<Homoclinic> located_;
  double tried_period_ = 0;
};

}  // namespace ddesem
