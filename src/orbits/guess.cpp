#include "ddesem/detail/orbits/guess.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/detail/orbits/phase.hpp"
#include "ddesem/detail/polynomial/series.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "rough_newton.hpp"

namespace ddesem {
namespace {

struct GuessSettings {
  // A guess has one interval for so many time constants, within these bounds, since the orbit may
  // have fronts anywhere.
  double time_constants = 4;
  int fewest_intervals = 24;
  int most_intervals = 300;
  // An orbit is the one that was meant if its period and its amplitude are within these factors.
  double like_period = 1.35;
  double like_amplitude = 3;
  // A solution with a larger relative residual on its adapted mesh is an artefact of that mesh.
  double artefact = 1e-3;
  // Two copies of one orbit differ by less in their misfit, and the first is kept.
  double same_misfit = 0.01;
  // Of the work of a simulation that the user asked for. A good guess has no long transient.
  double simulation_effort = 0.25;
};
constexpr GuessSettings guess_settings;

// The factors by which the guess is varied, in the order in which they are tried.
struct Variation {
  double amplitude = 1;
  double period = 1;
};
constexpr std::array<Variation, 9> guess_variations{
    {{1, 1}, {1, 0.8}, {1, 1.25}, {2, 1}, {0.5, 1}, {2, 0.8}, {2, 1.25}, {0.5, 0.8}, {0.5, 1.25}}};

Profile sampled_history(const Model& model, const InitialHistory& history, double period,
                        int intervals) {
  const auto value = [&](int k, double t) {
    const double y = history(k, t * period);
    if (std::isfinite(y)) return y;
    throw NumericalError("the guess is not finite: [start] history has no value for " +
                         model.signature().variables[k] + " at t = " + to_text(t * period, 6));
  };
  std::vector<double> jumps(model.size());
  for (int k = 0; k < model.size(); ++k) jumps[k] = value(k, 1) - value(k, 0);
  // The fifth power leaves the middle alone.
  return interpolate(Mesh::uniform(intervals, branch_degree), model.size(), [&](int k, double t) {
    return value(k, t) - jumps[k] * std::pow(2 * t - 1, 5) / 2;
  });
}

std::vector<double> means_of(const Profile& profile) {
  const std::vector<double> weights = period_weights<double>(profile.mesh);
  std::vector<double> means(profile.components);
  for (int k = 0; k < profile.components; ++k) {
    means[k] = dot(weights.size(), weights.data(), profile.component(k).data());
  }
  return means;
}

class GuessSearch {
 public:
  GuessSearch(Corrector& corrector, const Orbit& guess)
      : corrector_(corrector),
        model_(corrector.model()),
        guess_(guess),
        means_(means_of(guess.profile)) {
    while (!(swing_of(guess.profile, leading_) > 0)) ++leading_;
    const SteadyProblem problem(model_, guess.parameters, SteadyProblem::no_parameter);
    if (const std::optional<Equilibrium> found = equilibrium_at(problem, means_, 0)) {
      equilibrium_.assign(found->state.begin(), found->state.end() - 1);
    }
  }

  GuessedOrbit run(const std::vector<int>& free, const std::vector<Constraint>& constraints) {
    const Closure closure = make_closure(free, constraints, guess_);
    for (const Variation& variation : guess_variations) {
      const Orbit start = varied(variation);
      // There may be no orbit at the first values of the free parameters.
      const std::optional<Orbit> in_phase = free.empty() ? std::nullopt : aligned(start, closure);
      if ((in_phase && approaches(*in_phase, closure, {})) || approaches(start, {}, equilibrium_)) {
        return result();
      }
    }
    std::string cause;
    try {
      if (consider(corrector_.settle(guess_))) return result();
    } catch (const NumericalError& error) {
      cause = error.what();
    }
    const std::string finding = try_simulation();
    if (best_) return result();
    throw NumericalError(
        "no orbit was found near the guess of period " + to_text(guess_.period, 8) + ": " +
        (cause.empty() ? "Newton's method finds only artefacts of the mesh" : cause) +
        ", and other periods and amplitudes did no better. In a simulation from it, " + finding +
        ". Check the parameters, and that [start] history has the right "
        "levels, sizes and order of peaks from t = 0 to the period");
  }

 private:
  Orbit varied(const Variation& variation) const {
    Orbit orbit = guess_;
    orbit.period *= variation.period;
    for (int k = 0; k < orbit.profile.components; ++k) {
      for (double& y : orbit.profile.component(k)) y += (variation.amplitude - 1) * (y - means_[k]);
    }
    return orbit;
  }

