// The collocation equations  E y'(t_ij) - T G(y_t_ij, p) = 0  with the conditions that close them.
#pragma once

#include <vector>

#include "ddesem/detail/collocation/closing_equation.hpp"
#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/collocation/layout.hpp"
#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {

struct Problem {
  const Model* model = nullptr;
  NodeFamily nodes = NodeFamily::legendre;
  std::vector<int> free;                            ///< The parameters that are unknowns.
  std::vector<ClosingEquation<double>> conditions;  ///< One more than `free`.
  Scales scales;
};

/// Equations of one kind, which share their collocation points.
struct EquationGroup {
  Equations equations = Equations::all;
  NodeFamily nodes = NodeFamily::legendre;
  std::vector<int> members;
};

/// The differential equations at `nodes`, then the algebraic ones; an empty group is left out.
/// Algebraic equations take Radau points: at points symmetric about an interval's middle they are
/// singular on many periodic meshes.
std::vector<EquationGroup> equation_groups(const Model& model, NodeFamily nodes);

/// Writes this rank's rows of the unscaled residual, those of the conditions left out.
template <class Real>
void collocation_residual(Functional<Real>& functional, NodeFamily nodes, const Layout& layout,
                          Real* rows);

/// A power of two near the size of the terms of a condition, when the unknowns have their scales.
double condition_scale(const Problem& problem, const ClosingEquation<double>& condition);

}  // namespace ddesem
