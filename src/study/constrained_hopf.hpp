// The parameters of a Hopf point in a study with free parameters.
#pragma once

#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// The search for a Hopf point leaves alone a swept or free parameter that only the constraints
/// use. This gives it the value at which they hold there, or NaN if they do not tell. A point that
/// still fails a constraint gets a doubt. `mode` is the oscillation that is born there.
void meet_constraints(const Study& study, const Orbit& mode, Bifurcation& hopf);

}  // namespace ddesem
