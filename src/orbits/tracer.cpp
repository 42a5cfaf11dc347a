#include "ddesem/detail/orbits/tracer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/doubling.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// All in the scaled unknowns.
constexpr double wanted_correction = 0.04;
constexpr double longest_branch_step = 0.7;
constexpr double shortest_branch_step = 1e-7;
// A parameter that moves less than this along a unit tangent is at rest but for numerical errors.
constexpr double resting_rate = 1e-7;

constexpr double most_period_growth = 1e4;

// How fast the logarithm of the oscillation's size changes along the tangent.
double amplitude_rate(const BranchPoint& point, const Scales& scales) {
  Orbit wave = point.orbit;
  wave.period = 0;
  const std::vector<double> weights = period_weights<double>(wave.profile.mesh);
  for (int k = 0; k < wave.profile.components; ++k) {
    const std::span<double> y = wave.profile.component(k);
    const double mean = dot(y.size(), weights.data(), y.data());
    for (double& value : y) value -= mean;
  }
  return scaled_product(wave, point.tangent, scales, {}) / scaled_product(wave, wave, scales, {});
}

// The same for the part by which a doubled orbit differs from one that is run twice.
double alternation_rate(const BranchPoint& point, const Scales& scales) {
  const Orbit wave = alternating_part(point.orbit);
  return scaled_product(wave, point.tangent, scales, {}) / scaled_product(wave, wave, scales, {});
}

}  // namespace

Tracer::Tracer(Corrector& corrector, Curve curve, BranchPoint first)
    : corrector_(corrector),
      curve_(std::move(curve)),
      varied_(varied_parameters(curve_)),
      mesh_(first.orbit.profile.mesh),
      shortest_period_(first.orbit.period),
      widest_(first.min.size()) {
  Orbit ahead = first.orbit;
  add_multiple(ahead, 1, first.tangent);
  scales_ = measure_scales(corrector.model(), ahead, varied_);
  length_ = std::sqrt(scaled_product(first.tangent, first.tangent, scales_, varied_));
  first.tangent = multiple(1 / length_, std::move(first.tangent));
  first.arclength = 0;
  const double first_rate = rate(first.tangent);
  heading_ = first_rate == 0 ? 0 : first_rate > 0 ? 1 : -1;
  points_.push_back(std::move(first));
}

std::string Tracer::where() const {
  return corrector_.model().signature().parameters[curve_.parameter] + " = " +
         to_text(parameter(), 10) + " and period " + to_text(points_.back().orbit.period, 8);
}

double Tracer::rate(const Orbit& tangent) const {
  return tangent.parameters[curve_.parameter] / scales_.extra.back();
}

std::optional<Landing> Tracer::land(double length, const Mesh& mesh) {
  Orbit guess = points_.back().orbit;
  add_multiple(guess, length, points_.back().tangent);
  return corrector_.land(curve_, on_mesh(guess, mesh), points_.back().tangent, scales_);
}

// Lands on the advised mesh, and again on a better one if that did not resolve the orbit.
std::optional<Landing> Tracer::resolved_landing(double length) {
  std::optional<Landing> landing = land(length, mesh_);
  if (!landing || landing->distance > 4 * wanted_correction) return std::nullopt;
  for (int round = 0;; ++round) {
    Corrector::Advice advice = corrector_.advise(landing->orbit, scales_, tolerance_);
    if (std::isinf(advice.residual)) return std::nullopt;
    mesh_ = std::move(advice.mesh);
    if (advice.residual < 30 * tolerance_ || round == 2) return landing;
    std::optional<Landing> better =
        corrector_.land(curve_, on_mesh(landing->orbit, mesh_), points_.back().tangent, scales_);
    if (!better || better->distance > wanted_correction) {
      tolerance_ = std::max(tolerance_ / 10, 1e-11);
      return std::nullopt;
    }
    // An orbit that is sensitive to its residual needs a smaller one.
    if (better->distance > 1e-3 && advice.residual < 1e-3) {
      tolerance_ = std::max(tolerance_ / 10, 1e-11);
    }
    better->distance = landing->distance;
    landing = std::move(better);
  }
}

double Tracer::limited_length(std::optional<double> goal) const {
  const BranchPoint& last = points_.back();
  double length = length_;
  if (points_.size() == 1) return length;
  if (goal) {
    const double ahead = (*goal - parameter()) / last.tangent.parameters[curve_.parameter];
    if (ahead > 0) length = std::min(length, 1.1 * ahead + 0.05 * length);
  }
  // A longer step could pass through amplitude 0, and come back along the same branch.
  double shrinking = -amplitude_rate(last, scales_);
  if (curve_.is_doubled) shrinking = std::max(shrinking, -alternation_rate(last, scales_));
  return shrinking > 0 ? std::min(length, 0.6 / shrinking) : length;
}

