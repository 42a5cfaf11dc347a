#include "ddesem/detail/linalg/schur_form.hpp"

#include <cmath>
#include <cstddef>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"
#include "hessenberg_qr.hpp"

// Fortran passes the length of each character argument after the others.
// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
extern "C" {
void dhseqr_(const char*, const char*, const int*, const int*, const int*, double*, const int*,
             double*, double*, double*, const int*, double*, const int*, int*, std::size_t,
             std::size_t);
void dtrevc_(const char*, const char*, int*, const int*, const double*, const int*, double*,
             const int*, double*, const int*, const int*, int*, double*, int*, std::size_t,
             std::size_t);
void dtrsen_(const char*, const char*, const int*, const int*, double*, const int*, double*,
             const int*, double*, double*, int*, double*, double*, double*, const int*, int*,
             const int*, int*, std::size_t, std::size_t);
}
// NOLINTEND(readability-identifier-naming, readability-named-parameter)

namespace ddesem {

SchurForm::SchurForm(int size, std::vector<double> hessenberg)
    : size_(size), t_(std::move(hessenberg)), z_(t_.size()) {
  constexpr int largest_small_matrix = 500;  // Beyond it, LAPACK gains by working in blocks.
  std::vector<double> real(size);
  std::vector<double> imaginary(size);
  for (std::size_t i = 0; i < size; ++i) z_[i * (size + 1)] = 1;
  if (size > largest_small_matrix ||
      !hessenberg_qr(size, t_.data(), z_.data(), real.data(), imaginary.data())) {
    const int first = 1;
    const int work_size = 11 * size;  // LAPACK's manual gives this as enough for full speed.
    std::vector<double> work(work_size);
    int info = 0;
    dhseqr_("S", "V", &size_, &first, &size_, t_.data(), &size_, real.data(), imaginary.data(),
            z_.data(), &size_, work.data(), &work_size, &info, 1, 1);
    if (info != 0) throw NumericalError("LAPACK's dhseqr failed with code " + std::to_string(info));
  }
  store_values(real, imaginary);
}

void SchurForm::store_values(const std::vector<double>& real,
                             const std::vector<double>& imaginary) {
  values_.resize(size_);
  for (int j = 0; j < size_; ++j) values_[j] = {real[j], imaginary[j]};
}

double SchurForm::last_entry(int index) const {
  const std::size_t n = size_;
  const int most_columns = 2;
  std::vector<int> selection(n);
  selection[index] = 1;
  std::vector<double> parts(5 * n);  // The real and the imaginary one, and LAPACK's workspace.
  int columns = 0;
  int info = 0;
  dtrevc_("R", "S", selection.data(), &size_, t_.data(), &size_, nullptr, &size_, parts.data(),
          &size_, &most_columns, &columns, &parts[2 * n], &info, 1, 1);
  Complex entry = 0;
  for (std::size_t j = 0; j < n; ++j) entry += z_[j * n + n - 1] * Complex(parts[j], parts[n + j]);
  return std::abs(entry) / std::sqrt(dot(2 * n, parts.data(), parts.data()));
}

bool SchurForm::bring_forward(const std::vector<int>& indices) {
  std::vector<int> selection(size_);
  for (const int index : indices) selection[index] = 1;
  std::vector<double> real(size_);
  std::vector<double> imaginary(size_);
  std::vector<double> work(size_);
  const int one = 1;
  int moved = 0;
  int integer_work = 0;
  double unused = 0;
  int info = 0;
  dtrsen_("N", "V", selection.data(), &size_, t_.data(), &size_, z_.data(), &size_, real.data(),
          imaginary.data(), &moved, &unused, &unused, work.data(), &size_, &integer_work, &one,
          &info, 1, 1);
  store_values(real, imaginary);
  return info == 0 && moved == indices.size();
}

std::vector<double> SchurForm::leading_vectors(int count) const {
  const std::size_t n = count;
  std::vector<double> vectors(n * n);
  std::vector<double> work(3 * n);
  int columns = 0;
  int info = 0;
  dtrevc_("R", "A", nullptr, &count, t_.data(), &size_, nullptr, &count, vectors.data(), &count,
          &count, &columns, work.data(), &info, 1, 1);
  return vectors;
}

}  // namespace ddesem
