#include "ddesem/detail/collocation/problem.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {

std::vector<EquationGroup> equation_groups(const Model& model, NodeFamily nodes) {
  std::vector<EquationGroup> groups{{Equations::differential, nodes, {}},
                                    {Equations::algebraic, NodeFamily::radau, {}}};
  for (int k = 0; k < model.size(); ++k) {
    groups[model.signature().algebraic[k] ? 1 : 0].members.push_back(k);
  }
  std::erase_if(groups, [](const EquationGroup& group) { return group.members.empty(); });
  return groups;
}

template <class Real>
void collocation_residual(Functional<Real>& functional, NodeFamily nodes, const Layout& layout,
                          Real* rows) {
  const Mesh& mesh = functional.mesh();
  const int tile = std::max(1, 1024 / mesh.degree);
  const Real period = functional.period();
  Places<Real> places;
  Buffer<Real> times;
  Buffer<Real> g;
  for (const EquationGroup& group : equation_groups(functional.model(), nodes)) {
    for (int first = 0; first < layout.intervals(); first += tile) {
      places.assign(layout.first_interval() + first, std::min(tile, layout.intervals() - first),
                    ddesem::nodes<Real>(group.nodes, mesh.degree));
      const std::size_t count = places.count;
      times.resize(count);
      g.resize(count * layout.components());
      places.write_times(mesh, period, times.data());
      functional.evaluate(times, group.equations, g);
      for (const int k : group.members) {
        Real* out = rows + k * layout.points() + static_cast<std::size_t>(first) * mesh.degree;
        if (group.equations == Equations::differential) {
          functional.series().slopes(k, places, out);
        } else {
          std::fill_n(out, count, Real(0));
        }
        for (std::size_t i = 0; i < count; ++i) out[i] -= period * g[k * count + i];
      }
    }
  }
}

double condition_scale(const Problem& problem, const ClosingEquation<double>& condition) {
  const Orbit& weights = condition.weights;
  double size = std::abs(weights.period) * problem.scales.extra[0];
  for (std::size_t q = 0; q < problem.free.size(); ++q) {
    size += std::abs(weights.parameters[problem.free[q]]) * problem.scales.extra[q + 1];
  }
  for (int k = 0; k < weights.profile.components; ++k) {
    size += sum_norm(weights.profile.stride(), weights.profile.component(k).data()) *
            problem.scales.value[k];
  }
  return power_of_two_near(size);
}

template void collocation_residual(Functional<double>&, NodeFamily, const Layout&, double*);
template void collocation_residual(Functional<Quad>&, NodeFamily, const Layout&, Quad*);

}  // namespace ddesem
