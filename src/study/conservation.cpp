#include "ddesem/detail/study/conservation.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>

#include "ddesem/detail/accuracy/extrema.hpp"
#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/model/conserved_sums.hpp"
#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/study/start.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

std::vector<double> starting_state(const Study& study) {
  const StartOptions& start = study.start;
  std::vector<double> state = start.equilibrium;
  state.resize(study.model->size());
  const bool has_guess = std::ranges::any_of(state, [](double value) { return value != 0; });
  for (int k = 0; k < state.size(); ++k) {
    if (start.from == StartOptions::From::file) {
      state[k] = start.orbit.profile.component(k)[0];
    } else if (start.history && (start.from == StartOptions::From::simulation || !has_guess)) {
      state[k] = start.history(k, 0);
    }
  }
  return state;
}

// A sum has to be conserved for all values of the parameters that vary within the family.
std::vector<std::vector<double>> parameter_samples(const Study& study, std::size_t family) {
  const Axis* axis = continued_axis(study);
  const std::vector<Quad> exact = parameters_at(study, family, 0);
  std::vector<int> varying = study.solver.free;
  if (axis != nullptr || (study.start.parameter && seeks_hopf_point(study))) {
    varying.push_back(*study.start.parameter);
  }
  std::vector<double> first(exact.begin(), exact.end());
  if (varying.empty()) return {first};
  std::vector<double> other = first;
  if (axis != nullptr) other[axis->parameter] = static_cast<double>(axis->values.back());
  for (const int q : varying) {
    if (std::isnan(first[q])) first[q] = other[q] = 1;
    other[q] = other[q] == 0 ? 0.0137 : 1.0137 * other[q];  // Any value that is not special.
  }
  return {first, other};
}

// "S + I + R", "2*A - B + ... + Z".
std::string sum_text(const Signature& names, const SumWeights& weights) {
  constexpr std::size_t most_terms = 6;
  std::vector<std::string> terms;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    if (weights[k] == 0) continue;
    const double size = std::abs(weights[k]);
    const std::string sign = terms.empty() ? "" : weights[k] < 0 ? "- " : "+ ";
    terms.push_back(sign + (size == 1 ? "" : to_text(size) + "*") + names.variables[k]);
  }
  if (terms.size() > most_terms) {
    terms.erase(terms.begin() + 3, terms.end() - 1);
    terms[2] = "+ ...";
  }
  return join(terms, " ");
}

std::string obstacle_text(const Signature& names, const ConservedSums& found) {
  const std::string consequence = ", so equilibria and orbits come in families. ";
  if (!found.with_memory.empty()) {
    const std::string sum = sum_text(names, found.with_memory);
    return "the equations seem to conserve " + sum + " less an integral over the past" +
           consequence + "Replace a differential equation by one that sets " + sum +
           " to that integral, as R = integral(g*I(t - s), s, 0, tau) replaces "
           "R' = g*I - g*I(t - tau)";
  }
  if (found.changing.empty()) return {};
  return "the equations conserve a sum whose weights change with the parameters, such as " +
         sum_text(names, found.changing) + consequence +
         "Replace the differential equation of one of its variables by the sum, solved for that "
         "variable";
}

// Of the multiplier nearest to 1, the trivial one aside. Infinite if they cannot be computed.
double distance_from_neutral(const Model& model, const Orbit& orbit) {
  double distance = HUGE_VAL;
  try {
    for (const Complex value : floquet_multipliers(model, orbit, 1).nontrivial) {
      distance = std::min(distance, std::abs(value - 1.0));
    }
  } catch (const NumericalError&) {
    return HUGE_VAL;
  }
  return distance;
}

std::optional<Orbit> settled_orbit(Corrector& corrector, const Orbit& guess) {
  try {
    return corrector.settle(guess);
  } catch (const NumericalError&) {
    return std::nullopt;
  }
}

// The oscillation about its middle, made larger by this share.
Orbit inflated(Orbit orbit, double share) {
  for (int k = 0; k < orbit.profile.components; ++k) {
    const std::span<double> y = orbit.profile.component(k);
    const auto [low, high] = std::ranges::minmax(y);
    for (double& value : y) value += share * (value - (low + high) / 2);
  }
  return orbit;
}

bool have_same_shape(const Orbit& a, const Orbit& b, const Scales& scales, double tolerance) {
  const Extrema first = find_extrema(a.profile, Series<double>(a.profile));
  const Extrema second = find_extrema(b.profile, Series<double>(b.profile));
  bool is_same = std::abs(a.period / b.period - 1) <= tolerance;
  for (std::size_t k = 0; k < first.min.size(); ++k) {
    const double change =
        std::abs(first.min[k] - second.min[k]) + std::abs(first.max[k] - second.max[k]);
    is_same = is_same && change <= tolerance * scales.value[k];
  }
  return is_same;
}

}  // namespace

