// Everything that a run file asks for, checked and with its defaults filled in.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <vector>

#include "ddesem/detail/collocation/constraint.hpp"
#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/detail/orbits/branch.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/detail/simulation/simulation.hpp"
#include "ddesem/detail/solvers/linear_method.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// One key of [sweep].
struct Axis {
  int parameter = 0;
  std::vector<Quad> values;  ///< In the user's order.
};

struct StartOptions {
  enum class From { hopf, simulation, file, all, guess };

  From from = From::hopf;
  std::optional<int> parameter;     ///< The one to continue in, if there is one.
  std::vector<double> equilibrium;  ///< One value for each variable.
  InitialHistory history;           ///< Empty if the run file gives none.
  Orbit orbit;                      ///< For `file`. Parameters that the file lacks are NaN.
  /// `from` is `hopf` only by default, so a simulation is tried for values left without an orbit.
  bool may_simulate = false;
  std::optional<double> period{};  ///< For `guess`.
};

struct BranchOptions : BranchLimits {
  int doublings = 0;
  int switches = 0;  ///< How many levels deep to follow what branches off.
  bool orbits = true;
};

struct MeshOptions {
  enum class Spacing { uniform, adaptive, given };

  std::vector<int> intervals;  ///< Empty when a tolerance chooses the mesh; so is `degrees`.
  std::vector<int> degrees;
  NodeFamily nodes = NodeFamily::legendre;
  Spacing spacing = Spacing::uniform;
  std::vector<double> breakpoints;  ///< For `given`: from 0 to 1, and `intervals` is their L.
  std::optional<double> tolerance;
  std::optional<double> relative_tolerance;

  bool is_planned() const { return tolerance || relative_tolerance; }
};

struct SolverOptions {
  std::vector<int> free;  ///< Parameters that are solved for.
  bool quad = false;
  LinearMethod linear = LinearMethod::automatic;
  bool condition = true;
};

/// For `ddesem simulate`.
struct TimeSeriesOptions {
  std::vector<double> times;
  double tolerance = 1e-8;
};

struct Study {
  std::shared_ptr<const Model> model;
  /// The values of [parameters], in the model's order. Only a swept or free one may lack a value.
  std::vector<std::optional<Quad>> parameters;
  std::vector<Axis> sweep;
  std::vector<Constraint> constraints;
  StartOptions start;
  BranchOptions branch;
  MeshOptions mesh;
  SolverOptions solver;
  int multipliers = 0;
  bool profiles = true;
  int roots = 0;  ///< Of each equilibrium that is stored.
  TimeSeriesOptions simulation{};

  bool stores_equilibria() const { return roots > 0 || !branch.orbits; }
};

/// The axis of the parameter that is continued in; null if that one is not swept.
const Axis* continued_axis(const Study& study);

/// The number of combinations of the values of the other axes. Each is a family of its own.
std::size_t count_families(const Study& study);

/// All parameters for the `value`th entry of the continued axis (0 if there is none) in the given
/// family. Later axes run faster through the families. A free parameter without a value is NaN.
std::vector<Quad> parameters_at(const Study& study, std::size_t family, std::size_t value);

}  // namespace ddesem
