#include "ddesem/detail/study/troughs.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// A variable is in its trough below this share of its peak.
constexpr double trough_rim = 0.1;
// Below this share its values may be rounding errors, which rise and fall by any factor.
constexpr double rounding_noise = 1e-12;

// G at the representation points of an orbit, with the parts of it that small values bring about.
class TroughTerms final : private DerivativeSink {
 public:
  // Only variables with a peak count as small.
  TroughTerms(const Model& model, const Orbit& orbit, std::vector<double> peaks)
      : orbit_(orbit), peaks_(std::move(peaks)), times_(orbit.profile.mesh.times()) {
    for (double& t : times_) t *= orbit.period;
    functional_.assign(model, orbit, 0);
    g_.resize(times_.size() * model.size());
    own_.resize(g_.size());
    try {
      model.linearize({functional_, times_, orbit.parameters}, {}, g_, {}, *this);
    } catch (const RunError&) {
      std::ranges::fill(g_, NAN);
    }
  }

  std::span<const double> times() const { return times_; }
  std::span<const double> g(int k) const { return row(g_, k); }
  // dG_k / dy_k(t)
  std::span<const double> own(int k) const { return row(own_, k); }

  // The sum of (dG_k / dy_j) y_j over the small values of the variables with a peak in `sources`.
  std::vector<double> fed(int k, const std::vector<double>& sources) const {
    std::vector<double> sum(times_.size());
    for (auto at = fed_.lower_bound({k, 0}); at != fed_.end() && at->first.first == k; ++at) {
      if (sources[at->first.second] == 0) continue;
      for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += at->second[i];
    }
    return sum;
  }

 private:
  std::span<const double> row(const std::vector<double>& rows, int k) const {
    return std::span(rows).subspan(k * times_.size(), times_.size());
  }

  std::vector<double>* feed(int equation, int component) {
    if (peaks_[equation] == 0 || peaks_[component] == 0) return nullptr;
    return &fed_.try_emplace({equation, component}, times_.size()).first->second;
  }

  void add_present(int equation, int component, std::size_t first,
                   std::span<const double> coefficients) override {
    std::vector<double>* const sum = feed(equation, component);
    for (std::size_t i = first; i < first + coefficients.size(); ++i) {
      const double coefficient = coefficients[i - first];
      const double y = orbit_.profile.component(component)[i];
      if (equation == component) own_[equation * times_.size() + i] += coefficient;
      if (sum != nullptr && y / peaks_[component] < trough_rim) (*sum)[i] += coefficient * y;
    }
  }

  void add_delayed(const Terms& terms) override {
    std::vector<double>* const sum = feed(terms.equation, terms.component);
    for (std::size_t i = 0; sum != nullptr && i < terms.points.size(); ++i) {
      const double time = times_[terms.points[i]] - terms.delays[i];
      const double y = functional_.series().value(terms.component, time / orbit_.period);
      if (y / peaks_[terms.component] < trough_rim) {
        (*sum)[terms.points[i]] += terms.coefficients[i] * y;
      }
    }
  }

  const Orbit& orbit_;
  std::vector<double> peaks_;
  std::vector<double> times_;
  Functional<double> functional_;
  std::vector<double> g_, own_;
  std::map<std::pair<int, int>, std::vector<double>> fed_;  // By equation, then component.
};

// The logarithm of the factor by which a variable grows in its trough while small values drive it.
// Where an inflow from elsewhere does, the errors of the trough are forgotten.
double own_recovery(const TroughTerms& terms, const Profile& profile, int k, bool is_algebraic,
                    const std::vector<double>& peaks) {
  const std::span<const double> y = profile.component(k);
  const std::span<const double> g = terms.g(k);
  const std::vector<double> fed = terms.fed(k, peaks);
  double growth = 0;
  for (std::size_t i = 0; i + 1 < y.size(); ++i) {
    if (!(y[i] / peaks[k] > rounding_noise && y[i] / peaks[k] < trough_rim && y[i + 1] / y[i] > 1))
      continue;
    const double own = terms.own(k)[i];
    const double inflow = (g[i] - fed[i]) / y[i] * (is_algebraic && own > 0 ? -1 : 1);
    if (!(inflow <= (std::abs(g[i] / y[i]) + std::abs(own)) / 2)) continue;
    // The equation has to bear the rise out, or it may be the noise of a guess.
    const double rise = std::log(y[i + 1] / y[i]);
    const double allowed = std::max({g[i] / y[i], g[i + 1] / y[i + 1], 0.0}) *
                           (terms.times()[i + 1] - terms.times()[i]);
    growth += is_algebraic ? rise : std::min(rise, allowed);
  }
  return growth;
}

