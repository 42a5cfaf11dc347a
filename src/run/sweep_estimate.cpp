// What a sweep will need of the disk, before any of it is computed.
#include <algorithm>
#include <numeric>
#include <vector>

#include "ddesem/detail/results/results_columns.hpp"
#include "ddesem/detail/results/results_layout.hpp"
#include "ddesem/detail/run/run.hpp"
#include "ddesem/detail/run/sweep_memory.hpp"

namespace ddesem {

SweepEstimate estimate_sweep(const Study& study) {
  SweepEstimate estimate;
  if (study.stores_equilibria()) {
    estimate.equilibria = count_swept_points(study);
    estimate.equilibrium_bytes = equilibrium_table_bytes(study, estimate.equilibria, 0);
    estimate.journal_bytes = estimate.equilibria * saved_equilibrium_bytes(study);
    // A file with cases takes over the journal's families, for a job that resumes it.
    if (study.branch.orbits) estimate.equilibrium_bytes += estimate.journal_bytes;
  }
  if (!study.branch.orbits) return estimate;

  const double orbits = count_swept_points(study);
  const MeshOptions& mesh = study.mesh;
  estimate.cases = orbits * count_mesh_choices(study);
  double points = 2 * estimate.cases;
  if (!mesh.is_planned()) {
    const auto sum = [](const std::vector<int>& list) {
      return std::accumulate(list.begin(), list.end(), 0.0);
    };
    points = orbits * sum(mesh.intervals) * sum(mesh.degrees) + estimate.cases;
    estimate.largest =
        Mesh::uniform(std::ranges::max(mesh.intervals), std::ranges::max(mesh.degrees));
  }
  estimate.file_bytes = table_bytes(study, estimate.cases, points);
  return estimate;
}

}  // namespace ddesem
