// Traces the curves of equilibria in one parameter, with their stability and bifurcations.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "ddesem/detail/equilibrium/diagram.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

struct DiagramRequest {
  std::vector<double> parameters;     ///< The entry of `parameter` is ignored.
  std::optional<int> parameter;       ///< Without one, the diagram is one equilibrium.
  std::vector<double> equilibrium;    ///< A guess.
  std::optional<double> near{};       ///< The value that the user gave to `parameter`, if any.
  std::vector<double> targets{};      ///< Its swept values, in any order.
  std::pair<double, double> range{};  ///< An infinite end becomes that of `range_around`.
  int roots = 0;                      ///< For each crossing. With 0 it has only their count.
  int switches = 0;                   ///< How many levels deep to follow what branches off.
  /// Whether a curve is followed on outside the range, in case a fold brings it back.
  bool may_return = false;
  std::function<void()> poll{};  ///< Called between steps. It may throw.
};

/// The span of `values`, with a margin on both sides that does not reach past 0.
std::pair<double, double> range_around(std::span<const double> values);

/// The curve through the guess and, within the range, those that branch off. A curve that leaves
/// the range and returns gives one entry of the diagram for each part. Nothing is thrown if
/// there is no equilibrium: the diagram then has a failure.
EquilibriumDiagram trace_diagram(const Model& model, const DiagramRequest& request);

}  // namespace ddesem
