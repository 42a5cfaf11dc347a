#include "ddesem/detail/polynomial/small_matrix.hpp"

#include "ddesem/detail/support/pack.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// The product of a matrix with blocks that lie `stride` apart. Its columns are padded to `height`.
template <class Real>
struct BlockProduct {
  const Real* matrix;
  std::size_t height;
  int rows, columns;
  std::size_t stride;

  // `tall` packs of rows from `row` on. Their sums are independent, which hides their latency.
  template <class Pack, int together, int tall>
  void apply_rows(int row, const Real* in, Real* out) const {
    constexpr int lanes = lanes_of<Pack>;
    Pack sums[tall][together] = {};
    for (int column = 0; column < columns; ++column) {
      for (int p = 0; p < tall; ++p) {
        const Pack entries = load_pack<Pack>(matrix + column * height + row + p * lanes);
        for (int b = 0; b < together; ++b) sums[p][b] += entries * in[b * stride + column];
      }
    }
    for (int p = tall - 1; p >= 0; --p) {
      for (std::size_t b = 0; b < together; ++b) {
        store_pack(out + b * rows + row + p * lanes, sums[p][b]);
      }
    }
  }

  // Several blocks share each load of the matrix. The last pack of a block spills into the next
  // blocks, so packs are written from the last to the first, and blocks from the first to the last.
  // Returns the first block that is left over.
  template <class Pack, int together>
  std::size_t apply(std::size_t first, std::size_t end, const Real* in, Real* out) const {
    constexpr int lanes = lanes_of<Pack>;
    for (; first + together <= end; first += together) {
      const Real* from = in + first * stride;
      Real* to = out + first * rows;
      int packs = (rows + lanes - 1) / lanes;
      for (; packs >= 2; packs -= 2) apply_rows<Pack, together, 2>((packs - 2) * lanes, from, to);
      if (packs == 1) apply_rows<Pack, together, 1>(0, from, to);
    }
    return first;
  }
};

}  // namespace

template <class Real>
SmallMatrix<Real> SmallMatrix<Real>::transposed() const {
  SmallMatrix result(columns_, rows_);
  for (int i = 0; i < rows_; ++i) {
    for (int j = 0; j < columns_; ++j) result(j, i) = (*this)(i, j);
  }
  return result;
}

template <class Real>
SmallMatrix<Real> SmallMatrix<Real>::operator*(const SmallMatrix& right) const {
  SmallMatrix result(rows_, right.columns_);
  for (int j = 0; j < right.columns_; ++j) {
    for (int k = 0; k < columns_; ++k) {
      for (int i = 0; i < rows_; ++i) result(i, j) += (*this)(i, k) * right(k, j);
    }
  }
  return result;
}

template <class Real>
void SmallMatrix<Real>::apply(const Real* in, std::size_t stride, Real* out,
                              std::size_t blocks) const {
  with_packs<Real>([=, this]<class Pack>(Pack) {
    const BlockProduct<Real> product{entries_.data(), height_, rows_, columns_, stride};
    std::size_t done = product.template apply<Pack, 5>(0, blocks, in, out);
    done = product.template apply<Pack, 3>(done, blocks, in, out);
    done = product.template apply<Pack, 2>(done, blocks, in, out);
    product.template apply<Pack, 1>(done, blocks, in, out);
  });
}

template class SmallMatrix<double>;
template class SmallMatrix<Quad>;

}  // namespace ddesem
