// Meshes that are chosen by solving: for `spacing = adaptive`, and for a tolerance.
#pragma once

#include <string>

#include "ddesem/detail/study/solution.hpp"

namespace ddesem {

/// The breakpoints with the smallest residual that a few rounds of equidistribution find for this
/// L and m; the uniform ones are among those tried. Collective.
Mesh place_breakpoints(SeedSolver& solver, const Seed& seed, int intervals, int degree);

/// The same for the collocation of `seed.logarithmic`, by the residuals in both forms.
Mesh place_breakpoints_in_logarithms(SeedSolver& solver, const Seed& seed, int intervals,
                                     int degree);

/// Err, or the relative Err, as a multiple of the study's tolerance.
double excess_over_tolerance(const MeshOptions& options, const Residuals& residuals);

/// The message of a case that misses the tolerance: what it reached, and what to ask for instead.
std::string missed_tolerance(const MeshOptions& options, const Residuals& residuals);

/// A mesh with few unknowns on which the study's tolerance is met; if none is found, the one that
/// came closest. It is for `seed.logarithmic` if there is one. The work is bounded. For a solver on
/// a single rank.
Mesh mesh_for_tolerance(SeedSolver& solver, const Seed& seed);

}  // namespace ddesem
