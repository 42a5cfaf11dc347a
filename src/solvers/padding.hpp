// Creating PETSc's objects takes longer than solving a small system, and a vector cannot change its
// length. So small systems are padded with zeros, and those of similar size share the objects.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "ddesem/detail/solvers/linear_solver.hpp"

namespace ddesem {

/// The length of this rank's part of PETSc's vectors. It depends on the layout alone, so that the
/// rounding of their norms does not depend on earlier systems.
inline std::size_t padded_size(const Layout& layout) {
  // Vector operations of the first length cost less than the calls that lead to them. Beyond the
  // second, new objects cost little beside a solve.
  constexpr std::size_t shortest = 512;
  constexpr std::size_t longest = 8192;
  const std::size_t size = layout.size();
  return layout.ranks() > 1 || size > longest ? size : std::max(shortest, std::bit_ceil(size));
}

/// As for a layout, with this length on the rank and on all ranks.
PetscHandle<Vec, VecDestroy> make_vector_view(MPI_Comm group, PetscInt size, PetscInt all);

/// As `with_arrays`, for a function that knows nothing of the padding.
template <class Function>
void with_padded_arrays(const Layout& layout, Vec in, Vec out, const Function& function) {
  with_arrays(in, out, [&](const double* from, double* to) {
    function(from, to);
    std::fill(to + layout.size(), to + padded_size(layout), 0.0);
  });
}

}  // namespace ddesem
