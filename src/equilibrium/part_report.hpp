// Turns a surveyed part of a curve of equilibria into what is stored of it.
#pragma once

#include "curve_crossings.hpp"

namespace ddesem {

/// With the directions of its Hopf points, and its doubts in words.
EquilibriumBranch report_part(const Model& model, int parameter, const SteadyProblem& problem,
                              const CurvePart& part, PartCrossings crossings);

/// Why the part stops short of the range; empty if it does not. `curve` is the whole of it.
std::string part_ending(const SteadyProblem& problem, const CurvePart& part,
                        const BoundedCurve& curve, std::pair<double, double> range);

}  // namespace ddesem
