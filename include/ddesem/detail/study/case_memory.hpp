// Estimates of the bytes that each of `ranks` ranks needs to solve a case.
#pragma once

#include "ddesem/detail/study/family.hpp"
#include "ddesem/detail/study/study.hpp"

namespace ddesem {

/// Before an orbit is known. An integral that is not a window is taken to span one period.
double case_memory(const Study& study, const Mesh& mesh, int ranks);

/// The least for any orbit: without stiffness, and with integrals that span nothing.
double least_case_memory(const Study& study, const Mesh& mesh, int ranks);

/// With the stiffness, and the spans of the integrals, of the branch's orbit at this crossing.
double case_memory(const Study& study, const Family& family, const Crossing& crossing,
                   const Mesh& mesh, int ranks);

}  // namespace ddesem
