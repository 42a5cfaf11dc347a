// The arithmetic of models: for each operation its value and its partial derivatives.
#pragma once

#include <cstdint>

#include "ddesem/support/real.hpp"

namespace ddesem {

// clang-format off
enum class Op : std::uint8_t {
  number, input, bound, look_up, integral,
  add, subtract, multiply, divide, power, min, max,
  negate, exp, log, sqrt, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, abs, sign,
};
// clang-format on

constexpr bool is_arithmetic(Op op) {
  return op >= Op::add;
}
constexpr bool is_binary(Op op) {
  return op >= Op::add && op < Op::negate;
}

constexpr bool has_kink(Op op) {
  return op == Op::min || op == Op::max || op == Op::abs || op == Op::sign;
}

/// The value of an arithmetic operation; one that takes a single operand ignores `b`.
/// min, max and sign pass NaN on.
template <Op op, class Real>
Real apply(Real a, [[maybe_unused]] Real b) {
  if constexpr (op == Op::add) return a + b;
  if constexpr (op == Op::subtract) return a - b;
  if constexpr (op == Op::multiply) return a * b;
  if constexpr (op == Op::divide) return a / b;
  if constexpr (op == Op::power) return math::pow(a, b);
  if constexpr (op == Op::min) return a <= b ? a : (b < a ? b : a + b);
  if constexpr (op == Op::max) return a >= b ? a : (b > a ? b : a + b);
  if constexpr (op == Op::negate) return -a;
  if constexpr (op == Op::exp) return math::exp(a);
  if constexpr (op == Op::log) return math::log(a);
  if constexpr (op == Op::sqrt) return math::sqrt(a);
  if constexpr (op == Op::sin) return math::sin(a);
  if constexpr (op == Op::cos) return math::cos(a);
  if constexpr (op == Op::tan) return math::tan(a);
  if constexpr (op == Op::asin) return math::asin(a);
  if constexpr (op == Op::acos) return math::acos(a);
  if constexpr (op == Op::atan) return math::atan(a);
  if constexpr (op == Op::sinh) return math::sinh(a);
  if constexpr (op == Op::cosh) return math::cosh(a);
  if constexpr (op == Op::tanh) return math::tanh(a);
  if constexpr (op == Op::abs) return math::abs(a);
  if constexpr (op == Op::sign) return a > 0 ? Real(1) : (a < 0 ? Real(-1) : a);
}

/// factor * derivative, where zero wins over infinity: a branch that does not matter, such as the
/// root in sqrt(max(x, 0)) at x < 0, must not spoil the derivative.
inline double chain(double factor, double derivative) {
  const double product = factor * derivative;
  return derivative == 0 ? 0.0 : (factor == 0 ? 0.0 : product);
}

/// The derivative of v = op(a, b) with respect to a; at a kink, from one side.
template <Op op>
double by_first([[maybe_unused]] double a, [[maybe_unused]] double b, [[maybe_unused]] double v) {
  if constexpr (op == Op::add || op == Op::subtract) return 1;
  if constexpr (op == Op::multiply) return b;
  if constexpr (op == Op::divide) return 1 / b;
  if constexpr (op == Op::power) return chain(b, math::pow(a, b - 1));
  if constexpr (op == Op::min || op == Op::max) return v == a ? 1.0 : 0.0;
  if constexpr (op == Op::negate) return -1;
  if constexpr (op == Op::exp) return v;
  if constexpr (op == Op::log) return 1 / a;
  if constexpr (op == Op::sqrt) return 0.5 / v;
  if constexpr (op == Op::sin) return math::cos(a);
  if constexpr (op == Op::cos) return -math::sin(a);
  if constexpr (op == Op::tan) return 1 + v * v;
  if constexpr (op == Op::asin) return 1 / math::sqrt((1 - a) * (1 + a));
  if constexpr (op == Op::acos) return -1 / math::sqrt((1 - a) * (1 + a));
  if constexpr (op == Op::atan) return 1 / (1 + a * a);
  if constexpr (op == Op::sinh) return math::cosh(a);
  if constexpr (op == Op::cosh) return math::sinh(a);
  if constexpr (op == Op::tanh) return (1 - v) * (1 + v);
  if constexpr (op == Op::abs) return a < 0 ? -1.0 : 1.0;
  if constexpr (op == Op::sign) return 0;
}

/// The derivative of v = op(a, b) with respect to b.
template <Op op>
double by_second([[maybe_unused]] double a, [[maybe_unused]] double b, [[maybe_unused]] double v) {
  if constexpr (op == Op::add) return 1;
  if constexpr (op == Op::subtract) return -1;
  if constexpr (op == Op::multiply) return a;
  if constexpr (op == Op::divide) return -v / b;
  if constexpr (op == Op::power) return chain(v, math::log(a));
  if constexpr (op == Op::min || op == Op::max) return v == a ? 0.0 : 1.0;
  return 0;
}

/// A running bound on the rounding error of v = op(a, b), from those of a and b, all in units of
/// the machine epsilon. It tells the quadrature which roughness of an integrand is only noise.
template <Op op, class Real>
double operation_rounding(Real a, Real b, Real v, double of_a, double of_b) {
  const auto x = static_cast<double>(a);
  const auto y = static_cast<double>(b);
  const auto z = static_cast<double>(v);
  double error = std::abs(z);
  if (of_a != 0) error += std::abs(by_first<op>(x, y, z)) * of_a;
  if (of_b != 0) error += std::abs(by_second<op>(x, y, z)) * of_b;
  return error;
}

/// The same for a value of the history, from its modulus, its slope's and the error of its time.
inline double look_up_rounding(double value, double slope, double of_time) {
  return 4 * value + slope * of_time;
}

/// Calls `visitor.template operator()<op>()` for an arithmetic `op` known only at run time.
template <class Visitor>
void visit(Op op, const Visitor& visitor) {
#define DDESEM_VISIT(name) \
  case Op::name:           \
    return visitor.template operator()<Op::name>()
  switch (op) {
    DDESEM_VISIT(add);
    DDESEM_VISIT(subtract);
    DDESEM_VISIT(multiply);
    DDESEM_VISIT(divide);
    DDESEM_VISIT(power);
    DDESEM_VISIT(min);
    DDESEM_VISIT(max);
    DDESEM_VISIT(negate);
    DDESEM_VISIT(exp);
    DDESEM_VISIT(log);
    DDESEM_VISIT(sqrt);
    DDESEM_VISIT(sin);
    DDESEM_VISIT(cos);
    DDESEM_VISIT(tan);
    DDESEM_VISIT(asin);
    DDESEM_VISIT(acos);
    DDESEM_VISIT(atan);
    DDESEM_VISIT(sinh);
    DDESEM_VISIT(cosh);
    DDESEM_VISIT(tanh);
    DDESEM_VISIT(abs);
    DDESEM_VISIT(sign);
    default:
      return;
  }
#undef DDESEM_VISIT
}

}  // namespace ddesem
