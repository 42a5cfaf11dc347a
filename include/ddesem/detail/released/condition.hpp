// Deprecated: the name that release 1.0 has for ClosingEquation.
#pragma once

#include "ddesem/detail/collocation/closing_equation.hpp"

namespace ddesem {

template <class Real>
using Condition = ClosingEquation<Real>;

}  // namespace ddesem
