#include "hessenberg_qr.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <span>

#include "ddesem/detail/linalg/block_kernels.hpp"

// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" void dlanv2_(double*, double*, double*, double*, double*, double*, double*, double*,
                        double*, double*);
// NOLINTEND(readability-identifier-naming, readability-named-parameter)

namespace ddesem {
namespace {

// Two or three are usual. A matrix that needs more needs LAPACK's exceptional shifts.
constexpr int most_sweeps_per_eigenvalue = 30;
// So many neighbouring reflectors change the rows of one unit, and are applied to them together.
constexpr int window_reflectors = blocks::unit - 2;

// I - tau v v^T, with v = (1, second, third).
struct Reflector {
  double tau = 0, second = 0, third = 0;

  Reflector() = default;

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

  // On the first `rows` rows of three neighbouring columns, and on the others of their last pack.
  template <class Pack>
  void apply_to_columns(double* x, std::size_t stride, int rows) const {
    const Reflector r = *this;
    for (double* y = x; y < x + rows; y += lanes_of<Pack>) {
      const auto a = load_pack<Pack>(y);
      const auto b = load_pack<Pack>(y + stride);
      const auto c = load_pack<Pack>(y + 2 * stride);
      const Pack sum = r.tau * (a + r.second * b + r.third * c);
      store_pack(y, a - sum);
      store_pack(y + stride, b - sum * r.second);
      store_pack(y + 2 * stride, c - sum * r.third);
    }
  }

  // On neighbouring rows. A pack of four entries of one column, of which the last stays as it is,
  // costs much less than gathering the entries of several columns.
  void apply_to_rows(double* x, std::size_t stride, int columns) const {
    const Pack4 first_column = tau * Pack4{1, second, third, 0};
    const Pack4 second_column = second * first_column;
    const Pack4 third_column = third * first_column;
    for (int j = 0; j < columns; ++j, x += stride) {
      store_pack(x, load_pack<Pack4>(x) - first_column * x[0] - second_column * x[1] -
                        third_column * x[2]);
    }
  }
};

// A square matrix with zeros below and after it, so that packs and reflectors may reach past it.
class PaddedSquare {
 public:
  // The stride is an odd number of cache lines, so that a row does not crowd into a few cache sets.
  PaddedSquare(int n, const double* matrix)
      : n_(n),
        stride_(blocks::padded(n + blocks::unit) | blocks::unit),
        entries_((n_ + 1) * stride_, 0.0) {
    for (std::size_t j = 0; j < n_; ++j) std::copy_n(matrix + j * n_, n_, &entries_[j * stride_]);
  }

  void copy_to(double* matrix) const {
    for (std::size_t j = 0; j < n_; ++j) std::copy_n(&entries_[j * stride_], n_, matrix + j * n_);
  }

  double* data() { return entries_.data(); }
  std::size_t stride() const { return stride_; }

 private:
  std::size_t n_, stride_;
  blocks::Storage entries_;
};

class FrancisIteration {
 public:
  FrancisIteration(int n, PaddedSquare& h, PaddedSquare& z)
      : n_(n), stride_(h.stride()), h_(h.data()), z_(z.data()) {}

  double& at(int row, int column) const { return h_[row + column * stride_]; }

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
  template <class Pack>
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
    for (int top = first; top < last; top += window_reflectors) {
      const int count = std::min(window_reflectors, last - top);
      std::array<Reflector, window_reflectors> reflectors;
      for (int k = top; k < top + count; ++k) {
        const Reflector reflector = k == first ? Reflector(x) : chase(k, last);
        reflector.apply_to_rows(&at(k, k), stride_, std::min(top + blocks::unit, n_) - k);
        // Below the bulge these columns have only zeros, which stay so.
        reflector.apply_to_columns<Pack>(&at(0, k), stride_, std::min(k + 3, last) + 1);
        reflector.apply_to_columns<Pack>(&basis(0, k), stride_, n_);
        reflectors[k - top] = reflector;
      }
      reflect_beside_window<Pack>(top, std::span(reflectors).first(count));
    }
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
  // The reflector that clears the bulge from the column before k.
  Reflector chase(int k, int last) const {
    const int size = std::min(3, last + 1 - k);
    std::array<double, 3> x{};
    for (int i = 0; i < size; ++i) x[i] = at(k + i, k - 1);
    const Reflector reflector(x);
    for (int i = 0; i < size; ++i) at(k + i, k - 1) = x[i];
    return reflector;
  }

  // Applies the product of a window's reflectors to the columns after it.
  template <class Pack>
  void reflect_beside_window(int top, std::span<const Reflector> reflectors) const {
    constexpr int unit = blocks::unit;
    if (top + unit >= n_) return;
    alignas(Pack8) std::array<double, std::size_t{unit} * unit> product{};
    for (std::size_t i = 0; i < unit; ++i) product[i * (unit + 1)] = 1;
    for (std::size_t i = reflectors.size(); i-- > 0;) {
      reflectors[i].apply_to_columns<Pack>(&product[i * unit], unit, unit);
    }
    for (int j = top + unit; j < n_; ++j) {
      blocks::product<Pack, blocks::Effect::set>(unit, unit, product.data(), &at(top, j),
                                                 &at(top, j));
    }
  }

  double& basis(int row, int column) const { return z_[row + column * stride_]; }

  int n_;
  std::size_t stride_;
  double* h_;
  double* z_;
};

}  // namespace

bool hessenberg_qr(int n, double* h, double* z, double* real, double* imaginary) {
  PaddedSquare matrix(n, h);
  PaddedSquare basis(n, z);
  const FrancisIteration iteration(n, matrix, basis);
  for (int last = n - 1, sweeps = 0; last >= 0;) {
    const int first = iteration.block_start(last);
    if (first < last - 1) {
      if (++sweeps > most_sweeps_per_eigenvalue) return false;
      with_packs<double>([=]<class Pack>(Pack) { iteration.sweep<Pack>(first, last); });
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
  matrix.copy_to(h);
  basis.copy_to(z);
  return true;
}

}  // namespace ddesem