// False if the step has turned too far, or seems to hide two folds.
bool Tracer::is_smooth(const Landing& landing, double length) const {
  const double stretch = scaled_product(landing.tangent, landing.tangent, scales_, varied_);
  if (stretch > 1.4) return false;
  const double before = rate(points_.back().tangent);
  const double after = rate(landing.tangent);
  if (before * after <= 0 || std::abs(before) + std::abs(after) < resting_rate || length < 1e-3) {
    return true;
  }
  const double mean =
      (landing.orbit.parameters[curve_.parameter] - parameter()) / scales_.extra.back() / length;
  // The rate, as the quadratic with these ends and this mean, keeps its sign.
  const double bulge = 6 * mean - 3 * (before + after);
  for (const double x : {0.25, 0.5, 0.75}) {
    if (((1 - x) * before + x * after + x * (1 - x) * bulge) * after < 0) return false;
  }
  return true;
}

// Regula falsi on the parameter's rate, which changes sign within the step.
void Tracer::stop_at_fold(Landing& landing, double& length) {
  const Mesh mesh = landing.orbit.profile.mesh;
  const double full = length;
  double near = 0;
  double far = length;
  double near_rate = heading_ * std::abs(rate(points_.back().tangent));
  double far_rate = rate(landing.tangent);
  const double size = std::abs(far_rate) + std::abs(near_rate);
  for (int iteration = 0; iteration < 12; ++iteration) {
    const double fraction = near_rate / (near_rate - far_rate);
    const bool starts_at_fold = near == 0 && fraction < 1e-3;
    const double trial = near + (far - near) * (starts_at_fold ? 0.3 : fraction);
    std::optional<Landing> closer = land(trial, mesh);
    if (!closer || trial < 1e-3 * full) return;
    const double trial_rate = rate(closer->tangent);
    landing = std::move(*closer);
    length = trial;
    if (std::abs(trial_rate) < 1e-4 * size) return;
    if (trial_rate * heading_ > 0) {
      near = trial;
      near_rate = trial_rate;
    } else {
      far = trial;
      far_rate = trial_rate;
    }
  }
}

void Tracer::accept(Landing landing, double length) {
  const Scales old =
      std::exchange(scales_, measure_scales(corrector_.model(), landing.orbit, varied_));
  // A constant component keeps its scale, or it could only creep towards 0 and never pass it.
  for (int k = 0; k < landing.orbit.profile.components; ++k) {
    const auto [low, high] = std::ranges::minmax(landing.orbit.profile.component(k));
    if (high - low < 1e-3 * scales_.value[k] && old.size[k] > 0 &&
        old.value[k] > scales_.value[k]) {
      scales_.value[k] = old.value[k];
      scales_.row[k] = old.row[k];
    }
  }
  const double speed =
      std::sqrt(scaled_product(landing.tangent, landing.tangent, scales_, varied_));
  BranchPoint point =
      make_branch_point(std::move(landing.orbit), multiple(1 / speed, std::move(landing.tangent)));
  point.arrival = speed;
  point.arclength = points_.back().arclength + length;
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    widest_[k] = std::max(widest_[k], point.max[k] - point.min[k]);
  }
  shortest_period_ = std::min(shortest_period_, point.orbit.period);
  points_.push_back(std::move(point));
  length_ = std::min(length_ * speed, longest_branch_step);
}

bool Tracer::step(std::optional<double> goal) {
  if (!ending_.empty()) return false;
  std::string trouble = "Newton's method fails for the shortest step";
  for (double length = limited_length(goal); length > shortest_branch_step; length /= 2.5) {
    std::optional<Landing> landing;
    try {
      landing = resolved_landing(length);
    } catch (const NumericalError& error) {
      trouble = error.what();
    }
    if (!landing || !is_smooth(*landing, length)) continue;
    // The predictor's error grows with the square of the step.
    length_ = length * std::clamp(std::sqrt(wanted_correction / landing->distance), 0.5, 2.0);
    const double new_rate = rate(landing->tangent);
    if (std::abs(new_rate) > resting_rate) {
      if (new_rate * heading_ < 0) stop_at_fold(*landing, length);
      heading_ = new_rate > 0 ? 1 : -1;
    }
    accept(std::move(*landing), length);
    corrector_.report(TraceReport::Stage::following, points_.back().orbit.parameters,
                      &points_.back().orbit);
    check_for_ending();
    return true;
  }
  ending_ = "could not be followed past " + where() + ": " + trouble;
  const BranchPoint& last = points_.back();
  if (last.orbit.period > 3 * shortest_period_ && last.tangent.period > 0 &&
      std::abs(rate(last.tangent)) < 1e-2) {
    ending_ = "has a period that seems to grow without bound, and " + ending_;
  }
  return false;
}

