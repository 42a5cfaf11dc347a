// The names that no model may give to a variable or a parameter.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace ddesem {

/// In the order of the enumeration Function.
inline constexpr std::array<std::string_view, 16> function_names = {
    "exp",  "log",  "sqrt", "sin",  "cos", "tan",  "asin", "acos",
    "atan", "sinh", "cosh", "tanh", "abs", "sign", "min",  "max"};

/// t, pi, inf, period, integral and the elementary functions.
const std::vector<std::string>& reserved_names();

bool is_reserved(std::string_view name);

}  // namespace ddesem
