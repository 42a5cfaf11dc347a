// Models written in C++, for what text cannot express. docs/cpp-models.md is the guide.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "ddesem/model/model.hpp"
#include "ddesem/model/number.hpp"

namespace ddesem {

/// The solution up to the present, as the user's function sees it.
template <class Real>
class Past {
 public:
  using Integrand = std::function<Number<Real>(const Number<Real>& s)>;

  virtual ~Past() = default;

  /// Component `component` at the time t - `delay`. The delay may depend on anything.
  Number<Real> operator()(int component, const Number<Real>& delay = 0) const {
    return look_up(component, delay);
  }

  /// The integral of `f(s)` from `low` to `high`, to rounding; a limit may be `INFINITY` if `f`
  /// decays. `landmarks` are places where `f` has a kink, a jump or a peak too narrow to be found.
  Number<Real> integral(const Integrand& f, const Number<Real>& low, const Number<Real>& high,
                        const std::vector<Number<Real>>& landmarks = {}) const {
    return integrate(f, low, high, landmarks);
  }

 protected:
  // What an implementation may do with numbers.
  static int index_of(const Number<Real>& x) { return x.index_; }
  static Number<Real> recorded(Real value, const detail::Record& record, detail::Recording& to) {
    return {value, record, to};
  }
  static Number<Real> linked(Real value, const Number<Real>& a, double by_a, const Number<Real>& b,
                             double by_b) {
    return Number<Real>::linked(value, a, by_a, b, by_b);
  }

 private:
  virtual Number<Real> look_up(int component, const Number<Real>& delay) const = 0;
  virtual Number<Real> integrate(const Integrand& f, const Number<Real>& low,
                                 const Number<Real>& high,
                                 const std::vector<Number<Real>>& landmarks) const = 0;
};

/// Sets `g[k]` for every variable k, from the past `y` and the parameters `p`.
template <class Real>
using RightSide = std::function<void(const Past<Real>& y, const std::vector<Number<Real>>& p,
                                     std::vector<Number<Real>>& g)>;

struct ModelNames {
  std::vector<std::string> variables;
  std::vector<std::string> parameters = {};
  /// Those of the variables whose equation is 0 = g[k]; the others have y_k' = g[k].
  std::vector<std::string> algebraic = {};
};

/// Throws InputError if a name is missing, repeated or unknown.
std::shared_ptr<const Model> callable_model(const ModelNames& names, RightSide<double> in_double,
                                            RightSide<Quad> in_quad);

/// The model of a generic callable, such as `[](const auto& y, const auto& p, auto& g) {...}`.
template <class Callable>
std::shared_ptr<const Model> callable_model(const ModelNames& names, const Callable& right_side) {
  return callable_model(names, right_side, right_side);
}

}  // namespace ddesem
