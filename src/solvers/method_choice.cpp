#include "ddesem/detail/solvers/method_choice.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/block_kernels.hpp"
#include "ddesem/detail/solvers/transfer.hpp"

namespace ddesem {

// About one coarse interval for every two time constants, and no more than the mesh has points.
int first_coarse_intervals(const SystemSize& size, double stiffness) {
  constexpr double fewest = 8;
  const double most = std::max(1.0, static_cast<double>(size.points) / coarse_degree);
  return static_cast<int>(std::min(std::max(fewest, 0.5 * stiffness), most));
}

bool is_coarse_problem_cheap(const SystemSize& size, int coarse_intervals) {
  // Marching with N unknowns and blocks of height h takes about as long as a dense LU of size c,
  // where c^3 is this multiple of h^2 N.
  constexpr double marching_cost = 16;
  const double coarse = static_cast<double>(coarse_intervals) * coarse_degree * size.components;
  const double height = blocks::padded(size.degree);
  return std::pow(coarse, 3) <
         marching_cost * height * height * static_cast<double>(size.unknowns());
}

bool is_coarse_mesh_small(const SystemSize& size, int coarse_intervals) {
  return 2.0 * coarse_intervals * coarse_degree < static_cast<double>(size.points);
}

bool starts_by_marching(const Model& model, const SystemSize& size, double stiffness) {
  if (model.signature().delays.empty()) return true;
  const int intervals = first_coarse_intervals(size, stiffness);
  return size.unknowns() > largest_dense_system &&
         !(is_coarse_mesh_small(size, intervals) && is_coarse_problem_cheap(size, intervals));
}

}  // namespace ddesem
