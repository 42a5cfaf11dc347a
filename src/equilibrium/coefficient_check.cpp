#include "coefficient_check.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

namespace ddesem {
namespace {

// A stretch spans up to 40% of the parameter, so the even samples are 5% apart. They see the flank
// of a peak whose width is about 1% of the parameter.
constexpr int even_samples = 9;
// Wanted values that lie closer than this add little to what their neighbours show.
constexpr std::size_t most_wanted_samples = 16;
// How far, relative to its modulus, a coefficient may go beyond its values at the ends. The roots'
// velocities account for so shallow a peak.
constexpr double shallow_peak = 0.02;
// The greatest fourth difference, relative to the range of the samples. Half a wave of a sine and
// the tenth power of the parameter pass; a whole wave does not.
constexpr double greatest_roughness = 0.05;
// A change counts only if it is this share of the terms of its equation, and of the coefficient.
constexpr double least_change = 1e-4;

// For one equation and component, the sums of coefficient * (delay / longest)^k for k = 0, 1, 2.
// They vary smoothly where delays meet and where the nodes of a quadrature change.
using Moments = std::array<double, 3>;
using MatrixEntry = std::pair<int, int>;
using MomentSamples = std::vector<double>;  // One moment at each sample, the even ones first

// The fractions of the way from `from` to `to` at which to sample.
std::vector<double> sample_fractions(double from, double to, std::span<const double> wanted) {
  std::vector<double> fractions(even_samples);
  for (int i = 0; i < even_samples; ++i) fractions[i] = i / (even_samples - 1.0);
  const auto first = std::ranges::upper_bound(wanted, std::min(from, to));
  const std::span inside(first, std::lower_bound(first, wanted.end(), std::max(from, to)));
  const std::size_t stride = inside.size() / (most_wanted_samples + 1) + 1;
  for (std::size_t i = stride / 2; i < inside.size(); i += stride) {
    fractions.push_back((inside[i] - from) / (to - from));
  }
  return fractions;
}

// The cubic through the four even samples nearest to `fraction`.
double cubic_at(const MomentSamples& values, double fraction) {
  const double place = fraction * (even_samples - 1);
  const int first = std::clamp(static_cast<int>(place) - 1, 0, even_samples - 4);
  double sum = 0;
  for (int i = first; i < first + 4; ++i) {
    double term = values[i];
    for (int j = first; j < first + 4; ++j) term *= j == i ? 1 : (place - j) / (i - j);
    sum += term;
  }
  return sum;
}

bool has_turn(const MomentSamples& values, std::span<const double> fractions, double negligible) {
  const auto [low, high] = std::ranges::minmax(values);
  const double modulus = std::max(-low, high);
  negligible = std::max(negligible, least_change * modulus);
  if (high - low <= negligible) return false;
  const auto [low_end, high_end] = std::minmax(values[0], values[even_samples - 1]);
  if (std::max(low_end - low, high - high_end) > shallow_peak * modulus + negligible) return true;
  const double allowed = greatest_roughness * (high - low) + negligible;
  for (int i = 0; i + 4 < even_samples; ++i) {
    const double* y = &values[i];
    if (std::abs(y[0] - 4 * y[1] + 6 * y[2] - 4 * y[3] + y[4]) > allowed) return true;
  }
  for (std::size_t i = even_samples; i < values.size(); ++i) {
    if (std::abs(values[i] - cubic_at(values, fractions[i])) > allowed) return true;
  }
  return false;
}

}  // namespace

bool coefficients_turn_between(const SteadyProblem& problem, const CurvePoint& a,
                               const CurvePoint& b, std::span<const double> wanted,
                               WorkMeter& meter) {
  const std::vector<double> fractions = sample_fractions(a.parameter(), b.parameter(), wanted);
  std::map<MatrixEntry, std::vector<Moments>> entries;
  double longest = 0;
  for (std::size_t i = 0; i < fractions.size(); ++i) {
    // The chord is close to the curve, and passes the same peaks.
    std::vector<double> state = a.state;
    for (std::size_t j = 0; j < state.size(); ++j)
      state[j] += fractions[i] * (b.state[j] - state[j]);
    const Linearization linear = problem.linearize(state);
    meter.used += linearization_work(linear);
    if (!linear.valid()) return false;
    longest = std::max(longest, linear.reach.longest);
    auto at = entries.begin();
    for (const LinearTerm& term : linear.terms) {
      // The terms come in the order of the entries, so no search is needed.
      const MatrixEntry entry{term.equation, term.component};
      while (at != entries.end() && at->first < entry) ++at;
      if (at == entries.end() || at->first != entry) {
        at = entries.emplace_hint(at, entry, fractions.size());
      }
      Moments& sums = at->second[i];
      sums[0] += term.coefficient;
      sums[1] += term.coefficient * term.delay;
      sums[2] += term.coefficient * term.delay * term.delay;
    }
  }
  const Moments units{1, longest, longest * longest};
  const auto size_of = [&](const std::vector<Moments>& samples) {
    return std::max(std::abs(samples[0][0]), longest > 0 ? std::abs(samples[0][1]) / longest : 0);
  };
  // The curve's weights give the variables' sizes. One that rests at 0 has none, and is taken as 1.
  const auto variable_size = [&](int k) { return a.weights[k] > 0 ? 1 / a.weights[k] : 1; };
  std::vector<double> equation_sizes(problem.size());
  for (const auto& [entry, samples] : entries) {
    equation_sizes[entry.first] += size_of(samples) * variable_size(entry.second);
  }
  MomentSamples values(fractions.size());
  for (const auto& [entry, samples] : entries) {
    const double negligible =
        least_change * equation_sizes[entry.first] / variable_size(entry.second);
    for (std::size_t k = 0; k < units.size() && units[k] > 0; ++k) {
      for (std::size_t i = 0; i < values.size(); ++i) values[i] = samples[i][k] / units[k];
      if (has_turn(values, fractions, negligible)) return true;
    }
  }
  return false;
}

}  // namespace ddesem
