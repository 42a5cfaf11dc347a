#include "ddesem/detail/accuracy/adaptation.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace ddesem {

std::vector<double> demands(const Mesh& mesh, std::span<const double> residuals,
                            double most_coarsening) {
  std::vector<double> result(residuals.size());
  for (std::size_t j = 0; j < result.size(); ++j) {
    result[j] = std::max(std::pow(residuals[j], 1.0 / mesh.degree), 1 / most_coarsening);
  }
  const double total = std::accumulate(result.begin(), result.end(), 0.0);
  for (int j = 0; j < mesh.intervals; ++j) {
    result[j] = std::max(result[j], 0.15 * total * mesh.width(j));
  }
  return result;
}

Mesh equidistribute(const Mesh& mesh, std::span<const double> demands, int intervals, int degree) {
  const double share = std::accumulate(demands.begin(), demands.end(), 0.0) / intervals;
  std::vector<double> breakpoints(intervals + 1, 1.0);
  double passed = 0;
  for (int i = 0, j = 0; i < intervals; ++i) {
    while (j + 1 < mesh.intervals && passed + demands[j] <= i * share) passed += demands[j++];
    breakpoints[i] = mesh.breakpoint(j) + (i * share - passed) / demands[j] * mesh.width(j);
  }
  return Mesh::with_breakpoints(std::move(breakpoints), degree);
}

Mesh bisect(const Mesh& mesh, const std::vector<bool>& marked) {
  std::vector<double> breakpoints{0};
  for (int j = 0; j < mesh.intervals; ++j) {
    if (marked[j]) breakpoints.push_back(mesh.breakpoint(j) + mesh.width(j) / 2);
    breakpoints.push_back(mesh.breakpoint(j + 1));
  }
  return Mesh::with_breakpoints(std::move(breakpoints), mesh.degree);
}

}  // namespace ddesem
