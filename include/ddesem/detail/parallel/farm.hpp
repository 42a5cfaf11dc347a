// The task farm: rank 0 deals out tasks, and groups of ranks work on them.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <functional>
#include <string_view>
#include <vector>

#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/parallel/scheduler.hpp"
#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

class Team;

/// One pass of work. A task travels as a description and comes back as an outcome, so that only
/// rank 0 has to know all of them.
struct Job {
  // Used on rank 0 alone.
  std::vector<double> costs;  ///< One for each task.
  std::function<Bytes(std::size_t task)> describe;
  std::function<void(std::size_t task, std::string_view outcome)> collect;
  /// Optional, and called often: the tasks collected so far, and their share of the total cost.
  std::function<void(std::size_t tasks, double share)> watch;

  /// Called on all ranks of a group, of which the first gives the outcome. A rank that throws must
  /// leave no other waiting for it.
  std::function<Bytes(std::string_view description)> work;

  /// Optional: makes what `work` has buffered safe. Called on the first rank of a group within
  /// half a second of each task's end, as long as `work` polls, and at the end.
  std::function<void()> save;

  /// Optional, on rank 0: gets what `work` on that rank has passed to `Farm::tell`.
  std::function<void(int rank, std::string_view news)> hear{};

  /// Optional, on all ranks or none: answers an errand that `work` on another rank has given to
  /// `Farm::team`. It should poll like `work`. If it throws, the errand goes back to that rank.
  std::function<Bytes(std::string_view briefing, std::string_view errand)> run_errand{};
};

class Farm {
 public:
  /// Collective. `ranks_per_task` divides the size of `comm`. The farm stops early as soon as
  /// `wants_stop` is true on any rank.
  Farm(MPI_Comm comm, int ranks_per_task, std::function<bool()> wants_stop,
       int groups_for_dedicated = groups_for_dedicated_dispatcher);

  /// The ranks that work on one task together with this one.
  MPI_Comm group() const { return group_; }

  /// Collective. Returns false if it stopped with tasks left. If a function of the job throws
  /// anywhere, the farm stops, saves what it can, and throws on all ranks.
  bool run(Job job);

  /// For `Job::work` to call now and then: serves other ranks and saves finished tasks. It costs
  /// one look at the clock unless something is due, and does not throw.
  void poll() const;

  /// Polls, and gives up the task if the farm is stopping. Only for tasks on a single rank.
  void poll_or_abandon() const;

  /// For `Job::work` on the first rank of a group: sends news of its task to `Job::hear`.
  void tell(Bytes news) const;

  /// For `Job::work`: the ranks that have run out of tasks and help with this one. Null if the job
  /// has no errands, or if the farm has groups or just one rank.
  Team* team() const;

 private:
  class Pass;

  mpi::Comm all_;
  mpi::Comm group_;
  mpi::Comm relay_;  ///< The group again, for the farm's own calls.
  std::function<bool()> wants_stop_;
  std::vector<int> leaders_;  ///< The first rank of each group that works.
  Pass* pass_ = nullptr;
};

}  // namespace ddesem
