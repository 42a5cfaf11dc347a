#include "ddesem/support/vectors.hpp"

#include <cmath>

#include "ddesem/support/pack.hpp"

namespace ddesem {

double dot(std::size_t count, const double* x, const double* y) {
  double result = 0;
  with_packs<double>([=, &result]<class Pack>(Pack) {
    constexpr std::size_t lanes = sizeof(Pack) / sizeof(double);
    Pack even = {};
    Pack odd = {};
    std::size_t i = 0;
    for (; i + 2 * lanes <= count; i += 2 * lanes) {
      even += load_pack<Pack>(x + i) * load_pack<Pack>(y + i);
      odd += load_pack<Pack>(x + i + lanes) * load_pack<Pack>(y + i + lanes);
    }
    even += odd;
    double sum = 0;
    for (std::size_t lane = 0; lane < lanes; ++lane) sum += even[lane];
    for (; i < count; ++i) sum += x[i] * y[i];
    result = sum;
  });
  return result;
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
