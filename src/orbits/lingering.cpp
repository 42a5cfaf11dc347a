#include "lingering.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"

namespace ddesem {
namespace {

struct LingeringSettings {
  // Equilibria are sought from so many slow stretches. A spiral gives several for one equilibrium.
  std::size_t most_stretches = 8;
  // Two results of Newton's method that are closer than this are one equilibrium.
  double same_equilibrium = 1e-6;
  // At this distance from an equilibrium, time counts half as spent away from it.
  double neighbourhood = 0.1;
  // Symmetric loops keep the same distance from the equilibrium but for the first. They differ by
  // the second, which the two loops of a doubled orbit do not while their distances are so alike.
  double asymmetry = 1e-3;
  double distinct_loops = 0.3;
  int most_loops = 12;
  // A cut leaves no less than this share of an interval.
  double least_remnant = 0.25;
};
constexpr LingeringSettings lingering_settings;

// A component that hardly moves is measured against its scale.
std::vector<double> component_ranges(const Model& model, const Orbit& orbit) {
  std::vector<double> ranges = measure_scales(model, orbit, {}).value;
  for (int k = 0; k < orbit.profile.components; ++k) {
    ranges[k] = std::max(ranges[k], swing_of(orbit.profile, k));
  }
  return ranges;
}

// At each representation point. The norm is Euclidean, which symmetries usually keep.
std::vector<double> distances_from(const Profile& profile, std::span<const double> state,
                                   std::span<const double> ranges) {
  std::vector<double> distances(profile.stride());
  for (int k = 0; k < profile.components; ++k) {
    for (std::size_t i = 0; i < distances.size(); ++i) {
      const double offset = (profile.component(k)[i] - state[k]) / ranges[k];
      distances[i] += offset * offset;
    }
  }
  for (double& distance : distances) distance = std::sqrt(distance);
  return distances;
}

std::vector<double> relative_speeds(const Orbit& orbit, std::span<const double> ranges) {
  std::vector<double> speeds =
      distances_from(drift_of(orbit).profile, std::vector<double>(ranges.size()), ranges);
  const double fastest = std::ranges::max(speeds);
  for (double& speed : speeds) speed /= fastest;
  return speeds;
}

// The middle points of the intervals that are slower than their neighbours, the slowest first. A
// whole interval has to be slow, as a single variable stands still at each of its extrema.
std::vector<std::size_t> slow_points(const Mesh& mesh, std::span<const double> speeds) {
  const std::size_t count = mesh.intervals;
  const std::size_t m = mesh.degree;
  std::vector<double> fastest(count);
  for (std::size_t j = 0; j < count; ++j)
    fastest[j] = std::ranges::max(speeds.subspan(j * m, m + 1));
  std::vector<std::size_t> points;
  for (std::size_t j = 0; j < count; ++j) {
    if (fastest[j] <= std::min(fastest[(j + count - 1) % count], fastest[(j + 1) % count])) {
      points.push_back(j * m + m / 2);
    }
  }
  std::ranges::stable_sort(points, {}, [&](std::size_t i) { return fastest[i / m]; });
  points.resize(std::min(points.size(), lingering_settings.most_stretches));
  return points;
}

std::optional<Equilibrium> equilibrium_near(const SteadyProblem& problem, const Profile& profile,
                                            std::size_t point) {
  std::vector<double> guess(profile.components);
  for (int k = 0; k < profile.components; ++k) guess[k] = profile.component(k)[point];
  return equilibrium_at(problem, guess, 0);
}

Lingering lingering_at(const Equilibrium& at, const Orbit& orbit, std::span<const double> ranges,
                       std::span<const double> speeds) {
  Lingering result{{at.state.begin(), at.state.end() - 1}, at.linear.reach.longest, HUGE_VAL};
  const std::vector<double> distances = distances_from(orbit.profile, at.state, ranges);
  const std::vector<double> times = orbit.profile.mesh.times();
  const std::vector<double> weights = period_weights<double>(orbit.profile.mesh);
  for (std::size_t i = 0; i < distances.size(); ++i) {
    const double gap = std::max(distances[i], speeds[i]);
    if (gap < result.gap) {
      result.gap = gap;
      result.closest = times[i];
    }
    const double away = distances[i] / std::hypot(distances[i], lingering_settings.neighbourhood);
    result.time_away += orbit.period * weights[i] * away * away;
  }
  return result;
}

double largest_difference(std::span<const double> a, std::span<const double> b) {
  double largest = 0;
  for (std::size_t i = 0; i < a.size(); ++i) largest = std::max(largest, std::abs(a[i] - b[i]));
  return largest;
}

}  // namespace

std::vector<Lingering> find_lingerings(const Model& model, const Orbit& orbit) {
  const std::vector<double> ranges = component_ranges(model, orbit);
  const std::vector<double> speeds = relative_speeds(orbit, ranges);
  const SteadyProblem problem(model, orbit.parameters, SteadyProblem::no_parameter);
  std::vector<Lingering> found;
  for (const std::size_t point : slow_points(orbit.profile.mesh, speeds)) {
    const std::optional<Equilibrium> at = equilibrium_near(problem, orbit.profile, point);
    if (!at || !at->linear.valid()) continue;
    const auto is_same = [&](const Lingering& known) {
      for (std::size_t k = 0; k < ranges.size(); ++k) {
        const double offset = std::abs(known.equilibrium[k] - at->state[k]);
        if (offset > lingering_settings.same_equilibrium * ranges[k]) return false;
      }
      return true;
    };
    if (std::ranges::none_of(found, is_same))
      found.push_back(lingering_at(*at, orbit, ranges, speeds));
  }
  std::ranges::stable_sort(found, {}, &Lingering::gap);
  return found;
}

int count_symmetric_loops(const Model& model, const Orbit& orbit, const Lingering& at) {
  const Profile& y = orbit.profile;
  const std::vector<double> ranges = component_ranges(model, orbit);
  const std::vector<double> distances = distances_from(y, at.equilibrium, ranges);
  const Series<double> series(y);
  for (int loops = lingering_settings.most_loops; loops > 1; --loops) {
    const Profile later = resample(series, y.mesh, 1.0 / loops);
    if (largest_difference(distances, distances_from(later, at.equilibrium, ranges)) >
        lingering_settings.asymmetry) {
      continue;
    }
    for (int k = 0; k < y.components; ++k) {
      if (largest_difference(y.component(k), later.component(k)) >
          lingering_settings.distinct_loops * ranges[k]) {
        return loops;
      }
    }
  }
  return 1;
}

Orbit with_rest(const Orbit& orbit, double from, int loops, double rest) {
  // Times are counted from the cut, in periods of `orbit`.
  const Mesh& mesh = orbit.profile.mesh;
  const double loop = 1.0 / loops;
  const double pause = rest / orbit.period;
  std::vector<double> breakpoints{0};
  double widest = 0;
  for (int j = 0; j < 2 * mesh.intervals; ++j) {
    const int i = j % mesh.intervals;
    const double t = mesh.breakpoint(i) + (j == i ? 0 : 1) - from;
    const double before = mesh.width((i + mesh.intervals - 1) % mesh.intervals);
    if (t > lingering_settings.least_remnant * before &&
        loop - t > lingering_settings.least_remnant * mesh.width(i)) {
      breakpoints.push_back(t);
    }
    widest = std::max(widest, mesh.width(i));
  }
  const int resting = static_cast<int>(std::ceil(pause / widest));
  for (int j = 0; j <= resting; ++j) breakpoints.push_back(loop + pause * j / resting);
  const double total = breakpoints.back();
  for (double& t : breakpoints) t /= total;

  const Series<double> series(orbit.profile);
  const auto value = [&](int k, double share) {
    const double t = share * total;
    if (t <= loop) return series.value(k, from + t);
    return std::lerp(series.value(k, from + loop), series.value(k, from), (t - loop) / pause);
  };
  return {interpolate(Mesh::with_breakpoints(std::move(breakpoints), mesh.degree),
                      orbit.profile.components, value),
          total * orbit.period, orbit.parameters};
}

}  // namespace ddesem
