#include "ddesem/detail/accuracy/polish.hpp"

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {

Orbit polished(const Model& model, Orbit orbit) {
  const Mesh& mesh = orbit.profile.mesh;
  Functional<double> functional;
  functional.assign(model, orbit, window_degree(mesh.degree));
  Places<double> places;
  places.assign(0, mesh.intervals, nodes<double>(NodeFamily::legendre, mesh.degree));
  Buffer<double> times(places.count);
  places.write_times(mesh, orbit.period, times.data());
  Buffer<double> g(places.count * model.size());
  functional.evaluate(times, Equations::all, g);

  const std::vector<double> t = mesh.times();
  Buffer<double> residuals(places.count);
  Buffer<double> integral(t.size() + pack_slack);
  for (int k = 0; k < model.size(); ++k) {
    functional.series().slopes(k, places, residuals.data());
    for (std::size_t i = 0; i < places.count; ++i) {
      residuals[i] -= orbit.period * g[k * places.count + i];
    }
    antiderivative(mesh, residuals.data(), integral.data());
    // The mean of the residual is left, which keeps the orbit closed.
    const double mean = integral[places.count];
    const std::span<double> y = orbit.profile.component(k);
    for (std::size_t i = 0; i < y.size(); ++i) y[i] -= integral[i] - mean * t[i];
  }
  return orbit;
}

}  // namespace ddesem
