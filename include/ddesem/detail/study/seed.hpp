// The guess from which all cases of one crossing start.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/study/family.hpp"
#include "ddesem/detail/study/troughs.hpp"

namespace ddesem {

/// It depends on the branch alone, so that no result depends on who solved what before.
struct Seed {
  std::vector<Quad> parameters;  ///< As the run file has them; a free one is NaN.
  /// `pending`, or the status of every case of a crossing that has no seed; then the rest is unset.
  Status status = Status::pending;
  std::string message;

  Orbit orbit;  ///< On the branch's mesh, in the phase that the cases have.
  Series<double> series;
  Closure closure;
  Scales scales;
  /// On a doubled branch, how far the branch is here from an orbit that is run twice; otherwise 0.
  double alternation = 0;

  Formulation formulation{};             ///< Of `orbit`, `series` and `scales`; not of `closure`.
  std::shared_ptr<const Model> model{};  ///< In that form; null for the study's own.
  /// Where sums are held, the scales of the user's equations, in which Err is measured.
  std::optional<Scales> user_scales{};
  /// For an orbit with a deep trough, the same seed in logarithms.
  std::shared_ptr<const Seed> logarithmic{};
  std::optional<LevelTrough> precarious_trough{};

  const Scales& residual_scales() const { return user_scales ? *user_scales : scales; }
};

Seed make_seed(const Study& study, Corrector& corrector, const Family& family,
               const Crossing& crossing);

}  // namespace ddesem
