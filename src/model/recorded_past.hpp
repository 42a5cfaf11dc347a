// The look-ups and integrals of a model written in C++, at one present time.
#pragma once

#include <deque>
#include <vector>

#include "ddesem/detail/model/quadrature.hpp"
#include "ddesem/model/callable_model.hpp"

namespace ddesem::tape {

/// A look-up whose derivative is wanted.
struct Sighting {
  int record = 0;
  int component = 0;
  double delay = 0;
  double slope = 0;
};

template <class Real>
class RecordedPast final : public Past<Real> {
 public:
  explicit RecordedPast(int components) : components_(components) {}

  /// Forgets the last present time. Operations are recorded if `differentiate` is set.
  void start(const History<Real>& history, Real now, Reach& reach, bool differentiate);
  /// A number with respect to which derivatives are wanted.
  Number<Real> input(Real value) { return this->recorded(value, {.sensitivity = 1}, recording_); }

  using Past<Real>::index_of;
  const detail::Recording& recording() const { return recording_; }
  /// In the order of their records.
  const std::vector<Sighting>& sightings() const { return sightings_; }

 private:
  class Integral;
  struct Observation {
    Real delay;
    Real value;
  };
  /// What changes while an integrand is sampled.
  struct Mode {
    Reach* reach = nullptr;
    bool record = false;
    bool differentiate = false;
    std::vector<Observation>* observations = nullptr;
    std::size_t depth = 0;  // Of integrals.
  };

  Number<Real> look_up(int component, const Number<Real>& delay) const override;
  Number<Real> integrate(const typename Past<Real>::Integrand& f, const Number<Real>& low,
                         const Number<Real>& high,
                         const std::vector<Number<Real>>& landmarks) const override;

  int components_;
  const History<Real>* history_ = nullptr;
  Real now_ = 0;
  mutable Mode mode_;
  mutable detail::Recording recording_;
  mutable std::vector<Sighting> sightings_;
  mutable std::deque<Quadrature<Real>> quadratures_;  // By depth.
};

}  // namespace ddesem::tape
