// Accurate orbits anywhere on a traced branch, with what decides their stability.
#pragma once

#include <functional>
#include <optional>

#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

struct ProbedOrbit {
  double arclength = 0;
  Orbit orbit;
  Orbit tangent;
  double rate = 0;  ///< Of the curve's parameter along a unit tangent, in its scale.
  std::optional<Multipliers> multipliers;  ///< None if they failed or are not reliable.
  Scales scales{};                         ///< In which it was corrected.
  Mesh traced_mesh{};                      ///< The branch's own mesh there.
  std::optional<bool> has_kinks{};  ///< Whether they limit that mesh; empty if it was not asked.
  /// Whether it has too many unstable multipliers to be searched. It is given none then.
  bool is_crowded = false;
  /// Whether no multiplier came out near 1. That is the work of rounding errors, as in a canard
  /// explosion, and a finer mesh does not cure it.
  bool is_drowned = false;

  /// (r - 1) / (r + 1) for the modulus r of the nontrivial multiplier of this rank, the largest
  /// being 0. The `neutral` ones nearest to the unit circle are passed over.
  double excess(int rank, int neutral) const;
  Complex multiplier(int rank, int neutral) const;
  /// As `Multipliers::unstable`.
  int unstable() const;
};

class BranchProbe {
 public:
  /// All four arguments must outlive the probe. `poll` is called for every orbit.
  BranchProbe(Corrector& corrector, const Curve& curve, const Branch& branch,
              const std::function<void()>& poll)
      : corrector_(corrector), curve_(curve), branch_(branch), poll_(poll) {}

  const Model& model() const { return corrector_.model(); }
  const Curve& curve() const { return curve_; }

  /// From here on, the corrector's observer gets no reports of the orbits.
  void keep_silent() { is_silent_ = true; }

  /// The orbit at `arclength`, on the branch's breakpoints with a higher degree, or on more of them
  /// if the multipliers need it. None if Newton's method fails.
  std::optional<ProbedOrbit> at(double arclength);

  /// The same on the branch's own mesh. A point of the branch is taken as it is.
  std::optional<ProbedOrbit> roughly_at(double arclength, bool with_multipliers = true);

  /// The rough orbit if its stability and its direction are beyond doubt, and otherwise `at`.
  std::optional<ProbedOrbit> glance_at(double arclength);

  /// The orbit at `offset` along the tangent at `arclength`, on the mesh `fineness` levels finer
  /// than the branch's. It is a smooth function of `offset`.
  std::optional<ProbedOrbit> beside(double arclength, double offset, int fineness,
                                    bool with_multipliers = true);

  /// The same along the tangent of an orbit that is known already, which is the better guess.
  std::optional<ProbedOrbit> next_to(const ProbedOrbit& base, double offset, int fineness,
                                     bool with_multipliers);

  /// Whether the orbits depend on the curve's parameter in opposite ways at two nearby orbits, as
  /// on the two sides of a fold, when the curve's free parameters are held fixed.
  bool has_fold_between(const Orbit& a, const Orbit& b);

 private:
  /// With its rate, and with its multipliers if they are wanted and reliable.
  ProbedOrbit measured(ProbedOrbit probed, bool with_multipliers) const;
  /// Between the points of the branch, and not corrected.
  std::optional<ProbedOrbit> interpolated(double arclength, bool with_multipliers);
  bool has_kinks(const ProbedOrbit& probed) const;
  /// With no `fineness`, on the branch's own mesh.
  std::optional<ProbedOrbit> corrected(const ProbedOrbit& base, double offset,
                                       std::optional<int> fineness, bool with_multipliers);

  Corrector& corrector_;
  const Curve& curve_;
  const Branch& branch_;
  const std::function<void()>& poll_;
  bool is_silent_ = false;
};

/// A smooth function along the branch that vanishes at a bifurcation.
struct BifurcationTest {
  std::function<double(const ProbedOrbit&)> value;
  bool needs_multipliers = true;
  /// Whether orbits can be corrected right at its zero. At a branch point they cannot.
  bool is_regular = false;
};

struct LocatedOrbit {
  double arclength = 0;
  Orbit orbit;
  double uncertainty = 0;  ///< Of the parameters and the period, relative to their size.
  double spacing = 0;      ///< In arclength, of the orbits from which it was interpolated.
  ProbedOrbit nearby;      ///< One of those.
};

/// The zero of `test` between two orbits at which its signs differ. None if it has no smooth one.
std::optional<LocatedOrbit> locate_zero(BranchProbe& probe, const BifurcationTest& test,
                                        const ProbedOrbit& a, const ProbedOrbit& b);

}  // namespace ddesem
