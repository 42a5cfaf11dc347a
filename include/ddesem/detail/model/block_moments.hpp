// Moments of periodic functions on a tree of blocks of mesh intervals. Where a polynomial resolves
// a kernel across a block, they give its integral against the function, however rough that is.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/detail/polynomial/mesh.hpp"
#include "ddesem/detail/polynomial/small_matrix.hpp"

namespace ddesem {

/// The intervals from `first` to before `end`, in the period `turn`. The root is a whole period.
struct Block {
  int first = 0;
  int end = 0;
  int turn = 0;

  int size() const { return end - first; }

  /// Two halves and the last interval; the second half may be empty. No two blocks of more than one
  /// interval share their last, so their moments can be kept there, and found in order of time.
  std::array<Block, 3> parts() const {
    const int middle = first + size() / 2;
    return {{{first, middle, turn}, {middle, end - 1, turn}, {end - 1, end, turn}}};
  }
};

/// The moments of w on a block are the means of w times the Lagrange polynomials of its q Gauss
/// points, where q is the degree of the mesh.
template <class Real>
class BlockMoments {
 public:
  /// Each function is given by its samples at the Gauss points of all intervals, followed by those
  /// at their starts.
  BlockMoments(Mesh mesh, Real period, std::span<const Real* const> samples);

  const Mesh& mesh() const { return mesh_; }
  Real period() const { return period_; }
  /// The blocks of more than one interval, each after its parts.
  const std::vector<Block>& composites() const { return composites_; }

  /// As a fraction of the period.
  Real width(const Block& block) const {
    return mesh_.breakpoint<Real>(block.end) - mesh_.breakpoint<Real>(block.first);
  }

  const Real* of(int function, const Block& block) const { return &means_[place(function, block)]; }

  /// Writes the moments of the function's derivative with respect to time.
  void of_slope(int function, const Block& block, Real* out) const;

  /// Entry (i, k) becomes Lagrange polynomial i of `whole` at Gauss point k of `part`.
  void write_transfer(const Block& whole, const Block& part, SmallMatrix<Real>& transfer) const;

 private:
  std::size_t place(int function, const Block& block) const {
    const std::size_t row = 2 * function + (block.size() > 1 ? 1 : 0);
    return (row * mesh_.intervals + block.end - 1) * mesh_.degree;
  }
  void write_basis(Real x, Real* out) const;
  void make_tables();
  void list_composites();

  Mesh mesh_;
  Real period_;
  std::vector<Block> composites_;
  std::vector<Real> means_;
  std::vector<Real> starts_;  // Each function at the start of each interval.
  std::vector<Real> nodes_, barycentric_, at_start_, at_end_;
  SmallMatrix<Real> slopes_;  // Entry (i, k) is the slope of polynomial i at point k.
};

}  // namespace ddesem
