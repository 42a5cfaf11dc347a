// Rank 0's side of the task farm, and the messages between it and the workers.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "ddesem/detail/parallel/farm.hpp"
#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/parallel/scheduler.hpp"

namespace ddesem {

/// Each worker gets exactly one `dismissal`, as its last message, and answers with its `farewell`.
/// So no message is left over when a pass ends.
namespace farm_tag {
enum : int {
  batch,      ///< To a worker: index, cost and description of each task.
  dismissal,  ///< To a worker.
  outcomes,   ///< From a worker: index and outcome of each task.
  news,       ///< From a worker: how far its task has got.
  finished,   ///< From a worker: the seconds that its batch took.
  halt,       ///< From a worker that has failed or was told to stop.
  farewell,   ///< From a worker.
};
}  // namespace farm_tag

class Dispatcher {
 public:
  /// Takes the costs out of `job`. `leaders` are the ranks of the workers, ascending.
  Dispatcher(Job& job, const std::vector<int>& leaders, mpi::Mailbox& mailbox);

  void start();
  void handle(const mpi::Mailbox::Message& message);
  void dismiss_all();
  void watch() const;

  bool has_workers() const { return farewells_ < leaders_.size(); }
  bool has_all_outcomes() const { return collected_ == tasks_; }

 private:
  bool supply(int worker);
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
};

}  // namespace ddesem
