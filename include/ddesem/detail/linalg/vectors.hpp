// Vectorised loops over arrays of `count` doubles. Unlike those of a BLAS they are cheap to call on
// short arrays, and their sums do not depend on how an array is aligned.
#pragma once

#include <cstddef>

namespace ddesem {

double dot(std::size_t count, const double* x, const double* y);

/// The largest modulus; NaN counts as infinity.
double max_norm(std::size_t count, const double* x);

/// The sum of the moduli.
double sum_norm(std::size_t count, const double* x);

/// out = factor * x; the two may be the same array.
void set_multiple(std::size_t count, double factor, const double* x, double* out);

/// out += factor * x
void add_multiple(std::size_t count, double factor, const double* x, double* out);

/// out[i] += x[i] * y[i]
void add_products(std::size_t count, const double* x, const double* y, double* out);

}  // namespace ddesem
