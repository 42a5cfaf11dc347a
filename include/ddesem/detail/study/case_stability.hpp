// The stability of one case.
#pragma once

#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/study/formulation.hpp"

namespace ddesem {

/// Fills in the multipliers that the study asks for. If they cannot be computed they stay unknown.
/// That, or a doubt about them, is added to the result's message.
void add_multipliers(const Study& study, const Orbit& orbit, CaseResult& result);

/// The same for an orbit in the variables of a formulation. Each held sum adds the multiplier 1
/// that it has in the user's equations.
void add_multipliers_in(const Formulation& formulation, const Study& study, const Orbit& orbit,
                        CaseResult& result);

}  // namespace ddesem
