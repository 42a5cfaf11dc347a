// The residual E y' / T - G of an orbit between its collocation points.
#pragma once

#include <string>
#include <vector>

#include "ddesem/detail/collocation/layout.hpp"
#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

struct Residuals {
  /// For each component, the largest modulus of its residual. Infinite if G is not finite.
  std::vector<double> largest;
  /// For each component, what its relative residual is divided by: max |G|, or max |x| if it is
  /// algebraic. For a component that is constant to rounding, the size of its equation's terms.
  std::vector<double> reference;
  Reach reach;
  std::string failure;  ///< The model's own words, if it could not be evaluated on this rank.

  double err() const;
  double relative_err() const;
};

/// The paper's Err, on max(10001, 4 L m + 1) equidistant times and on both sides of every mesh
/// point. Collective: the ranks of `layout` share the times.
template <class Real>
Residuals measure_err(const Model& model, const BasicOrbit<Real>& orbit, const Scales& scales,
                      const Layout& layout);

/// The residual at m + 2 points of each interval, its ends among them: a cheap guide for meshes.
struct IntervalResiduals {
  Residuals whole;
  std::vector<double> entries;  ///< The largest of component k in interval j is at k L + j.

  /// For each interval, the largest of the components' residuals, each divided by its `units`.
  std::vector<double> in_units(const std::vector<double>& units) const;
};

template <class Real>
IntervalResiduals measure_intervals(const Model& model, const BasicOrbit<Real>& orbit,
                                    const Scales& scales);

}  // namespace ddesem
