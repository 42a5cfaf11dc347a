// Traces the branches of one family, for the equations exactly as the study has them.
#pragma once

#include <cstddef>

#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// A numerical failure becomes part of the result. Whatever else is thrown passes through.
Family trace_branches(const Study& study, std::size_t index, const TraceObserver& observer);

}  // namespace ddesem
