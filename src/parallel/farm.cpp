#include "ddesem/detail/parallel/farm.hpp"

#include <algorithm>
#include <deque>
#include <exception>
#include <optional>
#include <utility>

#include "ddesem/detail/support/machine.hpp"
#include "dispatcher.hpp"
#include "errand_desk.hpp"

namespace ddesem {
namespace {

constexpr double seconds_between_polls = 1e-2;
// Within a team, whose errands may take less than a millisecond.
constexpr double seconds_between_team_polls = 1e-4;
constexpr double seconds_unsaved = 0.5;

// Not a std::exception, so that nothing on the way mistakes it for a failure of the task.
struct AbandonedTask {};

}  // namespace

/// One rank's part in one job.
class Farm::Pass {
 public:
  Pass(const Farm& farm, Job& job)
      : farm_(farm),
        job_(job),
        mailbox_(farm.all_),
        desk_(mailbox_, [this] { return serve(); }),
        has_teams_(job.run_errand && farm.leaders_.size() > 1 && mpi::size(farm.group_) == 1),
        is_worker_(std::ranges::binary_search(farm.leaders_, mpi::rank(farm.all_))),
        dismissed_(!is_worker_) {
    if (mpi::rank(farm.all_) == 0) dispatcher_.emplace(job, farm.leaders_, mailbox_, has_teams_);
  }

  /// Returns this rank's first failure, once the others no longer depend on it.
  std::exception_ptr run() {
    if (mpi::rank(farm_.relay_) > 0) {
      follow();
    } else {
      lead();
    }
    return failure_;
  }

  void poll() {
    if (mpi::rank(farm_.relay_) == 0 && clock_.seconds() >= next_poll_) serve();
  }

  void tell(Bytes news) {
    if (mpi::rank(farm_.relay_) == 0) mailbox_.send(0, farm_tag::news, std::move(news));
  }

  Team* team() { return has_teams_ ? &desk_ : nullptr; }
  bool is_stopping() const { return halted_ || dismissed_; }
  bool has_tasks_left() const { return dispatcher_ && !dispatcher_->has_all_outcomes(); }

 private:
  template <class Step>
  void guard(const Step& step) {
    try {
      step();
    } catch (const AbandonedTask&) {
      halt();
    } catch (...) {
      if (!failure_) failure_ = std::current_exception();
      halt();
    }
  }

  void halt() {
    if (std::exchange(halted_, true)) return;
    if (dispatcher_) {
      dispatcher_->dismiss_all();
    } else if (!dismissed_) {
      mailbox_.send(0, farm_tag::halt, {});
    }
  }

  void lead() {
    if (farm_.wants_stop_()) halt();
    if (dispatcher_) guard([&] { dispatcher_->start(); });
    wait_until([&] {
      while (!is_stopping() && !batches_.empty()) work_on_batch();
      while (desk_.has_requests()) desk_.run_request(job_);
      return dismissed_;
    });
    mpi::broadcast(farm_.relay_, {});
    save();
    if (is_worker_) mailbox_.send(0, farm_tag::farewell, {});
    if (dispatcher_) wait_until([&] { return !dispatcher_->has_workers(); });
    if (has_teams_) leave_teams();
    mailbox_.drain();
  }

  // An errand may still be on its way here, as long as any rank awaits a reply.
  void leave_teams() {
    wait_until([&] { return !desk_.awaits_replies(); });
    mpi::barrier(farm_.all_, [&] { serve(); });
  }

  // A task is relayed with one byte in front, so that nothing at all can mean the end.
  void follow() {
    for (Bytes task; !(task = mpi::broadcast(farm_.relay_, {})).empty();) {
      guard([&] { job_.work(std::string_view(task).substr(1)); });
      mpi::any(farm_.relay_, halted_ || farm_.wants_stop_());
    }
  }

  template <class ClosingEquation>
  void wait_until(const ClosingEquation& is_met) {
    for (mpi::Backoff backoff; !is_met();) {
      if (serve()) {
        backoff.reset();
      } else {
        backoff.pause();
      }
    }
  }

