// Finds the Hopf point from which a branch of orbits starts.
#pragma once

#include <complex>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/equilibrium/search_failure.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// Small orbits near it are equilibrium + amplitude * Re(mode * exp(i frequency t)).
struct HopfPoint {
  std::vector<double> parameters;
  std::vector<double> equilibrium;
  double frequency = 0;
  std::vector<std::complex<double>> mode;
  bool changes_stability = false;  ///< The equilibrium is stable on one side.
};

struct HopfRequest {
  std::vector<double> parameters;   ///< The entry of `parameter` is ignored.
  int parameter = 0;                ///< The one to vary.
  std::vector<double> equilibrium;  ///< A guess.
  std::optional<double> near;       ///< The value that the user gave to `parameter`, if any.
  std::vector<double> targets;      ///< Its swept values; may be empty.
  std::function<void()> poll{};     ///< Called between the steps of the search. It may throw.
};

struct HopfSearch {
  std::vector<HopfPoint> seen;  ///< By ascending parameter.
  std::size_t chosen = 0;
  std::string doubt =
      {};  ///< Why a better point may have been missed; empty if none can have been.
};

/// Follows the equilibrium both ways. Chooses the Hopf point nearest to `near`; without `near`, the
/// one nearest to the targets among those that change stability, or failing that among all.
/// Throws SearchFailure, saying what was searched, if there is none.
HopfSearch find_hopf(const Model& model, const HopfRequest& request);

}  // namespace ddesem
