// A continuous, 1-periodic piecewise polynomial, stored by its values at the representation points.
#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "ddesem/detail/polynomial/mesh.hpp"

namespace ddesem {

template <class Real>
struct BasicProfile {
  Mesh mesh;
  int components = 0;
  /// One component after another, L m + 1 values each, at `mesh.times()`. The last value of a
  /// component repeats its first.
  std::vector<Real> values;

  BasicProfile() = default;
  BasicProfile(Mesh on, int count)
      : mesh(std::move(on)), components(count), values(stride() * count) {}

  std::size_t stride() const { return mesh.points() + 1; }
  std::span<Real> component(int k) { return {values.data() + k * stride(), stride()}; }
  std::span<const Real> component(int k) const { return {values.data() + k * stride(), stride()}; }
};

using Profile = BasicProfile<double>;

/// The interpolant on `mesh` of the 1-periodic function `f(component, t)`.
template <class Function>
Profile interpolate(const Mesh& mesh, int components, const Function& f) {
  Profile profile(mesh, components);
  const std::vector<double> times = mesh.times();
  for (int k = 0; k < components; ++k) {
    const std::span<double> y = profile.component(k);
    for (std::size_t i = 0; i < mesh.points(); ++i) y[i] = f(k, times[i]);
    y.back() = y.front();
  }
  return profile;
}

}  // namespace ddesem
