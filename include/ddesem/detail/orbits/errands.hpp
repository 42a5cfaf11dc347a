// The parts of a search for bifurcations that any rank of a team can do.
#pragma once

#include <string_view>

#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

/// The answer to an errand from the same build, with a corrector for the same model.
Bytes answer_errand(Corrector& corrector, std::string_view errand);

}  // namespace ddesem
