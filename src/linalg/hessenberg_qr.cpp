#include "hessenberg_qr.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include "ddesem/detail/support/pack.hpp"

// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" void dlanv2_(double*, double*, double*, double*, double*, double*, double*, double*,
                        double*, double*);
// NOLINTEND(readability-identifier-naming, readability-named-parameter)

namespace ddesem {
namespace {

// Two or three are usual. A matrix that needs more needs LAPACK's exceptional shifts.
constexpr int most_sweeps_per_eigenvalue = 30;

// I - tau v v^T, with v = (1, second, third).
struct Reflector {
  double tau = 0, second = 0, third = 0;

  // The one that takes x to a multiple of the first unit vector, which replaces x.
  explicit Reflector(std::array<double, 3>& x) {
    const double rest = x[1] * x[1] + x[2] * x[2];
    if (rest > 0) {
      const double image = -std::copysign(std::sqrt(x[0] * x[0] + rest), x[0]);
      tau = (image - x[0]) / image;
      second = x[1] / (x[0] - image);
      third = x[2] / (x[0] - image);
      x[0] = image;
    }
    x[1] = x[2] = 0;
  }

  // On `count` vectors, `step` apart, whose entries are `stride` apart.
  template <int size>
  void apply(double* x, std::size_t stride, std::size_t step, int count) const {
    const Reflector r = *this;
#pragma omp simd
    for (int i = 0; i < count; ++i) {
      double* y = x + i * step;
      double sum = y[0] + r.second * y[stride];
      if constexpr (size == 3) sum += r.third * y[2 * stride];
      sum *= r.tau;
      y[0] -= sum;
      y[stride] -= sum * r.second;
      if constexpr (size == 3) y[2 * stride] -= sum * r.third;
    }
  }

  // The same on three neighbouring entries, which must have a fourth after them. A pack of four is
  // much cheaper than gathering the entries of several vectors.
  void apply_to_neighbours(double* x, std::size_t step, int count) const {
    const Pack4 v = {1, second, third, 0};
    const Pack4 first_column = tau * v;
    const Pack4 second_column = second * first_column;
    const Pack4 third_column = third * first_column;
    for (int i = 0; i < count; ++i, x += step) {
      store_pack(x, load_pack<Pack4>(x) - first_column * x[0] - second_column * x[1] -
                        third_column * x[2]);
    }
  }
};

class FrancisIteration {
 public:
  FrancisIteration(int n, double* h, double* z) : n_(n), h_(h), z_(z) {}

  double& at(int row, int column) const { return h_[row + static_cast<std::size_t>(column) * n_]; }

  // The first row of the block that ends at `last` and has no negligible subdiagonal entry.
  int block_start(int last) const {
    for (int k = last; k > 0; --k) {
      const double beside = std::abs(at(k - 1, k - 1)) + std::abs(at(k, k));
      if (std::abs(at(k, k - 1)) <= std::numeric_limits<double>::epsilon() * beside) {
        at(k, k - 1) = 0;
        return k;
      }
    }
    return 0;
  }

  // The shifts are the eigenvalues of the block's last two rows and columns.
  void sweep(int first, int last) const {
    const double a = at(first, first) - at(last - 1, last - 1);
    const double d = at(first, first) - at(last, last);
    const double below = at(first + 1, first);
    std::array x{a * d - at(last - 1, last) * at(last, last - 1) + at(first, first + 1) * below,
                 below * (a + (at(first + 1, first + 1) - at(last, last))),
                 below * at(first + 2, first + 1)};
    const double size = std::abs(x[0]) + std::abs(x[1]) + std::abs(x[2]);
    if (size == 0) return;
    for (double& entry : x) entry /= size;
    reflect<3>(Reflector(x), first, last);
    for (int k = first + 1; k + 1 < last; ++k) chase<3>(k, last);
    chase<2>(last - 1, last);
  }

  // Brings the 2-by-2 block at k to standard form.
  void standardise(int k, double* real, double* imaginary) const {
    double cosine = 0;
    double sine = 0;
    dlanv2_(&at(k, k), &at(k, k + 1), &at(k + 1, k), &at(k + 1, k + 1), real + k, imaginary + k,
            real + k + 1, imaginary + k + 1, &cosine, &sine);
    const auto rotate = [=](double& x, double& y) {
      const double first = cosine * x + sine * y;
      y = cosine * y - sine * x;
      x = first;
    };
    for (int j = k + 2; j < n_; ++j) rotate(at(k, j), at(k + 1, j));
    for (int i = 0; i < k; ++i) rotate(at(i, k), at(i, k + 1));
    for (int i = 0; i < n_; ++i) rotate(basis(i, k), basis(i, k + 1));
  }

 private:
  template <int size>
  void chase(int k, int last) const {
    std::array<double, 3> x{};
    for (int i = 0; i < size; ++i) x[i] = at(k + i, k - 1);
    const Reflector reflector(x);
    for (int i = 0; i < size; ++i) at(k + i, k - 1) = x[i];
    reflect<size>(reflector, k, last);
  }

  template <int size>
  void reflect(const Reflector& reflector, int k, int last) const {
    if (size == 3 && k + 3 < n_) {
      reflector.apply_to_neighbours(&at(k, k), n_, n_ - k);
    } else {
      reflector.apply<size>(&at(k, k), 1, n_, n_ - k);
    }
    reflector.apply<size>(&at(0, k), n_, 1, std::min(k + 3, last) + 1);
    reflector.apply<size>(&basis(0, k), n_, 1, n_);
  }

  double& basis(int row, int column) const {
    return z_[row + static_cast<std::size_t>(column) * n_];
  }

  int n_;
  double* h_;
  double* z_;
};

}  // namespace

bool hessenberg_qr(int n, double* h, double* z, double* real, double* imaginary) {
  const FrancisIteration iteration(n, h, z);
  for (int last = n - 1, sweeps = 0; last >= 0;) {
    const int first = iteration.block_start(last);
    if (first < last - 1) {
      if (++sweeps > most_sweeps_per_eigenvalue) return false;
      vectorised([=] { iteration.sweep(first, last); });
      continue;
    }
    if (first == last) {
      real[last] = iteration.at(last, last);
      imaginary[last] = 0;
    } else {
      iteration.standardise(first, real, imaginary);
    }
    last = first - 1;
    sweeps = 0;
  }
  return true;
}

}  // namespace ddesem
