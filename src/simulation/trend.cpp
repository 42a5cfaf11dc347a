#include "trend.hpp"

#include <cmath>
#include <numbers>
#include <vector>

namespace ddesem {
namespace {

// How fast another component may shrink, relative to the lead. One that is slower is heading
// somewhere else. One that the mode drives through a square or a cube is two or three times as
// fast.
constexpr double slowest_companion = 0.5;
constexpr double fastest_companion = 4;

// The share of the rate that the law may leave unexplained once the amplitude has halved. Below 1 a
// term in r^4 of that size cannot make the rate vanish; the rest is room for higher terms.
constexpr double unexplained_share = 0.15;

double log_amplitude(const Inspection& at, int component) {
  return std::log(at.rough_cycle->extents[component].width());
}

bool shrinks_together(const Inspection& before, const Inspection& after, int lead,
                      std::span<const double> negligible) {
  if (!before.rough_cycle || !after.rough_cycle) return false;
  if (!(after.rough_cycle->end > before.rough_cycle->end)) return false;
  const double lead_fall = log_amplitude(before, lead) - log_amplitude(after, lead);
  if (!(lead_fall > 0)) return false;
  for (int k = 0; k < negligible.size(); ++k) {
    if (after.rough_cycle->extents[k].width() <= negligible[k]) continue;
    const double pace = (log_amplitude(before, k) - log_amplitude(after, k)) / lead_fall;
    if (!(pace > slowest_companion && pace < fastest_companion)) return false;
  }
  return true;
}

struct Decay {
  double rate = 0;
  double log_square = 0;  // Of the amplitude, midway
};

Decay decay_between(const Inspection& before, const Inspection& after, int lead) {
  const double first = log_amplitude(before, lead);
  const double second = log_amplitude(after, lead);
  return {(second - first) / (after.rough_cycle->end - before.rough_cycle->end), first + second};
}

// Any smooth rate is nearly constant over a small range of amplitudes, and is nearly of the law's
// form to second order at some of them. So a smaller range must agree better.
bool obeys_law(std::span<const Decay> latest_first, double linear_rate) {
  const Decay& last = latest_first.front();
  const double halvings =
      (latest_first.back().log_square - last.log_square) / (2 * std::numbers::ln2);
  const double range = std::min(halvings, 1.0);
  const auto is_linear = [&](const Decay& decay) {
    return std::abs(decay.rate - linear_rate) <= unexplained_share * range * -decay.rate;
  };
  const auto is_cubic = [&](const Decay& decay) {
    const double excess = (last.rate - linear_rate) * std::exp(decay.log_square - last.log_square);
    return std::abs(decay.rate - linear_rate - excess) <=
           unexplained_share * range * range * -decay.rate;
  };
  return std::ranges::all_of(latest_first, is_linear) ||
         std::ranges::all_of(latest_first, is_cubic);
}

}  // namespace

std::span<const Inspection> shrinking_run(std::span<const Inspection> inspections, int lead,
                                          std::span<const double> negligible) {
  if (inspections.empty()) return {};
  std::size_t first = inspections.size() - 1;
  while (first > 0 &&
         shrinks_together(inspections[first - 1], inspections[first], lead, negligible)) {
    --first;
  }
  return inspections.subspan(first);
}

bool levels_off(Trend trend, int lead) {
  if (!std::ranges::all_of(trend, [](auto& at) { return at.rough_cycle.has_value(); }))
    return false;
  const Decay first = decay_between(trend[0], trend[1], lead);
  const Decay last = decay_between(trend[trend_length - 2], trend[trend_length - 1], lead);
  const double rate_at_rest =
      last.rate + (last.rate - first.rate) / std::expm1(first.log_square - last.log_square);
  return rate_at_rest > unexplained_share * -last.rate;
}

bool shrinks_to_rest(std::span<const Inspection> run, int lead, double linear_rate) {
  if (!(linear_rate < 0)) return false;
  std::vector<Decay> decays;
  for (std::size_t i = run.size(); i > 1; --i) {
    decays.push_back(decay_between(run[i - 2], run[i - 1], lead));
    if (decays.size() + 1 >= trend_length && obeys_law(decays, linear_rate)) return true;
  }
  return false;
}

}  // namespace ddesem
