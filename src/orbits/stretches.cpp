#include "stretches.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace ddesem {
namespace {

struct StretchSettings {
  // On a stretch shorter than the first, a multiplier with an excess above the second, which is a
  // factor of 9, has no room to reach the circle.
  double short_stretch = 0.01;
  double far_excess = 0.8;
  // A quantity is nearly linear if its middle is off the chord by less than this share of its room,
  // which is its distance from 0 or, if it passes 0, the second share of its change.
  double straightness = 1.0 / 3;
  double room_in_passing = 0.3;
  // In place of the first, where the middle is not computed but foreseen from the neighbours.
  double foreseen_straightness = 0.1;
};
constexpr StretchSettings stretch_settings;

// A quantity at the two ends of a stretch, and at a third orbit within it or beside it.
struct Course {
  double first = 0;
  double last = 0;
  double other = 0;
  double place = 0;  // Of the third, from 0 at the first end to 1 at the last

  template <class Quantity>
  Course(const ProbedOrbit& a, const ProbedOrbit& b, const ProbedOrbit& third, const Quantity& of)
      : first(of(a)),
        last(of(b)),
        other(of(third)),
        place((third.arclength - a.arclength) / (b.arclength - a.arclength)) {}

  // How far the parabola through the three is from the chord at the middle.
  double bulge() const {
    return std::abs((other - first - place * (last - first)) / (4 * place * (1 - place)));
  }
  double room_in_passing() const {
    return stretch_settings.room_in_passing * std::abs(last - first);
  }
  bool is_straight(double straightness) const {
    const double distance = std::min({std::abs(first), std::abs(last), std::abs(other)});
    return bulge() <= straightness * (first * last < 0 ? room_in_passing() : distance);
  }
};

bool has_straight_modulus(int rank, int neutral, const ProbedOrbit& a, const ProbedOrbit& b,
                          const ProbedOrbit& third, double straightness) {
  // Of a multiplier that was not computed it is only known that it is not near the circle.
  const auto is_known = [&](const ProbedOrbit* probed) {
    return probed->excess(rank, neutral) > -1;
  };
  const double least = std::ranges::all_of(std::array{&a, &b, &third}, is_known)
                           ? -1
                           : (inner_radius - 1) / (inner_radius + 1);
  const auto excess = [&](const ProbedOrbit& probed) {
    return std::max(probed.excess(rank, neutral), least);
  };
  return Course(a, b, third, excess).is_straight(straightness);
}

// Near a homoclinic orbit a real multiplier goes from far above 1 to far below -1 within a step.
// Its modulus then changes abruptly, but its value is nearly linear.
bool is_one_real_passage(const ProbedOrbit& a, const ProbedOrbit& middle, const ProbedOrbit& b,
                         int neutral) {
  const int rank = std::max(Outside::of(a, neutral).count, Outside::of(b, neutral).count) - 1;
  const auto is_real = [&](const ProbedOrbit* probed) {
    return probed->multiplier(rank, neutral).imag() == 0;
  };
  if (rank < 0 || !std::ranges::all_of(std::array{&a, &middle, &b}, is_real)) return false;
  const auto stays_aside = [&](int other, double side) {
    return other < 0 ||
           (side * a.excess(other, neutral) > 0 && side * b.excess(other, neutral) > 0 &&
            has_straight_modulus(other, neutral, a, b, middle, stretch_settings.straightness));
  };
  const Course value(a, b, middle, [&](const ProbedOrbit& probed) {
    return probed.multiplier(rank, neutral).real();
  });
  return stays_aside(rank - 1, 1) && stays_aside(rank + 1, -1) &&
         value.bulge() <= stretch_settings.straightness * value.room_in_passing();
}

}  // namespace

Outside Outside::of(const ProbedOrbit& probed, int neutral) {
  Outside result;
  for (; probed.excess(result.count, neutral) > 0; ++result.count) {
    const Complex value = probed.multiplier(result.count, neutral);
    bool& odd = value.real() > 0 ? result.odd_above : result.odd_below;
    odd = odd != (value.imag() == 0);
  }
  return result;
}

bool is_quiet(const ProbedOrbit& a, const ProbedOrbit& b, int neutral) {
  const Outside first = Outside::of(a, neutral);
  const auto is_far = [&](int rank) {
    return std::min(std::abs(a.excess(rank, neutral)), std::abs(b.excess(rank, neutral))) >
           stretch_settings.far_excess;
  };
  return b.arclength - a.arclength < stretch_settings.short_stretch &&
         first == Outside::of(b, neutral) && is_far(first.count) &&
         is_far(std::max(first.count - 1, 0));
}

bool is_foreseeable(std::span<const ProbedOrbit, 4> orbits, int neutral) {
  const Outside first = Outside::of(orbits[1], neutral);
  const auto is_alike = [&](const ProbedOrbit& other) {
    return Outside::of(other, neutral) == first;
  };
  if (!std::ranges::all_of(orbits, is_alike)) return false;
  // The excess of a large multiplier is about 1 whatever it does.
  const auto logarithm = [&](const ProbedOrbit& probed) {
    return std::log(std::abs(probed.multiplier(first.count - 1, neutral)));
  };
  const double straightness = stretch_settings.foreseen_straightness;
  return std::ranges::all_of(
      std::array{&orbits.front(), &orbits.back()}, [&](const ProbedOrbit* third) {
        return has_straight_modulus(first.count, neutral, orbits[1], orbits[2], *third,
                                    straightness) &&
               (first.count == 0 ||
                Course(orbits[1], orbits[2], *third, logarithm).is_straight(straightness));
      });
}

bool is_plain_departure(const ProbedOrbit& a, const ProbedOrbit& middle, const ProbedOrbit& b,
                        int neutral) {
  const Outside first = Outside::of(a, neutral);
  if (Outside::of(middle, neutral) != first || Outside::of(b, neutral) != first) return false;
  for (int rank = std::max(first.count - 1, 0); rank <= first.count; ++rank) {
    const Course root(a, b, middle, [&](const ProbedOrbit& probed) {
      return std::sqrt(std::abs(probed.excess(rank, neutral)));
    });
    if (root.bulge() > root.room_in_passing() &&
        !has_straight_modulus(rank, neutral, a, b, middle, stretch_settings.straightness)) {
      return false;
    }
  }
  return true;
}

bool is_simple(const ProbedOrbit& a, const ProbedOrbit& middle, const ProbedOrbit& b, int neutral) {
  if (is_one_real_passage(a, middle, b, neutral)) return true;
  const Outside first = Outside::of(a, neutral);
  const Outside last = Outside::of(b, neutral);
  const Outside between = Outside::of(middle, neutral);
  if (between != first && between != last) return false;
  const int flips = int{first.odd_above != last.odd_above} + int{first.odd_below != last.odd_below};
  const int change = std::abs(last.count - first.count);
  if (change > 2 || flips != change % 2) return false;
  const auto [fewest, most] = std::minmax(first.count, last.count);
  for (int rank = std::max(fewest - 1, 0); rank <= most; ++rank) {
    if (!has_straight_modulus(rank, neutral, a, b, middle, stretch_settings.straightness))
      return false;
  }
  return true;
}

}  // namespace ddesem