// Near a Hopf point everything but the oscillation is even in the amplitude a, so that half a
// tangent step to a = 0 gives the Hopf point to O(a^4).
bool Tracer::end_at_hopf_point() {
  const BranchPoint& last = points_.back();
  const double remaining = -1 / amplitude_rate(last, scales_);
  // Every component has to come to rest. One that is below its scale has never left it.
  bool is_small = true;
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    const double size = last.max[k] - last.min[k];
    is_small = is_small && (size <= 0.03 * widest_[k] || size < 0.1 * scales_.value[k]);
  }
  const double change =
      std::max(std::abs(last.tangent.period) / last.orbit.period, std::abs(rate(last.tangent)));
  if (!(remaining > 0) || !is_small || remaining * change > 1e-4) return false;

  Orbit orbit = last.orbit;
  add_multiple(orbit, remaining / 2, last.tangent);
  Orbit tangent = last.tangent;
  tangent.period = 0;
  std::fill(tangent.parameters.begin(), tangent.parameters.end(), 0.0);
  const std::vector<double> weights = period_weights<double>(orbit.profile.mesh);
  for (int k = 0; k < orbit.profile.components; ++k) {
    const std::span<double> y = orbit.profile.component(k);
    std::fill(y.begin(), y.end(), dot(y.size(), weights.data(), y.data()));
  }
  BranchPoint hopf = make_branch_point(std::move(orbit), std::move(tangent));
  hopf.arclength = last.arclength + remaining;
  points_.push_back(std::move(hopf));
  return true;
}

// Likewise near a period doubling, with the alternating part in place of the oscillation.
bool Tracer::end_at_doubling() {
  if (!curve_.is_doubled) return false;
  const BranchPoint& last = points_.back();
  Scales widest = scales_;
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    widest.value[k] = std::max(widest.value[k], widest_[k]);
  }
  const double size = alternation(last.orbit, widest);
  widest_alternation_ = std::max(widest_alternation_, size);
  if (size > 0.04 * widest_alternation_) return false;
  const double remaining = -1 / alternation_rate(last, scales_);
  // The errors of the mesh may have led the last step onto the single orbits already.
  if (!(remaining > 0 && remaining < 4 * longest_branch_step)) return true;
  Orbit orbit = last.orbit;
  add_multiple(orbit, remaining / 2, last.tangent);
  add_multiple(orbit, -1, alternating_part(orbit));
  BranchPoint end = make_branch_point(std::move(orbit), alternating_part(last.tangent));
  end.arclength = last.arclength + remaining;
  points_.push_back(std::move(end));
  return true;
}

// Whether the last step passed the first orbit again, in the same direction.
bool Tracer::is_back_at_start() {
  const BranchPoint& first = points_.front();
  const BranchPoint& from = points_[points_.size() - 2];
  const BranchPoint& to = points_.back();
  const int p = curve_.parameter;
  const double value = first.orbit.parameters[p];
  const double sign = first.tangent.parameters[p];
  if ((value - from.orbit.parameters[p]) * sign <= 0 || (parameter() - value) * sign < 0)
    return false;
  const double arclength = crossing_between(from, to, p, value);
  const Branch last_step{0, {from, to}, {}, {}};
  const BranchPoint again = make_branch_point(orbit_at(last_step, arclength), {});
  bool is_same = std::abs(again.orbit.period - first.orbit.period) < 1e-3 * first.orbit.period;
  for (std::size_t k = 0; k < again.min.size(); ++k) {
    const double change =
        std::abs(again.min[k] - first.min[k]) + std::abs(again.max[k] - first.max[k]);
    is_same = is_same && change < 5e-3 * scales_.value[k];
  }
  if (!is_same) return false;
  BranchPoint closing =
      make_branch_point(orbit_at(last_step, arclength), tangent_at(last_step, arclength));
  // Just short of the first point, so that its value is not met twice.
  closing.orbit.parameters[p] = std::nextafter(value, from.orbit.parameters[p]);
  closing.arclength = arclength;
  points_.back() = std::move(closing);
  return true;
}

void Tracer::check_for_ending() {
  const BranchPoint& last = points_.back();
  const double growth = last.orbit.period / shortest_period_;
  // How far the parameter would move while the period grew e-fold.
  const double drift = std::abs(rate(last.tangent)) * last.orbit.period / last.tangent.period;
  if (end_at_hopf_point()) {
    ends_in_hopf_ = true;
    ending_ = "ends in another Hopf point, at " + where();
  } else if (end_at_doubling()) {
    ending_ = "rejoins the orbits of half its period, in a period doubling near " + where();
  } else if (is_back_at_start()) {
    is_closed_ = true;
    ending_ = "closes on itself at " + where();
  } else if (last.tangent.period > 0 &&
             ((growth > 20 && drift < 1e-7) || (growth > most_period_growth && drift < 1e-2))) {
    ending_ = "has a period that grows without bound, as near a homoclinic orbit, and stops at " +
              where();
  }
}

}  // namespace ddesem
