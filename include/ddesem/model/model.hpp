// The functional G of  E y'(t) = G(y_t, p),  where the diagonal matrix E has 1 for a differential
// equation and 0 for an algebraic one. `x = F` has G = F - x, and `a: 0 = F` has G = F.
#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/model/history.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {

enum class DelayKind { constant, parameter, state_dependent, nested, distributed };

struct Delay {
  std::string text;  ///< As the user would write it, such as "tau + y + y^2".
  DelayKind kind = DelayKind::constant;
};

/// The names of a model.
struct Signature {
  std::vector<std::string> variables;
  std::vector<bool> algebraic;  ///< For each variable, whether its equation has no derivative.
  std::vector<std::string> parameters;
  std::vector<Delay> delays;                 ///< Every distinct delay, to show to the user.
  std::vector<std::string> state_dependent;  ///< The delays that `Model::delays` evaluates.
};

/// Which components of G a caller needs. A model may leave the others unwritten.
enum class Equations { all, differential, algebraic };

/// Any number of present times at which to evaluate G along one history.
template <class Real>
struct Batch {
  const History<Real>& history;
  std::span<const Real> times;
  std::span<const Real> parameters;
  Equations equations = Equations::all;
};

/// The shortest and longest delay met in an evaluation; the present counts as a delay of 0.
struct Reach {
  double shortest = 0;  ///< Negative if the model looked into the future.
  double longest = 0;
};

/// Part of the derivative of G with respect to the history: for each i,
///   dG_equation(times[points[i]]) += coefficients[i] * dy_component(times[points[i]] - delays[i]).
/// The coefficients hold the chain rule through state-dependent delays and quadrature weights.
struct Terms {
  int equation = 0;
  int component = 0;
  std::span<const int> points;
  std::span<const double> delays;
  std::span<const double> coefficients;
  std::span<const double> slopes;  ///< Of the history's component at the delayed times.
};

/// Receives the derivative of G piece by piece. Pieces add up, and come in any order.
class DerivativeSink {
 public:
  virtual ~DerivativeSink() = default;

  /// dG_equation(times[first + i]) += coefficients[i] * dy_component(times[first + i]).
  virtual void add_present(int equation, int component, std::size_t first,
                           std::span<const double> coefficients) = 0;

  /// The quadrature nodes of one point come together and in order, so that a sink can merge them.
  virtual void add_delayed(const Terms& terms) = 0;
};

class Model;

/// A model split so that its integrals over a moving window cost one pass along the history.
/// `integrands` has r equations w_j(y_t, p). `outer` has the n equations of the model, and looks up
/// component n + j of its history for W_j, an antiderivative of w_j with respect to time. Only
/// differences of W_j enter, so its constant is free. Both take the model's parameters.
/// The Reach of `outer` is the model's; that of `integrands` means nothing, and may be negative.
struct Windows {
  const Model* outer = nullptr;
  const Model* integrands = nullptr;
};

/// A term of the equations, and how near it is to having no value.
struct Hazard {
  /// Free of units and continuous: of order 1 when all is well, 0 at the failure, negative past it.
  /// It is also small, though positive, where a variable under a root falls far below its peak.
  double margin = 1;
  std::string text;  ///< Completes "The branch ends where ...", as "theta^n overflows" does.
};

/// Results go to arrays with one row of `batch.times.size()` entries for each equation, parameter
/// or delay. A value outside a function's domain gives NaN. An integral that cannot be computed,
/// such as one to infinity whose kernel does not decay, throws NumericalError. The result for one
/// time does not depend on earlier calls. One object serves one thread.
class Model {
 public:
  virtual ~Model() = default;

  virtual const Signature& signature() const = 0;
  int size() const { return static_cast<int>(signature().variables.size()); }

  virtual Reach evaluate(const Batch<double>& batch, std::span<double> g) const = 0;
  virtual Reach evaluate(const Batch<Quad>& batch, std::span<Quad> g) const = 0;

  /// G and its exact derivatives. Row q * size() + k of `dg_dp` is the derivative of G_k with
  /// respect to parameter `varied[q]`. The sink gets only the equations that the batch asks for.
  virtual Reach linearize(const Batch<double>& batch, std::span<const int> varied,
                          std::span<double> g, std::span<double> dg_dp,
                          DerivativeSink& sink) const = 0;

  /// The delays named by `signature().state_dependent`.
  virtual void delays(const Batch<double>& /*batch*/, std::span<double> /*values*/) const {}

  /// Null pointers if the model has no integral that can be split off.
  virtual Windows windows() const { return {}; }

  /// The term that is nearest to failing at the batch's times, which should be in order: an
  /// argument leaves its function's domain, a denominator reaches 0, or a value overflows. Empty if
  /// no term can fail, or if the model cannot tell. It costs about one evaluation.
  virtual std::optional<Hazard> nearest_hazard(const Batch<double>& /*batch*/) const { return {}; }
};

}  // namespace ddesem
