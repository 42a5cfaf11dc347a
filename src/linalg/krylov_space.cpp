#include "krylov_space.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// Removes from x its parts along a few vectors, for which it is read and written only once.
template <class Pack, int count>
void remove_along(std::size_t stride, const double* vectors, double* x, double* parts) {
  Pack sums[count] = {};
  for (std::size_t i = 0; i < stride; i += lanes_of<Pack>) {
    for (int j = 0; j < count; ++j) {
      sums[j] += load_pack<Pack>(vectors + j * stride + i) * load_pack<Pack>(x + i);
    }
  }
  double found[count] = {};
  for (int j = 0; j < count; ++j) {
    for (std::size_t lane = 0; lane < lanes_of<Pack>; ++lane) found[j] += sums[j][lane];
    parts[j] += found[j];
  }
  for (std::size_t i = 0; i < stride; i += lanes_of<Pack>) {
    auto rest = load_pack<Pack>(x + i);
    for (int j = 0; j < count; ++j) rest -= found[j] * load_pack<Pack>(vectors + j * stride + i);
    store_pack(x + i, rest);
  }
}

}  // namespace

KrylovSpace::KrylovSpace(const LinearMap& map, int size, unsigned seed)
    : map_(map), size_(size), random_(seed + 1) {
  add_vector();
  randomise_newest();
}

void KrylovSpace::extend() {
  std::vector<double>& column = columns_.emplace_back(columns_.size() + 2);
  double* next = add_vector();
  map_(next - stride(), next);
  require_finite_image(size_, next);
  column.back() = orthonormalise(column.data());
  if (column.back() == 0) randomise_newest();
}

std::vector<double> KrylovSpace::hessenberg() const {
  const std::size_t k = columns_.size();
  std::vector<double> matrix(k * k);
  for (std::size_t j = 0; j < k; ++j) {
    std::copy_n(columns_[j].begin(), std::min(j + 2, k), &matrix[j * k]);
  }
  return matrix;
}

double KrylovSpace::log_remainder() const {
  double sum = 0;
  for (const std::vector<double>& column : columns_) sum += std::log(column.back());
  return sum;
}

double* KrylovSpace::add_vector() {
  basis_.resize(offset(dimension() + 1));
  double* x = &basis_[offset(dimension())];
  std::fill(x + size_, x + stride(), 0.0);
  return x;
}

void KrylovSpace::randomise_newest() {
  std::vector<double> parts(columns_.size());
  do {
    std::generate_n(&basis_[offset(dimension())], size_,
                    [&] { return static_cast<double>(random_()) * 0x1p-30 - 1; });
  } while (orthonormalise(parts.data()) == 0);
}

// Of the newest vector. Returns the length that was left, or 0 if that is only rounding errors.
double KrylovSpace::orthonormalise(double* parts) {
  const int k = dimension();
  double* x = &basis_[offset(k)];
  const auto remove_parts = [&](int first) {
    with_packs<double>([=, this]<class Pack>(Pack) {
      int j = first;
      for (; j + 4 <= k; j += 4) remove_along<Pack, 4>(stride(), &basis_[offset(j)], x, parts + j);
      for (; j + 2 <= k; j += 2) remove_along<Pack, 2>(stride(), &basis_[offset(j)], x, parts + j);
      if (j < k) remove_along<Pack, 1>(stride(), &basis_[offset(j)], x, parts + j);
    });
  };
  // Most of it often lies along the last two, and then one full pass is enough.
  if (k > 2) remove_parts(k - 2);
  double length = std::sqrt(dot(stride(), x, x));
  for (int pass = 0; pass < 3 && length > 0; ++pass) {
    remove_parts(0);
    const double before = std::exchange(length, std::sqrt(dot(stride(), x, x)));
    // A pass that removes little leaves a vector that is orthogonal to rounding.
    if (length < before / 2) continue;
    set_multiple(size_, 1 / length, x, x);
    return length;
  }
  return 0;
}

KrylovProbes::KrylovProbes(std::span<const Complex> points) : ratios_(1) {
  for (std::size_t i = 0; i < count; ++i) {
    points_[i] = points[i % points.size()].real();
    points_[count + i] = points[i % points.size()].imag();
    ratios_[0][i] = 1;
  }
}

// The ratios obey the recurrence of the basis, with z in place of A.
bool KrylovProbes::all_reach(double bound, const KrylovSpace& space) {
  while (ratios_.size() <= space.dimension()) {
    const int k = static_cast<int>(ratios_.size());
    const double* column = space.column(k - 1).data();
    const Values& last = ratios_.back();
    Values next;
    for (int i = 0; i < count; ++i) {
      next[i] = points_[i] * last[i] - points_[count + i] * last[count + i];
      next[count + i] = points_[i] * last[count + i] + points_[count + i] * last[i];
    }
    with_packs<double>([&]<class Pack>(Pack) {
      blocks::product<Pack, blocks::Effect::subtract>(2 * count, k, ratios_[0].data(), column,
                                                      next.data());
    });
    set_multiple(next.size(), 1 / column[k], next.data(), next.data());
    ratios_.push_back(next);
  }
  const Values& last = ratios_.back();
  for (int i = 0; i < count; ++i) {
    // One that has overflowed, as in an invariant space, counts as large.
    if (last[i] * last[i] + last[count + i] * last[count + i] < bound * bound) return false;
  }
  return true;
}

}  // namespace ddesem