// Near an extreme value, does G_k have the form a(t) (y_k - level)? The depth then follows from the
// growth of y_k - level, even where rounding hides that difference.
std::optional<LevelTrough> trough_at_extreme(const TroughTerms& terms, std::span<const double> y,
                                             int k, double extreme, double range) {
  constexpr double rim = 1e-2;    // Of the range; G is linear in y_k - level within it.
  constexpr double misfit = 0.1;  // Of the largest a(t).
  constexpr double noise = 1e-6;  // Of the range: the errors of a branch's orbits.
  const std::span<const double> a = terms.own(k);
  const std::span<const double> g = terms.g(k);
  std::vector<std::size_t> near;
  double fastest = 0;
  for (std::size_t i = 0; i + 1 < y.size(); ++i) {
    if (std::abs(y[i] - extreme) > rim * std::abs(range)) continue;
    near.push_back(i);
    fastest = std::max(fastest, std::abs(a[i]));
  }
  double level = NAN;
  double nearest = HUGE_VAL;
  for (const std::size_t i : near) {
    if (std::abs(a[i]) <= misfit * fastest || std::abs(y[i] - extreme) >= nearest) continue;
    nearest = std::abs(y[i] - extreme);
    level = y[i] - g[i] / a[i];
  }
  double growth = 0;
  double start = 0;  // The distance from the level at which the counted growth ends.
  for (const std::size_t i : near) {
    const double distance = y[i] - level;
    const double allowed = fastest * (misfit * std::abs(distance) + noise * std::abs(range));
    if (!(std::abs(g[i] - a[i] * distance) <= allowed)) return std::nullopt;
    if (a[i] + a[i + 1] <= 0) continue;
    growth += (a[i] + a[i + 1]) / 2 * (terms.times()[i + 1] - terms.times()[i]);
    start = std::max({start, std::abs(y[i + 1] - level), noise * std::abs(range)});
  }
  const double depth = start / std::abs(range) * std::exp(-growth);
  if (!(growth > std::log(rim / deep_trough) && depth < deep_trough)) return std::nullopt;
  return LevelTrough{k, std::abs(level) < noise * std::abs(range) ? 0 : level, range > 0, depth};
}

// Whether the values stay by an extreme value for longer than they do at an ordinary turning point,
// where two levels a hundredfold apart are passed within times tenfold apart.
bool lingers_at(std::span<const double> y, std::span<const double> times, double extreme,
                double range) {
  double near = 0;
  double nearer = 0;
  for (std::size_t i = 0; i + 1 < y.size(); ++i) {
    const double share = std::max((y[i] - extreme) / range, (y[i + 1] - extreme) / range);
    if (share < 100 * deep_trough) near += times[i + 1] - times[i];
    if (share < deep_trough) nearer += times[i + 1] - times[i];
  }
  return nearer > 0.2 * near;
}

}  // namespace

std::vector<double> trough_peaks(const Model& model, const Orbit& orbit) {
  const std::vector<bool>& algebraic = model.signature().algebraic;
  std::vector<double> peaks(model.size());
  bool is_any_deep = false;
  for (int k = 0; k < model.size(); ++k) {
    const auto [low, high] = std::ranges::minmax(orbit.profile.component(k));
    const double peak = high > -low ? high : low;
    const double depth = (high > -low ? low : high) / peak;
    // The errors of a guess may carry a deep trough a little across 0.
    if (depth > -deep_trough && depth < trough_rim) peaks[k] = peak;
    is_any_deep = is_any_deep || std::abs(depth) < deep_trough;
  }
  if (!is_any_deep) return {};

  // Variables may drive each other, as the exposed and the infectious do. One that does not recover
  // in this way is dropped, and with it those that only it drives.
  const TroughTerms terms(model, orbit, peaks);
  double largest = 0;
  for (bool has_dropped = true; std::exchange(has_dropped, false);) {
    largest = 0;
    for (int k = 0; k < model.size(); ++k) {
      if (peaks[k] == 0) continue;
      const double growth = own_recovery(terms, orbit.profile, k, algebraic[k], peaks);
      if (!algebraic[k]) largest = std::max(largest, growth);
      if (growth >= 1) continue;
      peaks[k] = 0;
      has_dropped = true;
    }
  }
  return largest > std::log(trough_rim / deep_trough) ? peaks : std::vector<double>();
}

bool LevelTrough::spoils(const Model& model, const Orbit& orbit) const {
  if (!is_precarious()) return false;
  try {
    return math::epsilon<double> / depth > 1e-6 ||
           !(floquet_multipliers(model, orbit, 1).trivial_error < 1e-5);
  } catch (const NumericalError&) {
    return true;
  }
}

std::string LevelTrough::advice(const Signature& names) const {
  const std::string& x = names.variables[component];
  const std::string w = x == "w" ? "v" : "w";
  const std::string cause =
      x + " comes closer to " + to_text(level) + " than double precision can follow; ";
  if (level == 0) return cause + "rewrite the equations for its logarithm";
  const std::string size = to_text(std::abs(level));
  const std::string distance =
      is_above ? (level < 0 ? size + " + " + x : x + " - " + size) : to_text(level) + " - " + x;
  return cause + "rewrite the equations for " + w + " = " + distance + " or its logarithm";
}

std::optional<LevelTrough> level_trough(const Model& model, const Orbit& orbit) {
  const std::vector<double> times = orbit.profile.mesh.times();
  std::optional<TroughTerms> terms;
  std::optional<LevelTrough> deepest;
  for (int k = 0; k < model.size(); ++k) {
    const std::span<const double> y = orbit.profile.component(k);
    const auto [low, high] = std::ranges::minmax(y);
    if (model.signature().algebraic[k] || !(high - low > deep_trough * std::abs(high))) continue;
    for (const auto& [extreme, range] : {std::pair(low, high - low), std::pair(high, low - high)}) {
      if (!lingers_at(y, times, extreme, range)) continue;
      if (!terms) terms.emplace(model, orbit, std::vector<double>(model.size()));
      const std::optional<LevelTrough> trough = trough_at_extreme(*terms, y, k, extreme, range);
      if (trough && (!deepest || trough->depth < deepest->depth)) deepest = trough;
    }
  }
  return deepest;
}

}  // namespace ddesem
