#include "ddesem/detail/parallel/scheduler.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace ddesem {

Scheduler::Scheduler(std::vector<double> costs, int workers)
    : costs_(std::move(costs)),
      order_(costs_.size()),
      held_(workers),
      total_(std::accumulate(costs_.begin(), costs_.end(), 0.0)),
      remaining_(total_) {
  std::vector<int> magnitudes(costs_.size());
  std::ranges::transform(costs_, magnitudes.begin(), [](double cost) { return std::ilogb(cost); });
  std::iota(order_.begin(), order_.end(), 0);
  std::stable_sort(order_.begin(), order_.end(),
                   [&](std::size_t a, std::size_t b) { return magnitudes[a] > magnitudes[b]; });
}

// A batch should last long enough to pay for its messages and writes, and no longer, since the
// costs are only estimates. Until one has been timed, batches are single tasks.
double Scheduler::batch_budget() const {
  if (recent_cost_ == 0) return 0;
  const auto workers = static_cast<double>(held_.size());
  const double seconds = std::max(0.1, 2e-4 * workers);  // At most 5000 batches a second in all.
  const double by_time = seconds * recent_cost_ / std::max(recent_seconds_, 1e-9);
  return std::min(by_time, remaining_ / (4 * workers));
}

std::span<const std::size_t> Scheduler::next(int worker) {
  constexpr std::size_t most_tasks = 4096;
  std::vector<double>& held = held_[worker];
  if (given_ == order_.size() || held.size() == 2) return {};
  const double fair_share = remaining_ / static_cast<double>(held_.size());
  if (!held.empty() && held.front() + costs_[order_[given_]] > fair_share) return {};

  const std::size_t first = given_;
  const std::size_t end = std::min(order_.size(), first + most_tasks);
  const double budget = batch_budget();
  double cost = costs_[order_[given_++]];
  while (given_ < end && cost + costs_[order_[given_]] <= budget) cost += costs_[order_[given_++]];
  remaining_ -= cost;
  held.push_back(cost);
  return {&order_[first], given_ - first};
}

void Scheduler::finished(int worker, double seconds) {
  constexpr double fading = 0.75;
  std::vector<double>& held = held_[worker];
  recent_cost_ = fading * recent_cost_ + held.front();
  recent_seconds_ = fading * recent_seconds_ + seconds;
  held.erase(held.begin());
}

}  // namespace ddesem
