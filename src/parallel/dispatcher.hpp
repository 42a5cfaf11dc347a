// Rank 0's side of the task farm, and the messages between it and the workers.
#pragma once

#include <cstddef>
#include <set>
#include <string_view>
#include <utility>
#include <vector>

#include "ddesem/detail/parallel/farm.hpp"
#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/parallel/scheduler.hpp"

namespace ddesem {

/// Each worker gets exactly one `dismissal`, as its last message from the dispatcher, and answers
/// with its `farewell`. Each `errand` gets one `reply`. So no message is left over when a pass
/// ends.
namespace farm_tag {
enum : int {
  batch,      ///< To a worker: index, cost and description of each task.
  dismissal,  ///< To a worker.
  outcomes,   ///< From a worker: index and outcome of each task.
  news,       ///< From a worker: how far its task has got.
  finished,   ///< From a worker: the seconds that its batch took.
  halt,       ///< From a worker that has failed or was told to stop.
  farewell,   ///< From a worker.
  helper,     ///< To a worker: the rank of another, which takes its errands from here on.
  errand,     ///< To a helper: number, briefing and errand.
  reply,      ///< From a helper: the number and, unless it refuses, the answer and its seconds.
};
}  // namespace farm_tag

class Dispatcher {
 public:
  /// Takes the costs out of `job`. `leaders` are the ranks of the workers, ascending. With
  /// `has_teams`, a worker that has run out of tasks helps another until all have.
  Dispatcher(Job& job, const std::vector<int>& leaders, mpi::Mailbox& mailbox, bool has_teams);

  void start();
  void handle(const mpi::Mailbox::Message& message);
  void dismiss_all();
  void watch() const;

  bool has_workers() const { return farewells_ < leaders_.size(); }
  bool has_all_outcomes() const { return collected_ == tasks_; }

 private:
  bool supply(int worker);
  void release(int worker);
  void assign_helpers();
  void dismiss(int worker);
  void collect(std::string_view outcomes);

  const Job& job_;
  const std::vector<int>& leaders_;
  mpi::Mailbox& mailbox_;
  std::size_t tasks_;
  Scheduler scheduler_;
  std::vector<bool> dismissed_;
  std::size_t farewells_ = 0;
  std::size_t collected_ = 0;
  double collected_cost_ = 0;

  bool has_teams_;
  std::vector<std::vector<int>> helpers_;       ///< Of each worker.
  std::set<std::pair<std::size_t, int>> busy_;  ///< Workers with tasks, by their count of helpers.
  std::vector<int> idle_;                       ///< Workers with neither tasks nor a leader.
};

}  // namespace ddesem
