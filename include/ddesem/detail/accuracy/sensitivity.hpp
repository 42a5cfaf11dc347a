// Whether a small residual may hide a large error, in a way that no choice of units changes.
#pragma once

#include "ddesem/detail/accuracy/err.hpp"
#include "ddesem/detail/solvers/linear_solver.hpp"

namespace ddesem {

/// True if the relative Err is small, and a residual of its size could yet move a component by a
/// thousandth of its amplitude, or the period by a thousandth. `solver` holds the Jacobian in
/// `scales`, and `residuals` are of equations that have `residual_scales`. `stability_constant`
/// only saves work where it rules that out. Collective.
bool is_ill_conditioned(LinearSolver& solver, const Scales& scales, const Scales& residual_scales,
                        const Residuals& residuals, double period, double stability_constant);

}  // namespace ddesem
