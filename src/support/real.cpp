#include "ddesem/support/real.hpp"

#include <array>
#include <cstdio>
#include <cstdlib>

#ifdef DDESEM_USES_QUADMATH
#include <quadmath.h>
#endif

namespace ddesem {

#ifdef DDESEM_USES_QUADMATH
namespace math {
bool isfinite(Quad x) {
  return finiteq(x) != 0;
}
Quad pow(Quad x, Quad y) {
  return powq(x, y);
}
#define DDESEM_FORWARD(function) \
  Quad function(Quad x) {        \
    return function##q(x);       \
  }
DDESEM_FORWARD(floor)
DDESEM_FORWARD(sqrt)
DDESEM_FORWARD(exp)
DDESEM_FORWARD(log)
DDESEM_FORWARD(sin)
DDESEM_FORWARD(cos)
DDESEM_FORWARD(tan)
DDESEM_FORWARD(asin)
DDESEM_FORWARD(acos)
DDESEM_FORWARD(atan)
DDESEM_FORWARD(sinh)
DDESEM_FORWARD(cosh)
DDESEM_FORWARD(tanh)
#undef DDESEM_FORWARD
}  // namespace math
#endif

Quad parse_quad(std::string_view numeral) {
  const std::string terminated(numeral);
#ifdef DDESEM_USES_QUADMATH
  return strtoflt128(terminated.c_str(), nullptr);
#else
  return std::strtold(terminated.c_str(), nullptr);
#endif
}

std::string to_text(Quad value, int digits) {
  std::array<char, 64> text{};
#ifdef DDESEM_USES_QUADMATH
  quadmath_snprintf(text.data(), text.size(), "%.*Qg", digits, value);
#else
  std::snprintf(text.data(), text.size(), "%.*Lg", digits, value);
#endif
  return text.data();
}

}  // namespace ddesem
