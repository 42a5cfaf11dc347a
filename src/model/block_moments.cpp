#include "ddesem/detail/model/block_moments.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {

template <class Real>
BlockMoments<Real>::BlockMoments(Mesh mesh, Real period, std::span<const Real* const> samples)
    : mesh_(std::move(mesh)), period_(period), means_(2 * samples.size() * mesh_.points()) {
  make_tables();
  list_composites();
  const int q = mesh_.degree;
  const int functions = static_cast<int>(samples.size());
  const std::vector<Real>& weights = gauss_weights<Real>(q);
  for (int f = 0; f < functions; ++f) {
    const Real* w = samples[f];
    for (int j = 0; j < mesh_.intervals; ++j, w += q) {
      std::transform(w, w + q, weights.begin(), &means_[place(f, {j, j + 1})], std::multiplies());
    }
    starts_.insert(starts_.end(), w, w + mesh_.intervals);
  }
  SmallMatrix<Real> transfer(q, q);
  for (const Block& whole : composites_) {
    for (const Block& part : whole.parts()) {
      if (part.size() == 0) continue;
      write_transfer(whole, part, transfer);
      const Real share = width(part) / width(whole);
      for (int f = 0; f < functions; ++f) {
        Real* sum = &means_[place(f, whole)];
        for (int k = 0; k < q; ++k) {
          const Real mean = share * of(f, part)[k];
          for (int i = 0; i < q; ++i) sum[i] += transfer(i, k) * mean;
        }
      }
    }
  }
}

template <class Real>
void BlockMoments<Real>::make_tables() {
  const int q = mesh_.degree;
  nodes_ = nodes<Real>(NodeFamily::legendre, q);
  for (int i = 0; i < q; ++i) {
    const Real modulus = math::sqrt(nodes_[i] * nodes_[q - 1 - i] * gauss_weights<Real>(q)[i]);
    barycentric_.push_back(i % 2 == 0 ? modulus : -modulus);
  }
  at_start_.resize(q);
  write_basis(0, at_start_.data());
  at_end_.assign(at_start_.rbegin(), at_start_.rend());
  slopes_ = SmallMatrix<Real>(q, q);
  for (int k = 0; k < q; ++k) {
    for (int i = 0; i < q; ++i) {
      if (i == k) continue;
      slopes_(i, k) = barycentric_[i] / barycentric_[k] / (nodes_[k] - nodes_[i]);
      slopes_(k, k) -= slopes_(i, k);
    }
  }
}

template <class Real>
void BlockMoments<Real>::list_composites() {
  for (std::vector<Block> open{{0, mesh_.intervals}}; !open.empty();) {
    const Block block = open.back();
    open.pop_back();
    if (block.size() < 2) continue;
    composites_.push_back(block);
    for (const Block& part : block.parts()) open.push_back(part);
  }
  std::ranges::sort(composites_, {}, &Block::end);
}

// The tiny offset changes no difference but 0, whose term then takes all the weight.
template <class Real>
void BlockMoments<Real>::write_basis(Real x, Real* out) const {
  const int q = mesh_.degree;
  for (int i = 0; i < q; ++i) out[i] = barycentric_[i] / (x - nodes_[i] + Real(1e-100));
  const Real scale = 1 / std::accumulate(out, out + q, Real(0));
  for (int i = 0; i < q; ++i) out[i] *= scale;
}

template <class Real>
void BlockMoments<Real>::write_transfer(const Block& whole, const Block& part,
                                        SmallMatrix<Real>& transfer) const {
  const Real start = width({whole.first, part.first}) / width(whole);
  const Real share = width(part) / width(whole);
  for (int k = 0; k < mesh_.degree; ++k) write_basis(start + share * nodes_[k], &transfer(0, k));
}

// By parts.
template <class Real>
void BlockMoments<Real>::of_slope(int function, const Block& block, Real* out) const {
  const int q = mesh_.degree;
  const Real* starts = &starts_[static_cast<std::size_t>(function) * mesh_.intervals];
  const Real first = starts[block.first];
  const Real last = starts[block.end % mesh_.intervals];
  const Real* means = of(function, block);
  for (int i = 0; i < q; ++i) out[i] = at_end_[i] * last - at_start_[i] * first;
  for (int k = 0; k < q; ++k) {
    for (int i = 0; i < q; ++i) out[i] -= slopes_(i, k) * means[k];
  }
  const Real rate = 1 / (period_ * width(block));
  for (int i = 0; i < q; ++i) out[i] *= rate;
}

template class BlockMoments<double>;
template class BlockMoments<Quad>;

}  // namespace ddesem
