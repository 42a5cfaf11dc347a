#include "ddesem/detail/equilibrium/root_tracking.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "axis_locator.hpp"
#include "cancellation.hpp"

namespace ddesem {
namespace {

// The ends of a path belong to one root if the velocities there predict its move, with errors that
// add up to less than `move_error` of that move plus `gap_error` of the distance from the axis.
constexpr double move_error = 0.8;
constexpr double gap_error = 0.5;
// A root passes the axis just once if the slopes of its real part at both ends are within this
// factor of the mean slope; a cubic is monotone up to 3.
constexpr double steady_slope = 2.5;
// A root is followed if it would reach the axis at this multiple of its speed.
constexpr double speed_reserve = 2;
// Where roots collide their velocity is unbounded, though they move little. So over a stretch that
// is `short_stretch` of the state, a root stays clear if its distance from the axis is these shares
// of its modulus and of the rate.
constexpr double short_stretch = 1e-4;
constexpr double clear_by_modulus = 0.1;
constexpr double clear_by_rate = 0.01;
// With more roots passing the axis, halving the stretch is cheaper than locating them all.
constexpr std::size_t most_passages_at_once = 8;
// Relative distances within which two roots are one, and two Hopf points lie at one place.
constexpr double same_root = 1e-9;
constexpr double same_place = 1e-11;
// Newton's method is only linear at a defective root. A root that needs more has been lost.
constexpr int following_iterations = 60;
// Velocities are differences over this share of the stretch, but well above the rounding of the
// state.
constexpr double shift_of_stretch = 1e-6;
constexpr double least_shift = 1e-9;
// If the most unstable roots cannot be followed, the others are unlikely to do better.
constexpr std::size_t most_witnesses = 3;

enum class Passage { stays, changes_side, unsure };

// One root at both ends of a stretch of the curve.
struct RootPath {
  Passage passage = Passage::unsure;
  MovingRoot start, end;
};

bool is_unstable(Complex z, const Station& at) {
  return z.real() > neutral_slope * z.imag() && std::abs(z) > at.matrix().zero_radius();
}

bool is_neutral(Complex z, const Station& at) {
  return std::abs(z.real()) <= neutral_slope * z.imag() || std::abs(z) <= at.matrix().zero_radius();
}

// The real part is a cubic with these values and slopes at its ends. It stays within the hull of
// its control points, which are taken twice as far out for safety.
Passage judge_passage(const RootPath& path, Station& from, Station& to) {
  const Complex z0 = path.start.root.value;
  const Complex z1 = path.end.root.value;
  if (is_neutral(z0, from) && is_neutral(z1, to)) return Passage::stays;
  const Complex v0 = path.start.velocity * from.point().distance_to(to.point());
  const Complex v1 = path.end.velocity * -to.point().distance_to(from.point());
  const double slack = gap_error * std::min(std::abs(z0.real()), std::abs(z1.real()));
  if (!(std::abs(z1 - z0 - v0) + std::abs(z1 - z0 - v1) <=
        move_error * std::abs(z1 - z0) + slack)) {
    return Passage::unsure;
  }
  const bool unstable = is_unstable(z0, from);
  if (unstable != is_unstable(z1, to)) {
    const double rise = z1.real() - z0.real();
    const auto steady = [&](Complex v) {
      return v.real() / rise > 1 / steady_slope && v.real() / rise < steady_slope;
    };
    return steady(v0) && steady(v1) ? Passage::changes_side : Passage::unsure;
  }
  const auto keeps_side = [&](double x) { return unstable ? x > 0 : x < 0; };
  return keeps_side(z0.real() + v0.real() * 2 / 3) && keeps_side(z1.real() - v1.real() * 2 / 3)
             ? Passage::stays
             : Passage::unsure;
}

RootPath follow_root(const MovingRoot& start, Station& from, Station& to) {
  const Complex z = start.root.value;
  const Complex move = start.velocity * from.point().distance_to(to.point());
  RootPath path{Passage::unsure, start, {}};
  // The second guess is exact for z = c / tau, which is how roots move when a long delay varies.
  for (const Complex guess : {z + move, z * z / (z - move)}) {
    std::optional<MovingRoot> end = to.find_root({guess, start.root.mode});
    if (!end) continue;
    path.end = *std::move(end);
    path.passage = judge_passage(path, from, to);
    if (path.passage != Passage::unsure) break;
  }
  return path;
}

bool can_reach_axis(const MovingRoot& moving, const Station& from, const Station& to) {
  const double distance = std::abs(from.point().distance_to(to.point()));
  const double gap = std::abs(moving.root.value.real());
  if (distance < short_stretch * from.point().own_size() &&
      gap > clear_by_modulus * std::abs(moving.root.value) &&
      gap > clear_by_rate * from.matrix().rate()) {
    return false;
  }
  return !(speed_reserve * distance * std::abs(moving.velocity) < gap);
}

// Appends the roots of `from` that pass the axis. Returns false if there is one that it cannot
// follow.
bool collect_passages(Station& from, Station& to, bool backward, bool last_resort,
                      std::vector<RootPath>& passages) {
  for (const MovingRoot& moving : from.roots()) {
    if (!can_reach_axis(moving, from, to)) continue;
    RootPath path = follow_root(moving, from, to);
    if (path.passage == Passage::unsure) {
      if (!last_resort) return false;
      const bool followed = !path.end.root.mode.empty();
      if (followed &&
          is_unstable(moving.root.value, from) != is_unstable(path.end.root.value, to)) {
        path.passage = Passage::changes_side;
      }
    }
    if (path.passage != Passage::changes_side) continue;
    if (backward) std::swap(path.start, path.end);
    const auto same = [&](const RootPath& other) {
      const Complex z = path.end.root.value;
      const Complex move = z - path.start.root.value;
      return std::abs(other.end.root.value - z) <= same_root * (std::abs(z) + std::abs(move));
    };
    if (std::ranges::none_of(passages, same)) passages.push_back(std::move(path));
    if (passages.size() > most_passages_at_once && !last_resort) return false;
  }
  return true;
}

}  // namespace

Station::Station(const SteadyProblem& problem, CurvePoint point, double towards, WorkMeter& meter)
    : point_(std::move(point)),
      meter_(&meter),
      shift_(std::copysign(
          std::max(shift_of_stretch * std::abs(towards), least_shift * point_.own_size()),
          towards)),
      matrix_(Characteristic::at(problem, point_.state, meter)),
      shifted_(Characteristic::at(problem, point_.ahead(shift_), meter)) {
  if (!shifted_) matrix_.reset();
}

MovingRoot Station::with_velocity(CharacteristicRoot root) {
  CharacteristicRoot moved = root;
  const Complex velocity = shifted_->improve(moved) ? (moved.value - root.value) / shift_ : 0;
  return {std::move(root), velocity};
}

void Station::probe() {
  if (std::exchange(probed_, true) || !matrix_) return;
  for (CharacteristicRoot& root : likely_roots(*matrix_)) add_root(with_velocity(std::move(root)));
}

void Station::probe_opposite() {
  if (std::exchange(probed_opposite_, true)) return;
  std::vector<MovingRoot> found;
  for (const MovingRoot& known : roots_) {
    if (known.root.value.imag() != 0) continue;
    if (auto root = find_root({-known.root.value, {}})) found.push_back(*std::move(root));
  }
  roots_.insert(roots_.end(), found.begin(), found.end());
}

double Station::scan_cost() const {
  return longest_delay() > 0 ? matrix().frequency_bound() * longest_delay() : 0;
}

bool Station::has_unstable_root() const {
  return std::ranges::any_of(roots_,
                             [&](auto& moving) { return is_unstable(moving.root.value, *this); });
}

void Station::scan(double work_limit) {
  probe();
  if (std::exchange(scanned_, true) || !matrix_) return;
  std::optional<Spectrum> spectrum = scan_spectrum(*matrix_, *meter_, work_limit);
  if (!spectrum) return;
  unstable_ = spectrum->unstable;
  for (CharacteristicRoot& root : spectrum->roots) add_root(with_velocity(std::move(root)));
}

std::optional<MovingRoot> Station::find_root(CharacteristicRoot guess) {
  if (!matrix_) return {};
  std::optional<CharacteristicRoot> root = matrix_->refine(std::move(guess), following_iterations);
  if (!root) return {};
  return with_velocity(*std::move(root));
}

bool only_delays_differ(const Station& a, const Station& b) {
  return a.matrix_ && b.matrix_ && a.matrix_->has_coefficients_of(*b.matrix_) &&
         a.matrix_->has_coefficients_of(*a.shifted_) && b.matrix_->has_coefficients_of(*b.shifted_);
}

bool stays_unstable(Station& from, Station& to) {
  std::vector<const MovingRoot*> witnesses;
  for (const MovingRoot& moving : from.roots()) {
    if (is_unstable(moving.root.value, from)) witnesses.push_back(&moving);
  }
  std::ranges::stable_sort(witnesses, {}, [](auto* moving) { return -moving->root.value.real(); });
  witnesses.resize(std::min(witnesses.size(), most_witnesses));
  for (const MovingRoot* witness : witnesses) {
    RootPath path = follow_root(*witness, from, to);
    if (path.passage != Passage::stays) continue;
    to.add_root(std::move(path.end));
    return true;
  }
  return false;
}

std::optional<std::vector<RootPassage>> passages_between(Station& a, Station& b, bool last_resort) {
  std::vector<RootPassage> passages;
  const bool stable_for_any_delay =
      a.matrix().frequency_bound() + b.matrix().frequency_bound() == 0;
  if (stable_for_any_delay && only_delays_differ(a, b)) return passages;
  std::vector<RootPath> paths;
  if (!collect_passages(a, b, false, last_resort, paths)) return {};
  if (!collect_passages(b, a, true, last_resort, paths)) return {};

  int count = a.unstable().value_or(0);
  for (RootPath& path : paths) {
    RootPassage passage{std::move(path.start.root), std::move(path.end.root)};
    const Complex z = passage.end.value;
    passage.gain =
        (is_unstable(z, b) ? 1 : -1) * (passage.is_real() ? 1 : 2) * b.matrix().multiplicity(z);
    count += passage.gain;
    passages.push_back(std::move(passage));
  }
  if (!last_resort && count != b.unstable()) return {};
  return passages;
}

HopfPoint to_hopf_point(const SteadyProblem& problem, std::span<const double> state,
                        const CharacteristicRoot& root) {
  HopfPoint hopf;
  hopf.parameters = problem.parameters_at(state);
  hopf.equilibrium.assign(state.begin(), state.end() - 1);
  hopf.frequency = root.value.imag();
  hopf.mode = root.mode;
  const Complex largest = std::ranges::max(hopf.mode, {}, [](Complex x) { return std::norm(x); });
  for (Complex& entry : hopf.mode) entry /= largest;
  const Equilibrium at{{state.begin(), state.end()}, problem.linearize(state)};
  clear_noise(hopf.equilibrium, sizes_above_noise(problem, at));
  return hopf;
}

std::optional<std::vector<HopfPoint>> hopf_points_between(const SteadyProblem& problem, Station& a,
                                                          Station& b, bool last_resort,
                                                          WorkMeter& meter) {
  const std::optional<std::vector<RootPassage>> passages = passages_between(a, b, last_resort);
  if (!passages) return {};
  // Passages of real roots are not located, so their order among the others would not be known.
  const auto real = std::ranges::count_if(*passages, &RootPassage::is_real);
  if (!last_resort && real > 0 && real < passages->size()) return {};

  std::vector<HopfPoint> found;
  std::vector<std::pair<double, int>> events;  // Position along the curve, and gain
  for (const RootPassage& passage : *passages) {
    if (passage.is_real()) continue;
    const std::optional<RootAtPoint> at =
        locate_on_axis(problem, {a.point(), passage.start}, {b.point(), passage.end}, meter);
    if (!at && !last_resort) return {};
    if (!at) continue;
    found.push_back(to_hopf_point(problem, at->point.state, at->root));
    events.emplace_back(a.point().distance_to(at->point), passage.gain);
  }
  const double tie = same_place * (a.point().own_size() + a.point().distance_to(b.point()));
  for (std::size_t i = 0; i < found.size(); ++i) {
    int before = a.unstable().value_or(0);
    int after = b.unstable().value_or(0);
    for (const auto& [position, gain] : events) {
      if (position < events[i].first - tie) before += gain;
      if (position > events[i].first + tie) after -= gain;
    }
    found[i].changes_stability = (before == 0) != (after == 0);
  }
  return found;
}

}  // namespace ddesem
