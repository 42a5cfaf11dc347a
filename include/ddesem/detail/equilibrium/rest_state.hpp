// The equilibrium at one choice of the parameters, and whether it is stable.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/model/model.hpp"

namespace ddesem {

struct RestState {
  std::vector<double> state;    ///< One entry for each variable.
  std::optional<int> unstable;  ///< Roots with positive real part; empty if they were not counted.
};

/// The equilibrium that Newton's method reaches from `guess`, if it has no negative delay. It
/// usually takes microseconds; the count is given up after the work of a few milliseconds.
std::optional<RestState> rest_state(const Model& model, std::span<const double> parameters,
                                    std::span<const double> guess);

}  // namespace ddesem