  // At most 1 for an orbit that is like the guess.
  double misfit(const Orbit& orbit) const {
    const auto in_factors = [](double ratio, double factor) {
      return std::abs(std::log(ratio) / std::log(factor));
    };
    return std::max(
        in_factors(orbit.period / guess_.period, guess_settings.like_period),
        in_factors(swing_of(orbit.profile, leading_) / swing_of(guess_.profile, leading_),
                   guess_settings.like_amplitude));
  }

  // Keeps the best orbit so far, and tells whether that is good enough.
  bool consider(Orbit orbit, bool is_simulated = false) {
    const Scales scales = measure_scales(model_, orbit, {});
    if (corrector_.advise(orbit, scales, branch_tolerance).residual < guess_settings.artefact &&
        (!best_ || misfit(orbit) < misfit(*best_) - guess_settings.same_misfit)) {
      best_ = std::move(orbit);
      is_simulated_ = is_simulated;
    }
    return best_ && misfit(*best_) <= 1;
  }

  bool approaches(const Orbit& start, const Closure& closure, std::span<const double> equilibrium) {
    corrector_.report(TraceReport::Stage::correcting, start.parameters);
    try {
      const std::optional<Orbit> near = approach_orbit(corrector_, start, closure, equilibrium);
      return near && consider(corrector_.settle(*near, closure));
    } catch (const NumericalError&) {
      return false;  // The guess itself will tell why.
    }
  }

  // The fronts of a relaxation oscillation are beyond Newton's method from a smooth guess. Returns
  // what the simulation did.
  std::string try_simulation() {
    corrector_.report(TraceReport::Stage::simulating, guess_.parameters);
    const Series<double> series(guess_.profile);
    const SimulationOutcome outcome =
        simulate(corrector_.observer(), model_, guess_.parameters,
                 [&](int k, double t) { return series.value(k, t / guess_.period); },
                 {guess_settings.simulation_effort, corrector_.observer().poll});
    if (outcome.kind != SimulationOutcome::Kind::orbit) return outcome.finding;
    try {
      consider(corrector_.settle(outcome.orbit), true);
      return "the orbit that it finds cannot be resolved";
    } catch (const NumericalError& error) {
      return std::string("there seems to be an orbit, but ") + error.what();
    }
  }

  GuessedOrbit result() {
    Orbit orbit = with_least_period(corrector_, *best_);
    const long cover = std::lround(best_->period / orbit.period);
    std::string note = std::string(is_simulated_ ? "A simulation from the guess" : "The guess") +
                       " led to an orbit of period " + to_text(orbit.period, 8);
    if (cover > 1) note += ", which it ran through " + std::to_string(cover) + " times";
    if (misfit(*best_) > 1) {
      note += ". It is unlike the guess, and may not be the one that was meant: " +
              model_.signature().variables[leading_] + " spans " +
              to_text(swing_of(orbit.profile, leading_), 3) + ", and in the guess " +
              to_text(swing_of(guess_.profile, leading_), 3) + " over a period of " +
              to_text(guess_.period, 8);
    }
    return {std::move(orbit), std::move(note)};
  }

  Corrector& corrector_;
  const Model& model_;
  const Orbit& guess_;
  std::vector<double> means_;
  int leading_ = 0;                  // The first variable that moves in the guess
  std::vector<double> equilibrium_;  // Next to its means; empty if there is none
  std::optional<Orbit> best_;
  bool is_simulated_ = false;
};

}  // namespace

Orbit sampled_guess(const Model& model, const InitialHistory& history, double period,
                    const std::vector<double>& parameters) {
  Orbit guess{sampled_history(model, history, period, guess_settings.fewest_intervals), period,
              parameters};
  bool moves = false;
  for (int k = 0; k < model.size(); ++k) moves = moves || swing_of(guess.profile, k) > 0;
  if (!moves) {
    throw NumericalError(
        "the guess is constant, so it could only collapse onto an equilibrium; give [start] "
        "history "
        "the shape of the orbit, as in 1 + 0.5*sin(2*pi*t/" +
        to_text(period, 6) + ")");
  }
  const double wanted = measure_scales(model, guess, {}).stiffness / guess_settings.time_constants;
  if (wanted > guess_settings.fewest_intervals) {
    guess.profile =
        sampled_history(model, history, period,
                        static_cast<int>(std::min<double>(wanted, guess_settings.most_intervals)));
  }
  return guess;
}

GuessedOrbit orbit_from_guess(Corrector& corrector, const Orbit& guess,
                              const std::vector<int>& free,
                              const std::vector<Constraint>& constraints) {
  return GuessSearch(corrector, guess).run(free, constraints);
}

}  // namespace ddesem
