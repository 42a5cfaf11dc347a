// The model along a constant history, and Newton's method for its equilibria.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/model/model.hpp"

namespace ddesem {

/// dG_equation(t) += coefficient * dy_component(t - delay).
struct LinearTerm {
  int equation = 0;
  int component = 0;
  double delay = 0;
  double coefficient = 0;
};

/// Sorts by equation, component and delay, and adds up the terms that agree in all three.
void merge_terms(std::vector<LinearTerm>& terms);

/// How finely the model is asked to sample the history under an integral.
struct Sampling {
  double panel = 0;  ///< The longest quadrature panel; 0 leaves it to the model.
  int degree = 12;
};

struct Linearization {
  std::vector<double> g, dg_dp;
  std::vector<LinearTerm> terms;  ///< Merged.
  bool has_integrals = false;
  bool finite = true;
  Reach reach;
  std::string failure;  ///< What the model said if it refused, or the term that is not finite.

  bool valid() const { return finite && reach.shortest >= -1e-13 * reach.longest; }
};

/// What a `WorkMeter` is charged for computing it.
double linearization_work(const Linearization& linear);

/// A model in which one parameter varies. A state is the n components followed by that parameter.
class SteadyProblem {
 public:
  /// In place of `parameter`: the last entry of a state has no effect.
  static constexpr int no_parameter = -1;

  SteadyProblem(const Model& model, std::vector<double> parameters, int parameter);

  const Signature& signature() const { return model_->signature(); }
  int size() const { return model_->size(); }
  bool has_parameter() const { return parameter_ != no_parameter; }
  const std::string& parameter_name() const { return signature().parameters[parameter_]; }
  std::vector<double> parameters_at(std::span<const double> state) const;

  Linearization linearize(std::span<const double> state, Sampling sampling = {}) const;

 private:
  const Model* model_;
  std::vector<double> parameters_;
  int parameter_;
};

struct Equilibrium {
  std::vector<double> state;
  Linearization linear;
};

/// Damped Newton iteration from `guess` within the hyperplane through it that has this `normal`.
/// A guess that solves the equations is kept, whatever its Jacobian. The result may have a negative
/// delay; see `Linearization::valid`.
std::optional<Equilibrium> correct_equilibrium(const SteadyProblem& problem,
                                               std::vector<double> guess,
                                               std::span<const double> normal, int iterations);

/// The same on a curve that has these `weights`. Beside a branch point, terms that cancel may leave
/// an entry with an error that is small only against the size that its weight gives it.
std::optional<Equilibrium> correct_equilibrium(const SteadyProblem& problem,
                                               std::vector<double> guess,
                                               std::span<const double> normal, int iterations,
                                               std::span<const double> weights);

/// The normal of the hyperplanes on which the parameter is constant.
std::vector<double> parameter_axis(std::size_t size);

/// The equilibrium at a value of the parameter, from a guess for the components that may be poor.
std::optional<Equilibrium> equilibrium_at(const SteadyProblem& problem,
                                          std::span<const double> guess, double parameter);

/// The direction t of the curve of equilibria, with normal . t = 1.
std::vector<double> equilibrium_tangent(const Equilibrium& at, std::span<const double> normal);

/// For each entry of the state, its modulus or, if larger, the size at which it would match the
/// other terms of an equation. It has the entry's units, and is 0 where nothing sets a scale.
std::vector<double> natural_sizes(const Equilibrium& at);

/// Why Newton's method gives no usable equilibrium where the model has this linearisation.
std::string obstacle(const Linearization& linear);

/// ", as the argument of log(y) reaches 0" if a term fails at the batch's times, and else empty.
std::string failing_term(const Model& model, const Batch<double>& batch);

/// "x = 1, y = 2" for the first few variables.
std::string describe_state(const Signature& signature, std::span<const double> values);

}  // namespace ddesem
