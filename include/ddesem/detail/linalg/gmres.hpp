// GMRES without restarts, for small and medium systems on one rank.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/linalg/arnoldi.hpp"
#include "ddesem/detail/support/pack.hpp"

namespace ddesem {

/// A residual is small enough if it meets either bound.
struct ResidualBound {
  double relative = 0;  ///< To the smaller of the right-hand side and the solution.
  double absolute = 0;  ///< For its root mean square.
};

/// Keeps its storage from one system to the next.
class Gmres {
 public:
  /// Replaces `b` by the solution x of A x = b. The residual is within `bound`, or at the level
  /// of rounding errors. Returns false if `most_iterations` do not suffice, and then leaves the
  /// last iterate.
  bool solve(const LinearMap& map, std::span<double> b, ResidualBound bound, int most_iterations);

  /// Of the last solve.
  int iterations() const { return static_cast<int>(cosines_.size()); }

 private:
  double rotate(double* column, double below);
  double find_weights();

  std::vector<Buffer<double>> basis_;
  std::vector<double> triangle_;  // The rotated Hessenberg matrix, column after column.
  std::vector<double> cosines_, sines_, rotated_, weights_;
};

}  // namespace ddesem
