// The numbers by which a simulation decides what its solution does.
#pragma once

#include <cstddef>

namespace ddesem {

struct SimulationSettings {
  // Work and memory.

  /// Of a `WorkMeter`, at effort 1: some 10^4 periods of a scalar equation.
  double work = 2e9;
  /// So many variables add as much again, up to `most_work` times in all.
  double variables_per_work = 60;
  double most_work = 5;
  /// Where steps are dear, as with integrals, so few of them show too little, and the work grows.
  std::size_t few_steps = 10'000;
  double work_for_few_steps = 2;
  /// The work is compared at inspections. Past this multiple it does not wait for the next one.
  double overrun = 2.5;
  /// The share of the work that one count of an equilibrium's unstable roots may take.
  double count_share = 0.05;
  /// A solution that stands still or creeps takes ever longer steps, which would overflow.
  double latest_time = 1e100;
  /// Polynomials in which cycles are sought, some 13 MB, unless that makes too few or many steps.
  int pieces_kept = 200'000;
  int fewest_steps_kept = 2'000;
  int most_steps_kept = 20'000;

  // Inspections.

  /// Of the times of successive ones: their cost stays a fixed share of that of the steps.
  double inspection_ratio = 1.2;
  /// Between two of them, as the first steps grow much faster than that ratio.
  std::size_t fewest_steps = 8;
  /// Of the level that marks periods, within the range. It is off the middle, where a symmetric
  /// orbit may have a point of inflection or a plateau.
  double section_height = 0.57;
  /// A component that has shrunk below this share, against the liveliest, is compared on that
  /// scale.
  double dying_share = 1e-2;

  // Multiples of a component's rounding noise.

  /// Within this range it stands still.
  double frozen_range = 1e3;
  /// Its least scale in a comparison, and its least reference for activity: standing still must
  /// pass `drift_tolerance` and `rest_tolerance`.
  double least_scale = 1e8;
  double least_reference = 1e9;

  // Orbits.

  /// The mismatch of a cycle that may become an orbit, or of an oscillation that decays slowly.
  double rough_tolerance = 0.05;
  /// The mismatch and the drift between inspections of an orbit; well above the error of the steps.
  double repeat_tolerance = 1e-4;
  double drift_tolerance = 1e-5;
  /// Motion on a torus repeats nearly, and ever better, but never much better than over a shorter
  /// period. So mismatch and drift must be below these shares of the best shorter mismatch.
  double repeat_lead = 2e-3;
  double drift_lead = 2e-4;
  /// Two cycles that are fewer periods apart overlap, and agree for that reason.
  double periods_apart = 1.5;
  /// A cycle that covers less of the recent range is a quiet spell between bursts.
  double cycle_share = 0.5;

  // Rest.

  /// The activity below which a solution is within reach of the linearisation.
  double rest_tolerance = 1e-6;
  /// It must still be falling by this factor at each inspection; a tiny orbit would not.
  double fading = 0.9;
  /// A slow mode may leave the solution some of its recent ranges away from the equilibrium.
  double rest_slack = 10 * rest_tolerance;
  /// An oscillation belongs to a root only if their frequencies agree to this share.
  double detuning = 0.1;
  /// Newton's method starts so close to that root that it needs far fewer.
  int root_iterations = 30;

  // With the work used up. A trend is a change of a logarithm at each inspection.

  /// Of the range, for rest at a stable equilibrium: just above what the steps' errors cause.
  double least_decay = 1e-4;
  /// Of the range, and of the modulus, for growth without bound. A linear drift has 0.18.
  double least_growth = 0.01;
  double least_drift = 0.05;
  /// Of the mismatch, for a cycle that is converging.
  double least_improvement = 0.02;
  /// The mismatch and the drift from which Newton's method can still be expected to converge.
  double creeping_tolerance = 5e-3;
  double creeping_drift = 0.1;
};

}  // namespace ddesem