  /// True if a message came.
  bool serve() {
    bool received = false;
    while (std::optional<mpi::Mailbox::Message> message = mailbox_.receive()) {
      received = true;
      if (message->tag == farm_tag::batch) {
        batches_.push_back(std::move(message->bytes));
      } else if (message->tag == farm_tag::dismissal) {
        dismissed_ = true;
      } else {
        guard([&] {
          if (!desk_.handle(*message) && dispatcher_) dispatcher_->handle(*message);
        });
      }
    }
    if (farm_.wants_stop_()) halt();
    if (is_save_due(0)) save();
    if (dispatcher_) guard([&] { dispatcher_->watch(); });
    if (is_stopping()) desk_.refuse_requests();
    // News of helpers comes just after the first batch.
    const bool is_urgent = has_teams_ && (received || desk_.is_in_demand());
    next_poll_ =
        clock_.seconds() + (is_urgent ? seconds_between_team_polls : seconds_between_polls);
    return received;
  }

  void work_on_batch() {
    const Bytes batch = std::move(batches_.front());
    batches_.pop_front();
    const Stopwatch taken;
    for (ByteReader reader(batch); !reader.is_done(); poll()) {
      if (is_stopping()) return;
      const auto task = reader.next<std::size_t>();
      const auto cost = reader.next<double>();
      work_on_task(task, cost, reader.next<Bytes>());
    }
    send_outcomes();
    if (!is_stopping()) mailbox_.send(0, farm_tag::finished, ByteWriter()(taken.seconds()).take());
  }

  void work_on_task(std::size_t task, double cost, const Bytes& description) {
    // A long task may also go long without polling, so earlier ones are saved before it starts.
    if (is_save_due(cost * seconds_per_cost_)) {
      save();
      serve();
    }
    mpi::broadcast(farm_.relay_, ' ' + description);
    const Stopwatch taken;
    guard([&] {
      const Bytes outcome = job_.work(description);
      outcomes_(task, outcome);
      if (!unsaved_since_) unsaved_since_ = clock_.seconds();
    });
    desk_.brief({});
    seconds_per_cost_ = taken.seconds() / cost;
    if (mpi::any(farm_.relay_, false)) halt();
  }

  bool is_save_due(double seconds_ahead) const {
    return unsaved_since_ && clock_.seconds() + seconds_ahead - *unsaved_since_ >= seconds_unsaved;
  }

  void save() {
    if (unsaved_since_ && job_.save) guard(job_.save);
    unsaved_since_.reset();
    send_outcomes();
  }

  void send_outcomes() {
    Bytes bytes = outcomes_.take();
    if (!bytes.empty()) mailbox_.send(0, farm_tag::outcomes, std::move(bytes));
  }

  const Farm& farm_;
  const Job& job_;
  mpi::Mailbox mailbox_;
  std::optional<Dispatcher> dispatcher_;
  ErrandDesk desk_;
  bool has_teams_;
  bool is_worker_;
  bool dismissed_;
  bool halted_ = false;
  std::exception_ptr failure_;

  std::deque<Bytes> batches_;
  ByteWriter outcomes_;
  Stopwatch clock_;
  double next_poll_ = 0;
  double seconds_per_cost_ = 0;
  std::optional<double> unsaved_since_;
};

Farm::Farm(MPI_Comm comm, int ranks_per_task, std::function<bool()> wants_stop,
           int groups_for_dedicated)
    : all_(mpi::Comm::split(comm, 0)),
      group_(mpi::Comm::split(comm, mpi::rank(comm) / ranks_per_task)),
      relay_(mpi::Comm::split(group_, 0)),
      wants_stop_(std::move(wants_stop)) {
  const int groups = mpi::size(comm) / ranks_per_task;
  const bool dedicated = groups > 1 && groups >= groups_for_dedicated;
  for (int group = dedicated ? 1 : 0; group < groups; ++group) {
    leaders_.push_back(group * ranks_per_task);
  }
}

bool Farm::run(Job job) {
  std::optional<Pass> pass;
  mpi::together(all_, [&] { pass.emplace(*this, job); });
  bool has_tasks_left = false;
  mpi::together(all_, [&] {
    pass_ = &pass.value();
    const std::exception_ptr failure = pass_->run();
    has_tasks_left = std::exchange(pass_, nullptr)->has_tasks_left();
    if (failure) std::rethrow_exception(failure);
  });
  return !mpi::any(all_, has_tasks_left);
}

void Farm::poll() const {
  if (pass_ != nullptr) pass_->poll();
}

void Farm::tell(Bytes news) const {
  if (pass_ != nullptr) pass_->tell(std::move(news));
}

Team* Farm::team() const {
  return pass_ != nullptr ? pass_->team() : nullptr;
}

void Farm::poll_or_abandon() const {
  poll();
  if (pass_ != nullptr && pass_->is_stopping()) throw AbandonedTask();
}

}  // namespace ddesem
