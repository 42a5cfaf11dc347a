// A model rewritten for the logarithms of some of its variables.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "ddesem/model/model.hpp"

namespace ddesem {

/// Below this modulus the terms of a variable's equation lose digits to underflow, and it is NaN.
inline constexpr double smallest_variable = 1e-290;

/// Each y_k with peaks[k] != 0 gives way to u_k = log(y_k / peaks[k]), whose equation has G_k / y_k
/// for its right-hand side. A negative variable has a negative peak.
///
/// The result has no windows, since the difference of two antiderivatives cannot give a small
/// integral to relative accuracy.
std::shared_ptr<const Model> with_logarithms(std::shared_ptr<const Model> model,
                                             std::vector<double> peaks);

/// The name that such a model gives to the logarithm of a variable.
std::string logarithm_name(const std::string& variable);

}  // namespace ddesem
