// The stability of one case.
#pragma once

#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// Fills in the multipliers that the study asks for. If they cannot be computed they stay unknown.
/// That, or a doubt about them, is added to the result's message.
void add_multipliers(const Study& study, const Orbit& orbit, CaseResult& result);

}  // namespace ddesem
