// Corrects guesses onto a branch of orbits, on meshes that it adapts. It runs on one rank.
#pragma once

#include <optional>

#include "ddesem/detail/accuracy/err.hpp"
#include "ddesem/detail/collocation/closure.hpp"
#include "ddesem/detail/orbits/branch.hpp"
#include "ddesem/detail/orbits/trace_observer.hpp"
#include "ddesem/detail/solvers/newton.hpp"

namespace ddesem {

/// The degree of a branch's meshes, and the relative residual that they aim at.
inline constexpr int branch_degree = 8;
inline constexpr double branch_tolerance = 1e-6;

/// The most of its span that a curve's parameter covers in one step, so that a branch has points to
/// tell its stability by even if its orbits do not depend on the parameter.
inline constexpr double largest_share_of_span = 0.125;

/// What a branch holds fixed. If `closure` is empty, each correction keeps the phase of its guess.
struct Curve {
  int parameter = 0;  ///< The one that varies along it, beside those of `closure.free`.
  Closure closure;
  bool is_doubled = false;  ///< Whether it starts from a period doubling.
  /// The least and greatest value of the parameter that matter to the user, if they differ.
  std::optional<std::pair<double, double>> span{};
  /// Whether it goes on where its parameter stands still, as on the way to a constraint.
  bool may_be_vertical = false;
  /// Whether multipliers are counted and their passages located however many are unstable.
  bool counts_crowds = false;
  /// The branch points of the branch from which it was switched. It ends in the first that it
  /// meets.
  std::vector<Orbit> junctions{};
  /// Whether a homoclinic end is among its bifurcations, and so stands for the folds next to it.
  bool lists_homoclinic = false;
  /// Whether it is followed through a place where one component is 0 at all times. Otherwise it
  /// only creeps towards that, with the component resolved to its own size.
  bool passes_extinctions = false;
};

/// An orbit on the curve, and the curve's direction there.
struct Landing {
  Orbit orbit;
  Orbit tangent;        ///< Its projection on the direction that was given is that direction.
  double distance = 0;  ///< From the guess, as the max norm of the scaled unknowns.
  int orientation = 0;  ///< The sign of the bordered determinant; 0 if it is not known.
};

/// The inner product of two changes of an orbit on one mesh, in units of `scales`: the mean over
/// time and components, plus the terms of the period and the `free` parameters.
double scaled_product(const Orbit& a, const Orbit& b, const Scales& scales,
                      std::span<const int> free);

/// The max norm of a - b in units of `scales`, on the mesh of `a`.
double distance(const Orbit& a, const Orbit& b, const Scales& scales,
                std::span<const int> free = {});

/// The integral phase condition that keeps an orbit in phase with `guess`.
ClosingEquation<double> phase_of(const Orbit& guess, const Scales& scales);

/// The closure's free parameters, then the curve's own.
std::vector<int> varied_parameters(const Curve& curve);

/// The scales of `varied_parameters(curve)` at an orbit where the curve has this direction. The
/// curve's parameter is measured against its own size or, near 0, against the change that would
/// show in the orbit, which the curve's span bounds.
Scales curve_scales(const Model& model, const Curve& curve, const Orbit& orbit,
                    const Orbit& direction);

/// Gives a component another scale, a power of two, and changes that of its equation to match.
void set_scale(Scales& scales, std::size_t component, double value);

/// The change of an orbit when it is shifted in time: y', with period and parameters 0.
Orbit drift_of(const Orbit& orbit);

class Corrector {
 public:
  /// PETSc options with the prefix `branch_` apply. Corrections go through the observer's
  /// logbook, so none may depend on an earlier one.
  explicit Corrector(const Model& model, TraceObserver observer = {});

  const Model& model() const { return model_; }
  const TraceObserver& observer() const { return observer_; }

  /// Tells the observer how far the work has got, on the branch last named by `begin_branch`.
  void report(TraceReport::Stage stage, std::span<const double> parameters,
              const Orbit* orbit = nullptr) const;
  void begin_branch(BranchOrigin origin) { origin_ = origin; }

  /// Corrects `orbit` on its mesh, with the parameters fixed that `closure` does not free.
  NewtonReport correct(Orbit& orbit, const Closure& closure, const NewtonOptions& options);

  /// Corrects `guess`, on its mesh, in the hyperplane through it that is normal to `direction` in
  /// the inner product of `scales`, which are for `varied_parameters(curve)`.
  std::optional<Landing> land(const Curve& curve, const Orbit& guess, const Orbit& direction,
                              const Scales& scales, double accuracy = 1e-10);

  /// Next to a branch point: `count` changes of the orbit, normal to `direction`, that hardly
  /// change the equations of the curve. Throws NumericalError if they cannot be computed.
  std::vector<Orbit> null_directions(const Curve& curve, const Orbit& orbit, const Orbit& direction,
                                     const Scales& scales, int count);

  struct Advice {
    double residual = 0;  ///< Relative, and the largest of any interval.
    Mesh mesh;            ///< One on which it should be about `tolerance`.
  };
  Advice advise(const Orbit& orbit, const Scales& scales, double tolerance) const;

  /// Corrects a rough guess with fixed parameters, and adapts its mesh to the branch's accuracy.
  /// Throws NumericalError, saying what became of it, if it leads to no orbit.
  Orbit settle(const Orbit& guess, const Closure& closure = {});

 private:
  void pose(const Orbit& guess, const Closure& closure, const Scales& scales);
  void pose_across(const Curve& curve, const Orbit& guess, const Orbit& normal,
                   const Scales& scales);
  std::optional<Landing> compute_landing(const Curve& curve, const Orbit& guess,
                                         const Orbit& direction, const Scales& scales,
                                         double accuracy);
  Advice compute_advice(const Orbit& orbit, const Scales& scales, double tolerance) const;

  const Model& model_;
  TraceObserver observer_;
  BranchOrigin origin_ = BranchOrigin::hopf;
  Newton newton_;
  Problem problem_;
};

}  // namespace ddesem
