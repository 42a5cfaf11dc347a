#include "ddesem/detail/model/quadrature.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "cut_off.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/support/error.hpp"
#include "kinks.hpp"

namespace ddesem::tape {
namespace {

constexpr double max_cuts = 4e6;

template <class Real>
double modulus_of(Real x) {
  return std::abs(static_cast<double>(x));
}

template <class Real>
double width_of(const Panel<Real>& panel) {
  return static_cast<double>(panel.high - panel.low);
}

template <class Real>
double position_of(const Panel<Real>& panel) {
  return std::max(modulus_of(panel.low), modulus_of(panel.high));
}

[[noreturn]] void fail_to_resolve(double s) {
  throw NumericalError(
      "an integral could not be computed to rounding: its integrand is too rough or "
      "singular near " +
      to_text(s) +
      "; a singularity must be integrable and lie "
      "where the variable of integration is 0");
}

/// Whether the samples of a panel, the two at its ends last, are constant but for one jump. That
/// may come in two parts, as sign(0) is 0. Beside a singularity all of them differ.
template <class Real>
bool is_single_jump(std::span<const Real> f) {
  constexpr double flatness = 1e-6;  // Far above the relative change within the finest panel
  const std::size_t nodes = f.size() - 2;
  int changes = 0;
  Real last = f[nodes];
  for (std::size_t j = 0; j <= nodes; ++j) {
    const Real value = j < nodes ? f[j] : f.back();
    if (!(modulus_of(value - std::exchange(last, value)) <= flatness * modulus_of(value)))
      ++changes;
  }
  return changes <= 2;
}

/// The history's cuts between two times. A long window is approached by doubling, to give up before
/// it fills the memory.
template <class Real>
void find_history_cuts(const History<Real>& history, Real from, Real to, std::vector<Real>& times) {
  for (Real length = 4 * usable_time_scale(history);; length *= 2) {
    times.clear();
    history.append_cuts(std::max(from, to - length), to, times);
    if (to - length <= from) return;
    const auto pieces = static_cast<double>(times.size());
    if (pieces > max_cuts / 16 && pieces * static_cast<double>((to - from) / length) > max_cuts) {
      throw NumericalError(
          "an integral reaches over " + to_text(to - from) +
          " units of time, too many mesh intervals to sum; shorten it, or let its kernel "
          "decay faster");
    }
  }
}

}  // namespace

template <class Real>
std::vector<Real> resolution_tests(int points) {
  static std::map<int, std::vector<Real>> known;  // They cost more than most integrals.
  std::vector<Real>& tests = known[points];
  if (!tests.empty()) return tests;
  for (int j = 0; j < points; ++j) {
    const Quad x = 2 * nodes<Quad>(NodeFamily::legendre, points)[j] - 1;
    const Quad weight = gauss_weights<Quad>(points)[j];
    Quad before = 0;
    Quad legendre = 1;
    for (int k = 1; k < points; ++k) {
      before = std::exchange(legendre, ((2 * k - 1) * x * legendre - (k - 1) * before) / k);
    }
    // By Christoffel-Darboux, the Lagrange basis at 1 is n w P_{n-1}(x) / (1 - x).
    const Quad end = points * weight * legendre;
    for (const Quad test :
         {(2 * points - 1) * weight * legendre, (2 * points - 3) * weight * before,
          (points % 2 == 0 ? -end : end) / (1 + x), end / (1 - x)}) {
      tests.push_back(static_cast<Real>(test));
    }
  }
  return tests;
}

template <class Real>
void Quadrature<Real>::choose_rule(const Domain<Real>& domain) {
  constexpr int extra = sizeof(Real) == sizeof(double) ? 8 : 24;
  const int points = std::max(domain.history->degree(), 6) + extra;
  if (points == points_) return;
  points_ = points;
  nodes_ = nodes<Real>(NodeFamily::legendre, points);
  weights_ = gauss_weights<Real>(points);
  tests_ = resolution_tests<Real>(points);
}

template <class Real>
void Quadrature<Real>::cut(const Domain<Real>& domain, Real low, Real high) {
  for (const auto& [slope, intercept] : domain.delays) {
    const Real start = domain.now - intercept;
    const Real first = start - slope * low;
    const Real last = start - slope * high;
    if (first == last || !math::isfinite(first - last)) continue;
    find_history_cuts(*domain.history, std::min(first, last), std::max(first, last), times_);
    if (slope > 0) std::ranges::reverse(times_);
    for (const Real time : times_) cuts_.push_back((start - time) / slope);
  }
  cuts_.insert(cuts_.end(), domain.landmarks.begin(), domain.landmarks.end());
  make_trials(low, high);
}

template <class Real>
void Quadrature<Real>::cut_at_kinks(Integrand<Real>& integrand) {
  s_.clear();
  for (const Trial& trial : trials_) {
    const auto [low, high] = trial.panel;
    s_.push_back(low);
    for (const Real node : nodes_) s_.push_back(low + (high - low) * node);
  }
  s_.push_back(trials_.back().panel.high);
  f_.resize(s_.size());
  for (int which = 0; which < integrand.switches(); ++which) {
    integrand.sample_switch(which, s_, f_);
    append_kinks<Real>(integrand, which, s_, f_, cuts_);
  }
  make_trials(s_.front(), s_.back());
}

template <class Real>
void Quadrature<Real>::make_trials(Real low, Real high) {
  std::erase_if(cuts_, [&](Real s) { return !(s > low && s < high); });
  if (!std::ranges::is_sorted(cuts_)) std::ranges::sort(cuts_);

  // A mesh point that rounding has moved off a limit or another cut needs no sliver of its own.
  const auto apart = [&](Real a, Real b) {
    return b - a > 8 * math::epsilon<Real> * (math::abs(a) + math::abs(b));
  };
  trials_.clear();
  for (const Real s : cuts_) {
    if (apart(low, s) && apart(s, high)) trials_.push_back({{std::exchange(low, s), s}, INFINITY});
  }
  trials_.push_back({{low, high}, INFINITY});
}

/// The nodes, then a point just inside each end. Those two catch what happens beyond the outermost
/// nodes, without touching a singularity or the other side of a jump.
template <class Real>
void Quadrature<Real>::place_samples(const Panel<Real>& panel, Real* s) const {
  const Real width = panel.high - panel.low;
  for (int j = 0; j < points_; ++j) s[j] = panel.low + width * nodes_[j];
  const Real inset = std::min<Real>(8 * math::epsilon<Real> * position_of(panel), width / 4);
  s[points_] = panel.low + inset;
  s[points_ + 1] = panel.high - inset;
}

template <class Real>
void Quadrature<Real>::measure(Trial& trial, const Real* f) const {
  Real sum = 0;
  Real magnitude = 0;
  for (int j = 0; j < points_; ++j) {
    const Real term = weights_[j] * f[j];
    sum += term;
    magnitude += math::abs(term);
  }
  const Real width = trial.panel.high - trial.panel.low;
  trial.defined = magnitude + math::abs(f[points_]) + math::abs(f[points_ + 1]) >= 0;
  trial.sum = width * sum;
  trial.magnitude = static_cast<double>(width * magnitude);
  trial.roughness = static_cast<double>(roughness(nodes_, tests_, f));
}

template <class Real>
void Quadrature<Real>::try_panels(Integrand<Real>& integrand) {
  const std::size_t samples = points_ + 2;
  const std::size_t group = std::max<std::size_t>(1024 / samples, 1);
  for (std::size_t first = 0; first < trials_.size(); first += group) {
    const std::size_t count = std::min(group, trials_.size() - first);
    s_.resize(count * samples);
    f_.resize(count * samples);
    for (std::size_t k = 0; k < count; ++k)
      place_samples(trials_[first + k].panel, &s_[k * samples]);
    integrand.sample(s_, f_, false);
    for (std::size_t k = 0; k < count; ++k) measure(trials_[first + k], &f_[k * samples]);
  }
}

/// Noise does not shrink when a panel is halved. Beside a singularity the rounding of s itself
/// looks like noise, so very narrow panels get no such excuse.
template <class Real>
bool Quadrature<Real>::is_noise(Integrand<Real>& integrand, const Trial& trial) {
  if (trial.roughness < trial.parent_roughness / 8) return false;
  if (width_of(trial.panel) < 1e-7 * position_of(trial.panel)) return false;
  s_.resize(points_ + 2);
  errors_.resize(points_);
  place_samples(trial.panel, s_.data());
  integrand.sample_rounding(std::span(s_).first(points_), errors_);
  double mean = 0;
  for (int j = 0; j < points_; ++j) {
    if (std::isfinite(errors_[j])) mean += static_cast<double>(weights_[j]) * errors_[j];
  }
  return trial.roughness <= 4 * math::epsilon<Real> * mean;
}

template <class Real>
Real Quadrature<Real>::refine(Integrand<Real>& integrand) {
  constexpr double epsilon = math::epsilon<Real>;
  const std::size_t budget = 20'000 + 64 * trials_.size();
  std::size_t halvings = 0;
  Real total = 0;
  Real lost = 0;  // By rounding in the total.
  for (int round = 0; !trials_.empty(); ++round) {
    try_panels(integrand);
    double scale = magnitude_;
    for (const Trial& trial : trials_) {
      if (!std::isfinite(trial.magnitude + trial.roughness)) {
        if (round == 0 || !trial.defined) return NAN;
        fail_to_resolve(static_cast<double>(trial.panel.low));
      }
      scale += trial.magnitude;
    }
    halves_.clear();
    for (const Trial& trial : trials_) {
      const auto [low, high] = trial.panel;
      const double width = width_of(trial.panel);
      const double error = trial.roughness * width;
      const bool finest = width <= 64 * epsilon * position_of(trial.panel) || width < 1e-280;
      // A jump of the history is then located to rounding, however small the integral is.
      const auto holds_jump = [&] {
        s_.resize(points_ + 2);
        f_.resize(points_ + 2);
        place_samples(trial.panel, s_.data());
        integrand.sample(s_, f_, false);
        return is_single_jump<Real>(f_);
      };
      if (error <= (finest ? 4096 : panel_roundings) * epsilon * scale ||
          is_noise(integrand, trial) || (finest && holds_jump())) {
        const Real corrected = trial.sum + lost;
        const Real before = std::exchange(total, total + corrected);
        lost = corrected - (total - before);
        magnitude_ += trial.magnitude;
        rounding_ += std::min(error / epsilon, 1e300) + trial.magnitude;
        accepted_.push_back(trial.panel);
        continue;
      }
      if (finest || ++halvings > budget) fail_to_resolve(static_cast<double>(low));
      const Real middle = low + (high - low) / 2;
      halves_.push_back({{low, middle}, trial.roughness});
      halves_.push_back({{middle, high}, trial.roughness});
    }
    std::swap(trials_, halves_);
  }
  if (halvings > 0) std::ranges::sort(accepted_, {}, &Panel<Real>::low);
  return total;
}

template <class Real>
Real Quadrature<Real>::integrate(Integrand<Real>& integrand, const Domain<Real>& domain) {
  accepted_.clear();
  cuts_.clear();
  rounding_ = 0;
  magnitude_ = 0;
  if (domain.low == domain.high) return 0;
  const bool ascending = domain.low < domain.high;
  if ((!ascending && !(domain.low > domain.high)) || !math::isfinite(domain.now)) return NAN;
  Real low = ascending ? domain.low : domain.high;
  Real high = ascending ? domain.high : domain.low;
  const bool open_below = !math::isfinite(low);
  const bool open_above = !math::isfinite(high);
  const Real start = open_below ? (open_above ? Real(0) : high) : low;
  if (open_below) low = find_cut_off(integrand, domain, start, -1, cuts_, s_, f_);
  if (open_above) high = find_cut_off(integrand, domain, start, 1, cuts_, s_, f_);
  if (!(low < high)) return high - low;

  choose_rule(domain);
  cut(domain, low, high);
  if (integrand.switches() > 0) cut_at_kinks(integrand);
  const Real total = refine(integrand);
  if (!math::isfinite(total)) accepted_.clear();
  return ascending ? total : -total;
}

template <class Real>
Real Quadrature<Real>::integrate(Integrand<Real>& integrand, const Domain<Real>& domain,
                                 std::span<const Panel<Real>> parts, double rest) {
  accepted_.clear();
  rounding_ = magnitude_ = rest;
  choose_rule(domain);
  halves_.clear();
  for (const auto& [low, high] : parts) {
    cuts_.clear();
    cut(domain, low, high);
    if (integrand.switches() > 0) cut_at_kinks(integrand);
    halves_.insert(halves_.end(), trials_.begin(), trials_.end());
  }
  std::swap(trials_, halves_);
  const Real total = refine(integrand);
  if (!math::isfinite(total)) accepted_.clear();
  return domain.low < domain.high ? total : -total;
}

template <class Real>
void Quadrature<Real>::make_rule(const Domain<Real>& domain, std::span<const Panel<Real>> panels,
                                 std::vector<Real>& nodes, std::vector<Real>& weights) {
  choose_rule(domain);
  nodes.clear();
  weights.clear();
  for (const auto& [low, high] : panels) {
    const Real signed_width = domain.low < domain.high ? high - low : low - high;
    for (int j = 0; j < points_; ++j) {
      nodes.push_back(low + (high - low) * nodes_[j]);
      weights.push_back(signed_width * weights_[j]);
    }
  }
}

template std::vector<double> resolution_tests(int);
template std::vector<Quad> resolution_tests(int);
template class Quadrature<double>;
template class Quadrature<Quad>;

}  // namespace ddesem::tape
