// What the characteristic roots do between two neighbouring points of a curve of equilibria.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium_curve.hpp"
#include "ddesem/detail/equilibrium/hopf.hpp"
#include "ddesem/detail/equilibrium/spectrum.hpp"

namespace ddesem {

struct MovingRoot {
  CharacteristicRoot root;
  Complex velocity;  ///< Along the tangent of the curve.
};

/// A point of the curve and what is known of its roots.
class Station {
 public:
  /// Velocities are differences over a small part of `towards`, a distance along the tangent.
  Station(const SteadyProblem& problem, CurvePoint point, double towards, WorkMeter& meter);

  const CurvePoint& point() const { return point_; }

  /// Looks for roots in a few likely places, unless that was done before. It costs far less than a
  /// scan.
  void probe();

  double longest_delay() const { return matrix_ ? matrix_->longest_delay() : 0; }

  /// The radians by which the longest delay turns the phase over a scan, which sets its cost.
  double scan_cost() const;
  [[deprecated("use scan_cost")]] double winding() const { return scan_cost(); }

  /// Looks for a real root opposite each known one, unless that was done before. A scan sees only
  /// one of two that are equally near to 0, as they are beside a branch point with symmetry.
  void probe_opposite();

  /// Whether one of the known roots is unstable.
  bool has_unstable_root() const;

  /// Counts the unstable roots and finds those near the axis, unless that was tried before.
  void scan(double work_limit);

  /// Empty before a scan, and if it failed.
  std::optional<int> unstable() const { return unstable_; }
  const std::vector<MovingRoot>& roots() const { return roots_; }

  /// The root that Newton's method reaches from `guess`.
  std::optional<MovingRoot> find_root(CharacteristicRoot guess);
  void add_root(MovingRoot root) { roots_.push_back(std::move(root)); }

  /// Requires a scan that succeeded, or a root.
  Characteristic& matrix() { return *matrix_; }
  const Characteristic& matrix() const { return *matrix_; }

 private:
  friend bool only_delays_differ(const Station& a, const Station& b);

  MovingRoot with_velocity(CharacteristicRoot root);

  CurvePoint point_;
  WorkMeter* meter_;
  double shift_ = 0;
  std::optional<Characteristic> matrix_, shifted_;
  bool probed_ = false;
  bool probed_opposite_ = false;
  bool scanned_ = false;
  std::optional<int> unstable_;
  std::vector<MovingRoot> roots_;
};

/// Whether the two characteristic matrices have the same coefficients, and these do not change
/// along the curve at either station.
bool only_delays_differ(const Station& a, const Station& b);

/// Whether one of the known roots of `from` stays unstable all the way to `to`, which then knows it
/// too. No scan is needed.
bool stays_unstable(Station& from, Station& to);

/// A root that changes sides, at both ends of a stretch.
struct RootPassage {
  CharacteristicRoot start, end;
  int gain = 0;  ///< What it adds to the count of unstable roots.

  bool is_real() const { return start.value.imag() == 0 || end.value.imag() == 0; }
};

/// The roots that pass the axis between two scanned stations, `a` before `b`. Empty if one cannot
/// be followed or they do not explain the counts, unless `last_resort` asks for whatever is seen.
std::optional<std::vector<RootPassage>> passages_between(Station& a, Station& b, bool last_resort);

/// The Hopf point at which `root` lies on the axis.
HopfPoint to_hopf_point(const SteadyProblem& problem, std::span<const double> state,
                        const CharacteristicRoot& root);

/// The Hopf points between two scanned stations, `a` before `b`. Empty if the stations are too far
/// apart to be sure, unless `last_resort` asks for whatever can be located.
std::optional<std::vector<HopfPoint>> hopf_points_between(const SteadyProblem& problem, Station& a,
                                                          Station& b, bool last_resort,
                                                          WorkMeter& meter);

}  // namespace ddesem
