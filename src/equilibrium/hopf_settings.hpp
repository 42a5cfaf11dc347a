// The numbers that steer the search for a Hopf point.
#pragma once

namespace ddesem {

struct HopfSettings {
  /// Of a `WorkMeter`, for each pass over the curve: a second or two, and more for a large system.
  double work = 1.5e9;
  double work_per_variable = 4e7;
  int most_variables = 300;
  /// One count of the roots may take this share, so that a hopeless one leaves work for the rest.
  double scan_share = 0.125;
  /// Radians. A dearer count is avoided while halving the stretch may make it needless.
  double costly_scan = 100;
  /// The ratio of the costs at the two ends from which halving is worth while.
  double uneven_cost = 1.25;
  /// Along a delay, costly stretches this many times as far away as the wanted values are large get
  /// only this share of the work.
  double far_distance = 10;
  double far_share = 0.1;

  /// Halvings of a stretch. They reach a Hopf point that is 10^20 times nearer to 0 than the ends
  /// are.
  int deepest_split = 70;
  /// Towards an end where the count was too dear, little is to be gained.
  int deepest_costly_split = 4;
  /// For a coefficient that turns. One that jumps or has a kink turns at any depth.
  int deepest_turn = 12;
  /// Relative to the state, the length of a stretch in which the roots are taken as they come, and
  /// of one whose ends differ by rounding.
  double narrow = 1e-9;
  double shortest = 1e-13;

  /// The relative change of a delay that is more than the error of the equilibrium.
  double least_delay_change = 1e-6;
  /// Unstable roots beyond two for each variable: two pairs, which may be about to go back.
  int saturation_reserve = 4;
  /// Relative differences within which two Hopf points are equally near, and are the same. The
  /// latter is the square root of rounding, as for a double root.
  double tie = 1e-10;
  double same_point = 1e-8;
};

}  // namespace ddesem
