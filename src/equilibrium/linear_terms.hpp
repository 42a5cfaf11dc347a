// Operations on the merged terms of a linearisation.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"

namespace ddesem {

/// The panels that a window of delays needs to resolve exp(-z delay) for |z| up to `frequency`, or
/// the most that are affordable.
double panels_for(double frequency, double window);
double resolved_frequency(double window, double panels);
Sampling fine_sampling(double window, double panels);

/// Solves the algebraic equations for the present values of their variables, so that each has the
/// form 0 = -x + ... and dominates at high frequencies. It multiplies det Delta by a constant.
void isolate_algebraic(std::vector<LinearTerm>& terms, const std::vector<bool>& algebraic);

/// The growth of the powers of |A|, near its spectral radius, which no change of units alters. An
/// algebraic variable follows its inputs at once. `rate` is kept if there is no other variable.
double typical_rate(std::span<const LinearTerm> terms, const std::vector<bool>& algebraic,
                    double rate);

/// Powers of 2 by which to scale the variables, so that the entries off the diagonal are about as
/// large in each row as in its column. The row of an algebraic equation is first multiplied by
/// `rate`.
std::vector<double> balancing_scales(std::span<const LinearTerm> terms,
                                     const std::vector<bool>& algebraic, double rate);

/// What is left of a linearisation without the lengths of its delays: for each entry the undelayed
/// coefficient, those of the discrete delays in ascending order, and the sums of a kernel's
/// positive and negative parts. `delay` tells these kinds apart.
std::vector<LinearTerm> pattern_of(std::span<const LinearTerm> terms,
                                   std::span<const LinearTerm> resampled);

}  // namespace ddesem
