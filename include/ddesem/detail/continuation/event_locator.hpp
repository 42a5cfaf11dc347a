// Locates an event: the place on a curve at which a test function vanishes.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include "ddesem/detail/linalg/roots.hpp"

namespace ddesem::engine {

/// Two places along a curve, and the values of a test function there. Their signs differ.
struct Bracket {
  double low = 0;
  double high = 0;
  double at_low = 0;
  double at_high = 0;
};

template <class Point>
struct Event {
  double place = 0;
  /// Of all the points that were computed, the one with the least test value, and where it is.
  std::optional<Point> nearest;
  double nearest_place = 0;
};

/// Narrows the bracket to `width`. `point_at(place)` gives an optional point of the curve, and
/// `test(point)` a number. A place without a point is taken for the event, since a correction most
/// likely fails because the equations are singular there.
template <class PointAt, class Test>
auto locate_event(const PointAt& point_at, const Test& test, const Bracket& bracket, double width) {
  Event<typename std::invoke_result_t<PointAt, double>::value_type> event;
  double least = HUGE_VAL;
  const auto value_at = [&](double place) {
    auto point = point_at(place);
    const double value = point ? test(*point) : NAN;
    if (std::isnan(value)) return 0.0;
    if (std::abs(value) <= least) {
      least = std::abs(value);
      event.nearest = std::move(point);
      event.nearest_place = place;
    }
    return value;
  };
  event.place =
      find_root(value_at, bracket.low, bracket.high, bracket.at_low, bracket.at_high, width);
  return event;
}

/// For an event at which nothing can be computed: the weights with which points around it, that
/// have these test values, add up to the event. Empty unless the values pass 0 monotonically.
std::vector<double> weights_at_event(std::span<const double> values);

}  // namespace ddesem::engine
