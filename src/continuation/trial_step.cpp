#include "trial_step.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <utility>

#include "ddesem/detail/continuation/event_locator.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem::engine {
namespace {

// A step round a corner may end this many times its length from the tangent line.
constexpr double widest_corner = 100;
// Sizes of two steps may differ by this factor only because the units have changed between them.
constexpr double change_of_units = 2;
// A step that starts on a turn is searched for another at this share of its length, then at this
// share of that, and so on down to `same_turn`.
constexpr double past_the_turn = 0.3;
constexpr double same_turn = 1e-3;
// The parameter's rate within a step is known to this share of the larger of those at the ends.
constexpr double rate_error = 0.05;

using Term = std::pair<double, const Coordinates&>;

// b - a + the terms. Taking the difference first keeps entries that do not change exactly 0.
Coordinates chord_plus(const Coordinates& a, const Coordinates& b,
                       std::initializer_list<Term> terms = {}) {
  Coordinates sum = b;
  add_multiple(sum.size(), -1, a.data(), sum.data());
  for (const auto& [factor, x] : terms) add_multiple(sum.size(), factor, x.data(), sum.data());
  return sum;
}

}  // namespace

TrialStep::TrialStep(DefiningSystem& system, const StepSettings& settings, const Node& from,
                     const Bend& bend, double length)
    : system_(system), settings_(settings), from_(from), bend_(bend), length_(length) {
  Coordinates guess = from.state;
  add_multiple(guess.size(), length, from.tangent.data(), guess.data());
  add_multiple(bend.vector.size(), length * length / 2, bend.vector.data(), guess.data());
  to_ = system.correct(from, guess);
  if (to_)
    correction_ = system.largest(chord_plus(from.state, to_->state, {{-length, from.tangent}}));
}

TrialStep::Verdict TrialStep::judge() {
  if (!to_ || !(correction_ <= settings_.largest_correction)) return Verdict::failed;
  const Coordinates turn = chord_plus(from_.tangent, to_->tangent);
  const double angle = std::sqrt(system_.product(turn, turn));
  if (length_ * system_.largest(from_.tangent) < settings_.corner) {
    return std::max(correction_ / length_, angle) < widest_corner ? Verdict::good : Verdict::failed;
  }
  if (!(angle <= settings_.largest_turn) || !is_one_curve(from_, *to_, length_) ||
      hides_two_turns()) {
    return Verdict::failed;
  }
  if (from_.orientation * to_->orientation < 0) {
    return holds_when_halved(settings_.branch_point_width) ? Verdict::good : Verdict::jumped;
  }
  const Bend own = bend_at(0);
  const double change = bend_.vector.empty()
                            ? std::abs(own.size - bend_.size) / change_of_units
                            : system_.largest(chord_plus(bend_.vector, own.vector));
  const double gap = change * length_ * length_ / 6;
  const bool is_plain =
      gap < settings_.hidden_gap &&
      defect(from_, *to_, length_) < settings_.wanted_defect * settings_.wanted_correction;
  return is_plain || holds_when_halved(length_) ? Verdict::good : Verdict::failed;
}

// Next to an inflection the correction is small, but that of the next step is not. The defect
// tells.
double TrialStep::advised_factor() const {
  const double wanted = settings_.wanted_correction;
  return std::min(std::sqrt(wanted / correction_),
                  std::cbrt(settings_.wanted_defect * wanted / defect(from_, *to_, length_)));
}

double TrialStep::defect(const Node& a, const Node& b, double length) const {
  return system_.largest(
      chord_plus(a.state, b.state, {{-length / 2, a.tangent}, {-length / 2, b.tangent}}));
}

Bend TrialStep::bend_at(double x) const {
  const double own = (4 - 6 * x) / (6 - 12 * x);  // The share of the first tangent
  Coordinates bend =
      chord_plus(from_.state, to_->state,
                 {{-own * length_, from_.tangent}, {(own - 1) * length_, to_->tangent}});
  set_multiple(bend.size(), (6 - 12 * x) / (length_ * length_), bend.data(), bend.data());
  return {system_.largest(bend), std::move(bend)};
}

