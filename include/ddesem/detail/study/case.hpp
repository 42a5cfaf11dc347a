// One case of a sweep, and what is known about it once it is solved.
#pragma once

#include <complex>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

#include "ddesem/detail/polynomial/profile.hpp"

namespace ddesem {

/// The numbers are part of the results file.
enum class Status : std::int8_t {
  pending = 0,
  converged = 1,
  diverged = 2,
  no_orbit = 3,
  invalid = 4,
  collapsed = 5,
  inaccurate = 6,
};

struct CaseResult {
  static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

  Status status = Status::pending;
  /// Why the case failed, or a warning about one that did not. Usually empty.
  std::string message;

  std::vector<double> parameters;  ///< All of them; a free one is NaN unless it was solved for.
  int newton_iterations = 0;
  int linear_iterations = 0;
  double seconds = 0;
  double newton_residual = unknown;
  double lebesgue = unknown;

  // The rest is set only for `converged` and `inaccurate`, and only if the study asks for it.
  double period = unknown;
  double err = unknown;
  double relative_err = unknown;
  double condition = unknown;
  double stability_constant = unknown;
  double error_bound = unknown;
  std::vector<double> min, max;

  std::vector<std::complex<double>> multipliers;  ///< By falling modulus; may be fewer than asked.
  int unstable = -1;
  double trivial_multiplier_error = unknown;  ///< Its distance from 1.

  Profile profile;             ///< The times are `profile.mesh.times()`, in Quad for a quad run.
  std::vector<double> delays;  ///< One state-dependent delay after another, at those times.

  // For quad precision: value = high + low.
  double period_low = unknown;
  std::vector<double> parameters_low;
  std::vector<double> values_low;  ///< Laid out as `profile.values`.
};

}  // namespace ddesem
