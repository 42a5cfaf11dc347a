#include "ddesem/detail/collocation/orbit.hpp"

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/polynomial/series.hpp"

namespace ddesem {

Orbit on_mesh(const Orbit& orbit, const Mesh& mesh) {
  if (mesh == orbit.profile.mesh) return orbit;
  return {resample(Series<double>(orbit.profile), mesh), orbit.period, orbit.parameters};
}

void add_multiple(Orbit& orbit, double factor, const Orbit& change) {
  if (change.profile.mesh != orbit.profile.mesh) {
    return add_multiple(orbit, factor, on_mesh(change, orbit.profile.mesh));
  }
  std::vector<double>& values = orbit.profile.values;
  add_multiple(values.size(), factor, change.profile.values.data(), values.data());
  orbit.period += factor * change.period;
  add_multiple(orbit.parameters.size(), factor, change.parameters.data(), orbit.parameters.data());
}

Orbit multiple(double factor, Orbit orbit) {
  for (double& value : orbit.profile.values) value *= factor;
  orbit.period *= factor;
  for (double& parameter : orbit.parameters) parameter *= factor;
  return orbit;
}

}  // namespace ddesem
