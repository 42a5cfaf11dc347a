// Which linear solver is cheapest for a system, from its size and stiffness alone.
#pragma once

#include <cstddef>

#include "ddesem/model/model.hpp"

namespace ddesem {

struct SystemSize {
  std::size_t points = 0;  ///< L m
  int degree = 0;
  int components = 0;
  int extras = 0;

  std::size_t unknowns() const { return points * components + extras; }
};

/// Up to this many unknowns, dense LU is faster than the two-grid method.
inline constexpr std::size_t largest_dense_system = 130;

/// Of the two-grid method's first coarse mesh. `stiffness` is that of `Scales`.
int first_coarse_intervals(const SystemSize& size, double stiffness);

/// Whether factoring the coarse problem takes less time than marching would.
bool is_coarse_problem_cheap(const SystemSize& size, int coarse_intervals);

/// Whether the coarse mesh has fewer than half the points.
bool is_coarse_mesh_small(const SystemSize& size, int coarse_intervals);

/// Whether `linear = auto` starts with marching.
bool starts_by_marching(const Model& model, const SystemSize& size, double stiffness);

}  // namespace ddesem
