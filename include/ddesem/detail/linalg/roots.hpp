// Zeros of scalar functions.
#pragma once

#include <functional>

namespace ddesem {

/// The zero of f in [low, high], at whose ends it has the values `at_low` and `at_high`, of
/// opposite signs or 0. It stops when the bracket is no wider than `width`.
double find_root(const std::function<double(double)>& f, double low, double high, double at_low,
                 double at_high, double width);

}  // namespace ddesem
