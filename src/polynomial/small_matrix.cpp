#include "ddesem/detail/polynomial/small_matrix.hpp"

#include "ddesem/detail/support/pack.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// Several blocks share each load of the matrix. The last pack of a block spills into the next
// blocks, so packs are written from the last to the first, and blocks from the first to the last.
template <class Pack, int together, class Real>
void apply_to_blocks(const Real* matrix, std::size_t height, int rows, int columns, const Real* in,
                     std::size_t stride, Real* out) {
  constexpr int lanes = lanes_of<Pack>;
  for (int row = (rows - 1) / lanes * lanes; row >= 0; row -= lanes) {
    Pack sums[together] = {};
    for (int column = 0; column < columns; ++column) {
      const Pack entries = load_pack<Pack>(matrix + column * height + row);
      for (int b = 0; b < together; ++b) sums[b] += entries * in[b * stride + column];
    }
    for (std::size_t b = 0; b < together; ++b) store_pack(out + b * rows + row, sums[b]);
  }
}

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
  with_packs<Real>([=, matrix = entries_.data(), height = height_, rows = rows_,
                    columns = columns_]<class Pack>(Pack) {
    std::size_t b = 0;
    for (; b + 5 <= blocks; b += 5) {
      apply_to_blocks<Pack, 5>(matrix, height, rows, columns, in + b * stride, stride,
                               out + b * rows);
    }
    for (; b < blocks; ++b) {
      apply_to_blocks<Pack, 1>(matrix, height, rows, columns, in + b * stride, stride,
                               out + b * rows);
    }
  });
}

template class SmallMatrix<double>;
template class SmallMatrix<Quad>;

}  // namespace ddesem
