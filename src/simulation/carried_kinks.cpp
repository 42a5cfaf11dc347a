#include "carried_kinks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "ddesem/detail/linalg/roots.hpp"
#include "ddesem/support/error.hpp"
#include "stage_history.hpp"

namespace ddesem::radau {
namespace {

// Each generation is at least one derivative smoother in a differential equation, and a step
// cannot tell the one after these from none.
constexpr int visible_generations = stages + 1;
// Many delays breed many kinks, each of which is then weak. Only so many generations count as young
// as can have this many kinks, and at least one.
constexpr double most_young_kinks = 200;
// Sums of the same delays in another order differ by up to this share of the time.
constexpr double time_rounding = 64 * math::epsilon<double>;

// Notes the delayed times in an evaluation at one time. A discrete delay asks for a single value,
// and an integral for the cuts between its limits. In a C++ model it then asks for its nodes
// singly.
class DelaySpy final : public PathView {
 public:
  DelaySpy(const Trajectory& path, std::vector<double>& seen) : PathView(path), seen_(&seen) {}

  void look_up(std::span<const int> components, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    if (times.size() == 1 && !(window_ && times[0] >= window_->low && times[0] <= window_->high)) {
      seen_->push_back(times[0]);
    }
    path().look_up(components, times, values, slopes);
  }

  void append_cuts(double from, double to, std::vector<double>& cuts) const override {
    seen_->insert(seen_->end(), {from, to});
    const double rounding = time_rounding * (std::abs(from) + std::abs(to));
    window_ = {from - rounding, to + rounding};
    PathView::append_cuts(from, to, cuts);
  }

 private:
  std::vector<double>* seen_;
  mutable std::optional<ValueRange> window_;  // Of the last integral
};

bool delays_are_constant(const Signature& signature) {
  return signature.state_dependent.empty() &&
         std::ranges::none_of(signature.delays, [](const Delay& delay) {
           return delay.kind == DelayKind::state_dependent || delay.kind == DelayKind::nested;
         });
}

// m delays give up to m^g kinks in generation g. If they are constant their order does not matter,
// which leaves (m + g - 1 choose g).
int count_young_generations(std::size_t delays, bool constant) {
  const auto m = static_cast<double>(delays);
  double newest = m;
  double total = m;
  for (int g = 1; g < visible_generations; ++g) {
    newest *= constant ? (m + g) / (g + 1) : m;
    total += newest;
    if (total > most_young_kinks) return g;
  }
  return visible_generations;
}

}  // namespace

CarriedKinks::CarriedKinks(const Model& model, std::span<const double> parameters,
                           const Trajectory& path)
    : model_(&model), parameters_(parameters), path_(&path), g_(model.size()) {
  probe(0, before_);
  for (const double time : before_) {
    if (time < 0 && std::isfinite(time)) delays_.push_back(-time);
  }
  constant_ = delays_are_constant(model.signature());
  if (constant_) {
    std::ranges::sort(delays_);
    delays_.erase(std::unique(delays_.begin(), delays_.end()), delays_.end());
    probe(0, before_);
  }
  young_generations_ = count_young_generations(delays_.size(), constant_);
}

void CarriedKinks::probe(double time, std::vector<double>& delayed) const {
  delayed.clear();
  if (constant_) {
    for (const double delay : delays_) delayed.push_back(time - delay);
    return;
  }
  const DelaySpy spy(*path_, delayed);
  in_model([&] { return model_->evaluate({spy, {&time, 1}, parameters_}, g_); });
}

void CarriedKinks::record(int generation) {
  if (!starts_on_kink()) kinks_.push_back({start_, generation});
  kinks_.back().generation = std::min(kinks_.back().generation, generation);
}

// The result lies short of the passage, so that the last stage sees the same side of a jump as the
// others do.
double CarriedKinks::locate(std::size_t delay, double kink, double end, double slack) {
  if (constant_) {
    double time = kink + delays_[delay];
    while (time - delays_[delay] > kink) time = std::nextafter(time, start_);
    return time;
  }
  std::vector<double> delayed;
  const auto beyond = [&](double time) {
    probe(time, delayed);
    return delayed.size() == before_.size() && std::isfinite(delayed[delay]) ? delayed[delay] - kink
                                                                             : 0;
  };
  return find_root(beyond, start_, end, before_[delay] - kink, after_[delay] - kink, slack / 4) -
         slack / 2;
}

std::optional<double> CarriedKinks::find(double end, Search search) {
  if (kinks_.empty()) return {};
  probe(end, after_);
  probed_end_ = end;
  // The look-ups of a model in C++ need not be the same ones at each time.
  if (after_.size() != before_.size()) return {};
  const double width = end - start_;
  const double slack = time_rounding * end + (constant_ ? 0 : accuracy_);

  // The earliest young kink is chosen, or else the earliest of the lowest generation.
  std::pair<int, double> best{std::numeric_limits<int>::max(), 0};
  std::optional<std::pair<std::size_t, double>> chosen;
  std::optional<int> at_start;
  for (std::size_t j = 0; j < before_.size(); ++j) {
    const auto [low, high] = std::minmax(before_[j], after_[j]);
    if (!std::isfinite(high - low)) continue;
    for (auto kink = std::ranges::lower_bound(kinks_, low, {}, &Kink::time);
         kink != kinks_.end() && kink->time < high; ++kink) {
      const int generation = kink->generation + 1;
      if (search == Search::young && generation > young_generations_) continue;
      const std::pair rank{std::max(generation, young_generations_),
                           width * (kink->time - before_[j]) / (after_[j] - before_[j])};
      if (rank.second <= slack) {
        at_start = std::min(at_start.value_or(generation), generation);
      } else if (rank < best) {
        best = rank;
        chosen = {j, kink->time};
      }
    }
  }
  if (at_start && !starts_on_kink()) {
    record(*at_start);
    return find(end, search);  // A short delay may carry it into this very step.
  }
  if (at_start) record(*at_start);
  if (!chosen) return {};
  const double time = locate(chosen->first, chosen->second, end, slack);
  if (time > start_ + slack / 4) return time < end ? std::optional(time) : std::nullopt;
  record(best.first);
  return {};
}

void CarriedKinks::move_to(double time, double accuracy) {
  if (time == probed_end_) {
    std::swap(before_, after_);
  } else {
    probe(time, before_);
  }
  start_ = time;
  accuracy_ = accuracy;
  probed_end_ = 0;
}

void CarriedKinks::forget_before(double time) {
  kinks_.erase(kinks_.begin(), std::ranges::lower_bound(kinks_, time, {}, &Kink::time));
}

}  // namespace ddesem::radau
