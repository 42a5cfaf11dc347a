// A small dense matrix that is applied to every interval of a mesh in turn.
#pragma once

#include <cstddef>
#include <vector>

namespace ddesem {

template <class Real>
class SmallMatrix {
 public:
  SmallMatrix() = default;
  SmallMatrix(int rows, int columns)
      : rows_(rows), columns_(columns), height_((rows + 7) / 8 * 8), entries_(height_ * columns) {}

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  Real& operator()(int row, int column) { return entries_[column * height_ + row]; }
  const Real& operator()(int row, int column) const { return entries_[column * height_ + row]; }

  SmallMatrix transposed() const;
  SmallMatrix operator*(const SmallMatrix& right) const;

  /// For each block b, the `rows()` entries from out + b * rows() become this matrix times the
  /// `columns()` entries from in + b * stride. `out` needs `pack_slack` spare entries.
  void apply(const Real* in, std::size_t stride, Real* out, std::size_t blocks) const;

 private:
  int rows_ = 0;
  int columns_ = 0;
  std::size_t height_ = 0;  // Columns are padded with zeros to whole packs.
  std::vector<Real> entries_;
};

}  // namespace ddesem
