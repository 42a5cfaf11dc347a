// The equilibria that a study asks for.
#pragma once

#include <cstddef>

#include "ddesem/detail/equilibrium/trace_diagram.hpp"
#include "ddesem/detail/study/conservation.hpp"
#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// Its range is that of [branch], or else one around the swept values and the one in [parameters].
DiagramRequest diagram_request(const Study& study, std::size_t family);

/// Through the observer's logbook, and with its poll.
EquilibriumDiagram trace_diagram(const TraceObserver& observer, const Model& model,
                                 DiagramRequest request);

/// Fills `family.equilibria`. Without [branch] range, they reach to the Hopf points at which the
/// family's branches start and end.
void add_equilibria(const Study& study, const Conservation& conservation,
                    const TraceObserver& observer, Family& family);

}  // namespace ddesem
