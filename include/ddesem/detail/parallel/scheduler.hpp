// Decides which tasks go to which worker. It knows no MPI and no clock, so it can be replayed.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace ddesem {

/// From this many groups of ranks on, the first group solves nothing and only dispatches.
inline constexpr int groups_for_dedicated_dispatcher = 32;

/// Hands out the costliest tasks first, in batches that shrink towards the end. Tasks whose costs
/// are within the same power of two keep their order, so a batch is mostly a run of neighbours.
class Scheduler {
 public:
  /// `costs` are positive, in any unit.
  Scheduler(std::vector<double> costs, int workers);

  /// The tasks to send to `worker` now; call it until there are none. A worker holds at most two
  /// batches, so that it need not wait for the next, and just one where that could leave another
  /// worker idle.
  std::span<const std::size_t> next(int worker);

  /// The worker has finished the older of its batches, in this time.
  void finished(int worker, double seconds);

  /// True if the worker holds no batch and none is left for it.
  bool is_done(int worker) const { return held_[worker].empty() && given_ == order_.size(); }

  double cost(std::size_t task) const { return costs_[task]; }
  double total_cost() const { return total_; }

 private:
  double batch_budget() const;

  std::vector<double> costs_;
  std::vector<std::size_t> order_;
  std::vector<std::vector<double>> held_;  ///< For each worker, the costs of its batches.
  std::size_t given_ = 0;
  double total_ = 0;
  double remaining_ = 0;
  double recent_cost_ = 0;  ///< Of finished batches, with the older ones fading.
  double recent_seconds_ = 0;
};

}  // namespace ddesem
