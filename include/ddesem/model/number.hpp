// The numbers that a model written in C++ computes with. They behave like double or Quad, and note
// each operation when derivatives are wanted.
#pragma once

#include <cmath>
#include <compare>
#include <type_traits>
#include <vector>

#include "ddesem/model/operations.hpp"

namespace ddesem {

namespace detail {

/// One operation. Its operands are earlier records, or -1.
struct Record {
  int a = -1;
  int b = -1;
  double by_a = 0;
  double by_b = 0;
  double rounding = 0;     ///< A bound on the error of the result, in machine epsilons.
  double sensitivity = 0;  ///< A bound on its change when all inputs change by 1.
};

using Recording = std::vector<Record>;

}  // namespace detail

template <class Real>
class Past;

/// Valid only during the call of the model that made it.
template <class Real>
class Number {
 public:
  static constexpr double epsilon = math::epsilon<Real>;

  Number() = default;
  template <class Plain>
  requires std::is_arithmetic_v<Plain> || std::is_same_v<Plain, Quad> Number(Plain constant)
      : value_(static_cast<Real>(constant)) {}

  /// Without derivatives: for decisions, not for further arithmetic.
  Real value() const { return value_; }

  /// A function of the user's own, from its value and its derivative at this number.
  Number mapped(Real value, double derivative) const {
    return linked(value, *this, derivative, {}, 0);
  }

  friend bool operator==(const Number& a, const Number& b) { return a.value_ == b.value_; }
  friend std::partial_ordering operator<=>(const Number& a, const Number& b) {
    return a.value_ <=> b.value_;
  }

  Number operator+() const { return *this; }
  Number operator-() const { return operate<Op::negate>(*this, {}); }
  Number& operator+=(const Number& other) { return *this = *this + other; }
  Number& operator-=(const Number& other) { return *this = *this - other; }
  Number& operator*=(const Number& other) { return *this = *this * other; }
  Number& operator/=(const Number& other) { return *this = *this / other; }

  // clang-format off
#define DDESEM_BINARY(name, op) \
  friend Number name(const Number& a, const Number& b) { return operate<Op::op>(a, b); }
#define DDESEM_UNARY(name) \
  friend Number name(const Number& a) { return operate<Op::name>(a, {}); }
  DDESEM_BINARY(operator+, add) DDESEM_BINARY(operator-, subtract)
  DDESEM_BINARY(operator*, multiply) DDESEM_BINARY(operator/, divide)
  DDESEM_BINARY(pow, power) DDESEM_BINARY(min, min) DDESEM_BINARY(max, max)
  DDESEM_UNARY(exp) DDESEM_UNARY(log) DDESEM_UNARY(sqrt) DDESEM_UNARY(abs) DDESEM_UNARY(sign)
  DDESEM_UNARY(sin) DDESEM_UNARY(cos) DDESEM_UNARY(tan)
  DDESEM_UNARY(asin) DDESEM_UNARY(acos) DDESEM_UNARY(atan)
  DDESEM_UNARY(sinh) DDESEM_UNARY(cosh) DDESEM_UNARY(tanh)
#undef DDESEM_BINARY
#undef DDESEM_UNARY

 private:
      // clang-format on
      friend class Past<Real>;

  template <Op op>
  static Number operate(const Number& a, const Number& b) {
    const Real value = apply<op>(a.value_, b.value_);
    if (a.index_ < 0 && b.index_ < 0) return value;
    const auto x = static_cast<double>(a.value_);
    const auto y = static_cast<double>(b.value_);
    const auto z = static_cast<double>(value);
    return linked(value, a, a.index_ < 0 ? 0 : by_first<op>(x, y, z), b,
                  b.index_ < 0 ? 0 : by_second<op>(x, y, z));
  }

  /// `value`, with the derivatives `by_a` and `by_b` with respect to `a` and `b`.
  static Number linked(Real value, const Number& a, double by_a, const Number& b, double by_b) {
    detail::Recording* recording = a.index_ >= 0 ? a.recording_ : b.recording_;
    if (recording == nullptr) return value;
    detail::Record record{a.index_, b.index_, by_a, by_b, std::abs(static_cast<double>(value)), 0};
    const auto inherit = [&](int operand, double derivative) {
      if (operand < 0) return;
      record.rounding += chain(std::abs(derivative), (*recording)[operand].rounding);
      record.sensitivity += chain(std::abs(derivative), (*recording)[operand].sensitivity);
    };
    inherit(a.index_, by_a);
    inherit(b.index_, by_b);
    return {value, record, *recording};
  }

  Number(Real value, const detail::Record& record, detail::Recording& recording)
      : value_(value), recording_(&recording), index_(static_cast<int>(recording.size())) {
    recording.push_back(record);
  }

  Real value_ = 0;
  detail::Recording* recording_ = nullptr;
  int index_ = -1;
};

}  // namespace ddesem
