#include "ddesem/detail/linalg/arnoldi.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <tuple>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"
#include "packed_vectors.hpp"

// Fortran passes the length of each character argument after the others.
// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" {
void dnaupd_(int*, const char*, const int*, const char*, const int*, double*, double*, const int*,
             double*, const int*, int*, int*, double*, double*, const int*, int*, std::size_t,
             std::size_t);
void dneupd_(const int*, const char*, int*, double*, double*, double*, const int*, const double*,
             const double*, double*, const char*, const int*, const char*, const int*, double*,
             double*, const int*, double*, const int*, int*, int*, double*, double*, const int*,
             int*, std::size_t, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming, readability-named-parameter)

namespace ddesem {
namespace {

// ARPACK's tolerance is relative down to eigenvalues of 4e-11. Shrinking the operator moves that
// bound up to 0.01, so that no work goes into eigenvalues that are only rounding errors.
constexpr double arnoldi_shrinkage = 0x1p-28;
constexpr int most_arnoldi_restarts = 60;
constexpr int largest_dense_fallback = 1200;

void sort_by_dominance(std::vector<Eigenpair>& pairs) {
  std::ranges::stable_sort(pairs, is_more_dominant, &Eigenpair::value);
}

class ArnoldiRun {
 public:
  ArnoldiRun(int size, int count, int dimension)
      : size_(size),
        count_(count),
        dimension_(dimension),
        work_size_(3 * dimension * (dimension + 2)),
        residual_(size),
        basis_(residual_.size() * dimension),
        exchange_(3 * residual_.size()),
        work_(work_size_) {}

  bool iterate(const LinearMap& map, unsigned seed) {
    std::mt19937 random(seed);
    const auto randomise = [&](double* x) {
      std::generate_n(x, size_, [&] { return static_cast<double>(random()) * 0x1p-31 - 1; });
    };
    randomise(residual_.data());
    settings_[0] = 1;  // Exact shifts
    settings_[2] = most_arnoldi_restarts;
    settings_[6] = 1;  // A standard eigenproblem
    int request = 0;
    int info = 1;  // The starting vector is given.
    while (true) {
      dnaupd_(&request, "I", &size_, "LM", &count_, &tolerance_, residual_.data(), &dimension_,
              basis_.data(), &size_, settings_.data(), pointers_.data(), exchange_.data(),
              work_.data(), &work_size_, &info, 1, 2);
      if (std::abs(request) != 1) return info == 0 && settings_[4] >= count_;
      double* out = &exchange_[pointers_[1] - 1];
      if (request == -1) {
        // ARPACK wants a fresh direction. Its own random numbers may depend on earlier calls.
        randomise(out);
        continue;
      }
      map(&exchange_[pointers_[0] - 1], out);
      require_finite_image(size_, out);
      set_multiple(size_, arnoldi_shrinkage, out, out);
    }
  }

  std::optional<Eigenpairs> extract() {
    const std::size_t n = size_;
    const int with_vectors = 1;
    const double no_shift = 0;
    std::vector<int> selection(dimension_);
    std::vector<double> real(dimension_ + 1);
    std::vector<double> imaginary(real.size());
    std::vector<double> vectors(n * (std::max(count_, settings_[4]) + 2));
    std::vector<double> work(3 * real.size());
    int info = 0;
    dneupd_(&with_vectors, "A", selection.data(), real.data(), imaginary.data(), vectors.data(),
            &size_, &no_shift, &no_shift, work.data(), "I", &size_, "LM", &count_, &tolerance_,
            residual_.data(), &dimension_, basis_.data(), &size_, settings_.data(),
            pointers_.data(), exchange_.data(), work_.data(), &work_size_, &info, 1, 1, 2);
    if (info != 0) return std::nullopt;
    const std::size_t found = settings_[4];
    imaginary.resize(found);
    const std::vector<Complex> unpacked = lapack::unpack_vectors(n, vectors.data(), imaginary);
    Eigenpairs result;
    for (std::size_t j = 0; j < found; ++j) {
      result.pairs.push_back({Complex(real[j], imaginary[j]) / arnoldi_shrinkage,
                              {unpacked.data() + j * n, unpacked.data() + (j + 1) * n}});
      result.basis.emplace_back(basis_.data() + j * n, basis_.data() + (j + 1) * n);
    }
    sort_by_dominance(result.pairs);
    return result;
  }

 private:
  int size_, count_, dimension_, work_size_;
  double tolerance_ = 1e-11;
  std::array<int, 11> settings_{};
  std::array<int, 14> pointers_{};
  std::vector<double> residual_, basis_, exchange_, work_;
};

}  // namespace

void require_finite_image(int size, const double* image) {
  if (max_norm(size, image) > 1e140) throw NumericalError("the operator overflows");
}

Eigenpairs all_eigenpairs(const LinearMap& map, int size) {
  const std::size_t n = size;
  std::vector<double> matrix(n * n);
  std::vector<double> unit(n);
  for (std::size_t j = 0; j < n; ++j) {
    unit[j] = 1;
    map(unit.data(), &matrix[j * n]);
    require_finite_image(size, &matrix[j * n]);
    unit[j] = 0;
  }
  std::vector<Complex> vectors;
  const std::vector<Complex> values = lapack::eigenvalues(size, matrix.data(), &vectors);
  Eigenpairs result;
  for (std::size_t j = 0; j < n; ++j) {
    result.pairs.push_back({values[j], {vectors.data() + j * n, vectors.data() + (j + 1) * n}});
  }
  sort_by_dominance(result.pairs);
  return result;
}

bool is_more_dominant(Complex a, Complex b) {
  return std::tuple(std::abs(a), a.real(), a.imag()) > std::tuple(std::abs(b), b.real(), b.imag());
}

std::optional<Eigenpairs> dominant_eigenpairs(const LinearMap& map, int size, int count,
                                              unsigned seed) {
  // Eigenvalues of nearly equal modulus need a larger space to be told apart.
  for (const int dimension : {2 * count + 12, 4 * count + 60}) {
    if (2 * size <= 3 * dimension) break;
    ArnoldiRun run(size, count, dimension);
    if (!run.iterate(map, seed)) continue;
    if (std::optional<Eigenpairs> result = run.extract()) return result;
  }
  if (size > std::max(largest_dense_fallback, 6 * count + 90)) return std::nullopt;
  return all_eigenpairs(map, size);
}

void project_out(const std::vector<std::vector<double>>& basis, double* x) {
  // The second pass removes the rounding errors of the first.
  for (int pass = 0; pass < 2; ++pass) {
    for (const std::vector<double>& q : basis) {
      add_multiple(q.size(), -dot(q.size(), q.data(), x), q.data(), x);
    }
  }
}

}  // namespace ddesem
