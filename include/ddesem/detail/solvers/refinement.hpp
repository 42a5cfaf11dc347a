// Quad precision by iterative refinement: residuals in Quad, corrections in double.
#pragma once

#include <span>

#include "ddesem/detail/collocation/closure.hpp"
#include "ddesem/detail/solvers/newton.hpp"

namespace ddesem {

struct Refinement {
  BasicOrbit<Quad> orbit;
  bool converged = false;
  int iterations = 0;
  double residual = 0;  ///< Unscaled, as a max norm.
};

/// Collective. `newton` has just converged to `orbit` on `problem`, whose conditions are those of
/// `closure`. `parameters` are the exact values of those that are not free.
Refinement refine(Newton& newton, const Problem& problem, const Closure& closure,
                  const Orbit& orbit, std::span<const Quad> parameters);

/// The same, with the problem's conditions given in Quad.
Refinement refine_with(Newton& newton, const Problem& problem,
                       const std::vector<ClosingEquation<Quad>>& conditions, const Orbit& orbit,
                       std::span<const Quad> parameters);

BasicOrbit<Quad> widened(const Orbit& orbit);

/// The high parts.
Orbit rounded(const BasicOrbit<Quad>& orbit);

}  // namespace ddesem
