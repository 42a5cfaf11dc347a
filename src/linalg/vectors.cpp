#include "ddesem/detail/linalg/vectors.hpp"

#include <cmath>

#include "ddesem/detail/support/pack.hpp"

namespace ddesem {

namespace {

// The sum of term(pack of x, pack of y), in an order that depends on the count alone.
template <class Term>
double sum_of_terms(std::size_t count, const double* x, const double* y, const Term& term) {
  double result = 0;
  with_packs<double>([=, &result]<class Pack>(Pack) {
    constexpr std::size_t lanes = lanes_of<Pack>;
    Pack even = {};
    Pack odd = {};
    std::size_t i = 0;
    for (; i + 2 * lanes <= count; i += 2 * lanes) {
      even += term(load_pack<Pack>(x + i), load_pack<Pack>(y + i));
      odd += term(load_pack<Pack>(x + i + lanes), load_pack<Pack>(y + i + lanes));
    }
    even += odd;
    double sum = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) sum += even[lane];
    for (; i < count; ++i) sum += term(x[i], y[i]);
    result = sum;
  });
  return result;
}

}  // namespace

double dot(std::size_t count, const double* x, const double* y) {
  return sum_of_terms(count, x, y, [](auto a, auto b) { return a * b; });
}

double sum_norm(std::size_t count, const double* x) {
  return sum_of_terms(count, x, x, [](auto a, auto /*same*/) { return a < 0 ? -a : a; });
}

double max_norm(std::size_t count, const double* x) {
  double result = 0;
  vectorised([=, &result] {
    double largest = 0;
#pragma omp simd reduction(max : largest)
    for (std::size_t i = 0; i < count; ++i) {
      const double modulus = std::abs(x[i]) < HUGE_VAL ? std::abs(x[i]) : HUGE_VAL;
      largest = modulus > largest ? modulus : largest;
    }
    result = largest;
  });
  return result;
}

void set_multiple(std::size_t count, double factor, const double* x, double* out) {
  vectorised([=] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] = factor * x[i];
  });
}

void add_multiple(std::size_t count, double factor, const double* x, double* out) {
  vectorised([=] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] += factor * x[i];
  });
}

void add_products(std::size_t count, const double* x, const double* y, double* out) {
  vectorised([=] {
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] += x[i] * y[i];
  });
}

}  // namespace ddesem