Conservation find_conservation(const Study& study, std::size_t family) {
  Conservation conservation{{}, starting_state(study), {}};
  const std::vector<double>& state = conservation.state;
  const ConservedSums found =
      find_conserved_sums(*study.model, state, parameter_samples(study, family));
  const Signature& names = study.model->signature();
  conservation.obstacle = obstacle_text(names, found);
  // If nothing moves at all, the search for an orbit says so.
  if (found.sums.size() == std::ranges::count(names.algebraic, false)) return conservation;
  for (const SumWeights& weights : found.sums) {
    Quad value = 0;
    for (std::size_t k = 0; k < state.size(); ++k) value += Quad(weights[k]) * state[k];
    conservation.sums.push_back({weights, static_cast<double>(value), 0});
  }
  return conservation;
}

Formulation formulate(const Conservation& conservation, std::vector<double> peaks) {
  Formulation formulation{conservation.sums, {}};
  std::vector<HeldSum> remaining = conservation.sums;
  for (std::size_t i = 0; i < remaining.size(); ++i) {
    const SumWeights& weights = remaining[i].weights;
    const auto fitness = [&](int k) {
      return std::tuple(weights[k] != 0, peaks.empty() || peaks[k] == 0,
                        std::abs(weights[k] * conservation.state[k]));
    };
    int& pivot = formulation.sums[i].pivot;
    for (int k = 0; k < weights.size(); ++k) pivot = fitness(k) > fitness(pivot) ? k : pivot;
    if (!peaks.empty()) peaks[pivot] = 0;
    // The later sums have to fix other variables.
    for (std::size_t later = i + 1; later < remaining.size(); ++later) {
      SumWeights& other = remaining[later].weights;
      const double factor = other[pivot] / weights[pivot];
      for (std::size_t k = 0; factor != 0 && k < other.size(); ++k) {
        const double left = other[k] - factor * weights[k];
        other[k] = std::abs(left) < 1e-10 * std::abs(other[k]) ? 0 : left;
      }
    }
  }
  if (std::ranges::count(peaks, 0.0) < peaks.size()) formulation.peaks = std::move(peaks);
  return formulation;
}

std::string held_sums_note(const Signature& names, const std::vector<HeldSum>& sums) {
  constexpr std::size_t most_listed = 4;
  if (sums.size() == 1) {
    return "The equations conserve " + sum_text(names, sums[0].weights) + ", which is held at " +
           to_text(sums[0].value, 10) + ", its value at the start";
  }
  std::vector<std::string> listed;
  for (std::size_t i = 0; i < std::min(sums.size(), most_listed); ++i) {
    listed.push_back(sum_text(names, sums[i].weights) + " = " + to_text(sums[i].value, 10));
  }
  if (sums.size() > most_listed) listed.emplace_back("...");
  return "The equations conserve " + counted(sums.size(), "sum") +
         ", which are held at their values at the start: " + join(listed);
}

bool has_neutral_multiplier(const Model& model, const Orbit& orbit) {
  return distance_from_neutral(model, orbit) < 10 * branch_tolerance;
}

// An orbit that is isolated draws Newton's method back from a larger amplitude, however weakly it
// attracts. That holds for uncoupled oscillators too, whose second multiplier 1 only shifts a
// phase.
std::string why_not_isolated(const Model& model, const Orbit& guess, const std::string& obstacle) {
  constexpr double guess_error = 1e-2;  // Of the multipliers and the shape of a simulated orbit.
  constexpr double inflation = 0.02;
  if (distance_from_neutral(model, guess) > guess_error) return {};
  Corrector corrector(model);
  if (const std::optional<Orbit> orbit = settled_orbit(corrector, guess)) {
    if (!has_neutral_multiplier(model, *orbit)) return {};
    const Scales scales = measure_scales(model, guess, {});
    if (obstacle.empty() && have_same_shape(guess, *orbit, scales, guess_error)) {
      const std::optional<Orbit> again = settled_orbit(corrector, inflated(*orbit, inflation));
      if (again && have_same_shape(*orbit, *again, scales, inflation / 200)) return {};
    }
  } else if (distance_from_neutral(model, guess) > guess_error / 10) {
    return {};
  }
  const std::string finding = "the orbit of period " + to_text(guess.period, 5) +
                              " has a second multiplier 1 and is not isolated: ";
  if (!obstacle.empty()) return finding + obstacle;
  return finding +
         "the equations seem to conserve a quantity, such as an energy, and have an orbit for each "
         "value of it. Add a damping term, such as friction -eps*v or crowding -eps*x^2, with "
         "eps = 0 under [parameters] and free = eps under [solver], and choose the orbit under "
         "[constraints], as by its period";
}

}  // namespace ddesem
