// The model along one periodic orbit.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/detail/model/convolutions.hpp"
#include "ddesem/detail/polynomial/series.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// The number of Gauss points in each interval at which the integrands of a model's windows are
/// sampled, for an orbit of degree m. It makes a quadratic integrand exact up to m = 15.
int window_degree(int m);

/// An orbit as a model's history, and G along it. Times are in the model's units.
template <class Real>
class Functional final : public MomentHistory<Real> {
 public:
  /// With `window_degree` > 0, the model's windows are integrated once along the whole orbit, and
  /// on a fine mesh so are the moments for its convolutions, for which the degree is raised. With
  /// 0, every integral is left to the model's own quadrature.
  void assign(const Model& model, const BasicOrbit<Real>& orbit, int window_degree);

  const Series<Real>& series() const { return series_; }
  const Mesh& mesh() const { return series_.mesh(); }
  Real period() const { return period_; }
  std::span<const Real> parameters() const { return parameters_; }

  /// The model to evaluate on this history: the outer one if windows were split off.
  const Model& model() const { return *model_; }
  /// Null if no windows were split off.
  const Model* integrands() const { return integrands_; }
  int window_degree() const { return windows_.mesh().degree; }

  /// Both are null unless convolutions are summed by blocks.
  const Convolutions* convolutions() const { return convolutions_; }
  const BlockMoments<Real>* moments() const override { return moments_.get(); }

  /// Fills `g` with NaN if the model cannot be evaluated, so that all ranks stay in step.
  void evaluate(std::span<const Real> times, Equations equations, std::span<Real> g);

  /// Over all evaluations since `assign`.
  Reach reach() const { return reach_; }
  /// Why an evaluation since `assign` failed; usually empty.
  const std::string& failure() const { return failure_; }

  /// A window that carries moments has the value 0, and as its slope the rate at which it varies
  /// when the orbit is shifted in time.
  void look_up(std::span<const int> components, std::span<const Real> times,
               std::span<Real* const> values, std::span<Real* const> slopes) const override;
  void append_cuts(Real from, Real to, std::vector<Real>& cuts) const override;
  int degree() const override { return mesh().degree; }
  double time_scale() const override { return static_cast<double>(period_); }

 private:
  void evaluate(const Model& model, std::span<const Real> times, Equations equations,
                std::span<Real> g);
  bool blocks_pay(const Model& model);
  void integrate_windows(int degree);
  const Series<Real>& carrier_drifts() const;

  const Model* model_ = nullptr;
  const Model* integrands_ = nullptr;
  Series<Real> series_, windows_;
  Real period_ = 0;
  std::vector<Real> parameters_;
  Reach reach_;
  std::string failure_;
  mutable Buffer<Real> phases_;
  mutable Places<Real> places_;
  const Convolutions* convolutions_ = nullptr;
  std::shared_ptr<const BlockMoments<Real>> moments_;
  mutable std::shared_ptr<const Series<Real>> carrier_drifts_;  // Made on first use.
};

/// The antiderivative, 0 at t = 0, of a function sampled at the Gauss points of `mesh`, at its
/// `mesh.points()` + 1 representation points. `out` needs `pack_slack` spare entries.
template <class Real>
void antiderivative(const Mesh& mesh, const Real* samples, Real* out);

/// The transpose of that map. It overwrites `in`; `samples` needs `pack_slack` spare entries.
void antiderivative_transposed(const Mesh& mesh, double* in, double* samples);

}  // namespace ddesem