bool TrialStep::is_one_curve(const Node& a, const Node& b, double length) const {
  const double correction = system_.largest(chord_plus(a.state, b.state, {{-length, a.tangent}}));
  return defect(a, b, length) <=
         settings_.defect_per_correction * correction +
             settings_.defect_per_length * length * system_.largest(a.tangent) +
             settings_.defect_floor;
}

// The parameter's rate, taken as the quadratic with these ends and this mean, dips to 0.
bool TrialStep::hides_two_turns() const {
  const double before = rate(from_);
  const double after = rate(*to_);
  const double size = std::abs(before) + std::abs(after);
  if (!settings_.stops_at_turns || before * after <= 0 || size < settings_.resting_rate ||
      length_ * settings_.defect_per_correction < settings_.defect_floor) {
    return false;
  }
  const double mean = (to_->state.back() - from_.state.back()) / system_.parameter_unit() / length_;
  const double bulge = 6 * mean - 3 * (before + after);
  const double x = 0.5 + (after - before) / (2 * bulge);
  const double dip =
      ((1 - x) * before + x * after + x * (1 - x) * bulge) * std::copysign(1.0, after);
  return x > 0 && x < 1 && dip < rate_error * std::max(std::abs(before), std::abs(after));
}

// Goes on with the half in which the orientation changes, while that is at least `width` long.
bool TrialStep::holds_when_halved(double width) {
  Node a = from_;
  Node b = *to_;
  for (double length = length_; length >= width;) {
    // The second share is for a branch point that lies just at the first.
    std::optional<Node> middle;
    double near = 0;
    for (const double share : {0.5, 0.35}) {
      near = share * length;
      middle = between(a, b, length, near);
      if (middle && is_one_curve(a, *middle, near) && is_one_curve(*middle, b, length - near))
        break;
      middle.reset();
    }
    if (!middle) return false;
    const bool is_before = middle->orientation == a.orientation;
    (is_before ? a : b) = std::move(*middle);
    length = is_before ? length - near : near;
  }
  return true;
}

// From the cubic that has the states and tangents of both.
std::optional<Node> TrialStep::between(const Node& a, const Node& b, double length, double place) {
  const double x = place / length;
  const Coordinates chord = chord_plus(a.state, b.state);
  Coordinates guess = a.state;
  for (const auto& [factor, direction] :
       {Term{x * x * (3 - 2 * x), chord}, Term{place * (1 - x) * (1 - x), a.tangent},
        Term{place * x * (x - 1), b.tangent}}) {
    add_multiple(guess.size(), factor, direction.data(), guess.data());
  }
  return system_.correct(from_, guess);
}

int TrialStep::stop_at_turn(int heading) {
  const double last = rate(*to_);
  if (std::abs(last) <= settings_.resting_rate) return heading;
  const int new_heading = last > 0 ? 1 : -1;
  if (!settings_.stops_at_turns || new_heading != -heading) return new_heading;
  Bracket bracket{0, length_, rate(from_), last};
  if (bracket.at_low * heading < same_turn * std::abs(last)) {
    do {
      bracket.low = past_the_turn * bracket.high;
      const std::optional<Node> inside = at(bracket.low);
      if (!inside || bracket.low < same_turn * length_) return new_heading;
      bracket.at_low = rate(*inside);
      if (bracket.at_low * heading <= 0) bracket = {0, bracket.low, 0, bracket.at_low};
    } while (bracket.low == 0);
  }
  Event<Node> turn = locate_event([this](double place) { return at(place); },
                                  [this](const Node& node) { return rate(node); }, bracket,
                                  settings_.turn_width * bracket.high);
  if (turn.nearest) {
    to_ = std::move(turn.nearest);
    length_ = turn.nearest_place;
  }
  return new_heading;
}

void TrialStep::stop_at_ending() {
  for (int which = 0; which < system_.tests() && length_ > 0; ++which) {
    const auto test = [&](const Node& node) { return system_.test(which, node); };
    const double last = test(*to_);
    if (!(last < 0)) continue;
    const double first = test(from_);
    if (!(first >= 0)) continue;
    Event<Node> zero = locate_event([this](double place) { return at(place); }, test,
                                    {0, length_, first, last}, settings_.ending_width * length_);
    ending_ = which;
    if (first == 0 || zero.nearest) {
      to_ = std::move(zero.nearest).value_or(from_);
      length_ = zero.nearest_place;
    }
  }
}

}  // namespace ddesem::engine
