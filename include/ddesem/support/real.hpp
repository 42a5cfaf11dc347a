// The two scalar types, double and Quad, and one spelling of the elementary functions for both.
#pragma once

#include <cfloat>
#include <cmath>
#include <string>
#include <string_view>

namespace ddesem {

// IEEE binary128: long double where that is what it means (ARM), the compiler's own type elsewhere.
#if LDBL_MANT_DIG >= 113
using Quad = long double;
#else
#define DDESEM_USES_QUADMATH
using Quad = __float128;
#endif

/// Generic code calls `math::exp(x)` and so on.
namespace math {
using std::abs, std::floor, std::isfinite, std::sqrt, std::exp, std::log, std::pow, std::sin,
    std::cos, std::tan, std::asin, std::acos, std::atan, std::sinh, std::cosh, std::tanh;

#ifdef DDESEM_USES_QUADMATH
#if defined(__STRICT_ANSI__) || !defined(_GLIBCXX_USE_FLOAT128)
inline Quad abs(Quad x) {
  return x < 0 ? -x : x;
}
#endif
bool isfinite(Quad x);
Quad floor(Quad x);
Quad sqrt(Quad x);
Quad exp(Quad x);
Quad log(Quad x);
Quad pow(Quad x, Quad y);
Quad sin(Quad x);
Quad cos(Quad x);
Quad tan(Quad x);
Quad asin(Quad x);
Quad acos(Quad x);
Quad atan(Quad x);
Quad sinh(Quad x);
Quad cosh(Quad x);
Quad tanh(Quad x);
#endif

template <class Real>
inline constexpr Real pi = Real(3.141592653589793) + Real(1.2246467991473532e-16) +
                           Real(-2.9947698097183397e-33);

/// The distance from 1 to the next number of the type.
template <class Real>
inline constexpr double epsilon = sizeof(Real) == sizeof(double) ? 0x1p-52 : 0x1p-112;
}  // namespace math

/// The Quad nearest to a decimal numeral such as "0.95" or "1e-3". The caller checks the syntax.
Quad parse_quad(std::string_view numeral);

/// `value` with at most `digits` significant digits, as printf's %g writes it.
std::string to_text(Quad value, int digits = 6);

/// The part of `value` that rounding to double loses.
inline double low_part(Quad value) {
  return static_cast<double>(value - static_cast<double>(value));
}

}  // namespace ddesem
