#include "ddesem/detail/orbits/phase.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

#include "ddesem/detail/linalg/roots.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/polynomial/series.hpp"

namespace ddesem {
namespace {

// c such that the harmonic's part of the component is Re(c exp(2 pi i harmonic t)).
std::complex<double> fourier_coefficient(const Profile& profile, const Harmonic& phase) {
  const std::vector<double> weights = period_weights<double>(profile.mesh);
  const std::vector<double> times = profile.mesh.times();
  const std::span<const double> y = profile.component(phase.component);
  const double mean = dot(y.size(), weights.data(), y.data());
  std::complex<double> sum = 0;
  for (std::size_t i = 0; i < y.size(); ++i) {
    sum += std::polar(2.0, -2 * math::pi<double> * phase.harmonic * times[i]) *
           (weights[i] * (y[i] - mean));
  }
  return sum;
}

Harmonic strong_harmonic(const Profile& profile) {
  constexpr int highest = 256;
  Harmonic best;
  double best_strength = 0;
  for (int harmonic = 1; harmonic <= highest && best_strength < 0.02; ++harmonic) {
    for (int k = 0; k < profile.components && best_strength < 0.02; ++k) {
      const auto [low, high] = std::ranges::minmax(profile.component(k));
      if (high - low <= 1e-9 * std::max(-low, high)) continue;
      const double strength = std::abs(fourier_coefficient(profile, {k, harmonic})) / (high - low);
      if (strength > best_strength) {
        best = {k, harmonic};
        best_strength = strength;
      }
    }
  }
  return best;
}

std::optional<double> shift_to_meet(const Orbit& orbit, const Series<double>& series,
                                    const Constraint& constraint) {
  auto rest = static_cast<double>(constraint.period * orbit.period - constraint.value);
  for (const auto& [q, weight] : constraint.parameters) {
    rest += static_cast<double>(weight) * orbit.parameters[q];
  }
  const double orientation = constraint.points[0].weight < 0 ? -1 : 1;
  const auto mismatch = [&](double shift) {
    double sum = rest;
    for (const auto& [k, time, weight] : constraint.points) {
      sum += static_cast<double>(weight) * series.value(k, static_cast<double>(time) + shift);
    }
    return orientation * sum;
  };
  // The shifts bring the points of a finer mesh in turn to the constraint's first time.
  Mesh finer = orbit.profile.mesh;
  finer.degree *= 2;
  std::optional<double> best;
  double steepest = 0;
  for (int attempt = 0; attempt < 2 && !best; ++attempt, finer.degree *= 8) {
    std::vector<double> shifts = finer.times();
    std::vector<double> values;
    for (double& shift : shifts) {
      shift -= static_cast<double>(constraint.points[0].time);
      values.push_back(mismatch(shift));
    }
    values.back() = values.front();
    for (std::size_t i = 0; i + 1 < shifts.size(); ++i) {
      const double slope = (values[i + 1] - values[i]) / (shifts[i + 1] - shifts[i]);
      if (values[i] > 0 || values[i + 1] <= 0 || slope <= steepest) continue;
      steepest = slope;
      best = find_root(mismatch, shifts[i], shifts[i + 1], values[i], values[i + 1], 1e-13);
    }
  }
  return best;
}

// The breakpoints less `shift`, and 0. The one nearest to 0 gives way if it would leave a sliver.
Mesh shifted_mesh(const Mesh& mesh, double shift) {
  std::vector<double> t;
  for (int j = 0; j < mesh.intervals; ++j) {
    const double moved = mesh.breakpoint(j) - shift;
    t.push_back(moved - std::floor(moved));
  }
  std::sort(t.begin(), t.end());
  const double width = t.front() + (1 - t.back());
  if (t.front() < 0.1 * width) {
    t.erase(t.begin());
  } else if (1 - t.back() < 0.1 * width) {
    t.pop_back();
  }
  t.insert(t.begin(), 0);
  t.push_back(1);
  return Mesh::with_breakpoints(std::move(t), mesh.degree);
}

}  // namespace

Closure make_closure(const std::vector<int>& free, const std::vector<Constraint>& constraints,
                     const Orbit& orbit) {
  Closure closure{free, constraints, std::nullopt};
  if (constraints.size() == free.size()) closure.phase = strong_harmonic(orbit.profile);
  return closure;
}

const Constraint* phase_constraint(const Closure& closure) {
  if (closure.phase) return nullptr;
  const auto found = std::ranges::find_if(closure.constraints,
                                          [](const Constraint& c) { return !c.points.empty(); });
  return found == closure.constraints.end() ? nullptr : &*found;
}

std::optional<Orbit> aligned(const Orbit& orbit, const Closure& closure) {
  const Series<double> series(orbit.profile);
  std::optional<double> shift;
  if (closure.phase) {
    // The harmonic becomes a sine.
    const double angle = std::arg(fourier_coefficient(orbit.profile, *closure.phase));
    shift = -(angle / (2 * math::pi<double>)+0.25) / closure.phase->harmonic;
  } else if (const Constraint* constraint = phase_constraint(closure)) {
    shift = shift_to_meet(orbit, series, *constraint);
  }
  if (!shift) return std::nullopt;
  return Orbit{resample(series, shifted_mesh(orbit.profile.mesh, *shift), *shift), orbit.period,
               orbit.parameters};
}

}  // namespace ddesem
