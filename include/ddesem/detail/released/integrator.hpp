// Deprecated: the name that release 1.0 has for BaseOperator.
#pragma once

#include "ddesem/detail/solvers/base_operator.hpp"

namespace ddesem {

using Integrator = BaseOperator;

}  // namespace ddesem
