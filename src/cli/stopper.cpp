#include "stopper.hpp"

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstdlib>
#include <limits>
#include <utility>

#include "ddesem/detail/parallel/mpi.hpp"
#include "launch.hpp"

namespace ddesem {
namespace {

std::atomic<int> stop_signal = 0;

void note_stop_signal(int number) {
  stop_signal = number;
}

std::string stop_signal_name(int number) {
  if (number == SIGUSR1) return "SIGUSR1";
  return number == SIGTERM ? "SIGTERM" : "SIGINT";
}

}  // namespace

void catch_stop_signals() {
  struct sigaction action {};
  action.sa_handler = note_stop_signal;
  action.sa_flags = SA_RESTART;
  for (const int number : {SIGUSR1, SIGTERM, SIGINT}) sigaction(number, &action, nullptr);
  std::signal(SIGXFSZ, SIG_IGN);
}

Stopper::Stopper(Console& console, Stopwatch clock, std::optional<double> time_limit,
                 std::string resume_command)
    : console_(console),
      is_root_(mpi::rank(MPI_COMM_WORLD) == 0),
      clock_(clock),
      resume_command_(std::move(resume_command)) {
  double limit = time_limit.value_or(std::numeric_limits<double>::infinity());
  limit -= std::clamp(limit - 2, 0.0, launcher_exit_seconds());  // But leave some time for work.
  const double margin = std::clamp(limit / 20, std::min(0.3 * limit, 1.0), 60.0);
  // The ranks' clocks differ a little, so the first one decides for all.
  soft_deadline_ = is_root_ ? limit - margin : std::numeric_limits<double>::infinity();
  // Even under an absurdly short limit the run gets the time to claim its output and end in order.
  hard_deadline_ = std::max(limit - margin / 2, 1.5);
  thread_ = std::thread([this] { keep_watch(); });
}

Stopper::~Stopper() {
  disarm();
}

bool Stopper::wants_stop() const {
  return stop_signal != 0 || clock_.seconds() >= soft_deadline_;
}

void Stopper::see(const Progress& progress) {
  if (!progress.trace || progress.done == progress.total) {
    work_in_hand_ = "";
  } else if (progress.trace->is_kept) {
    work_in_hand_ = ", and a branch under way goes on from about where it is";
  } else {
    work_in_hand_ = ", but a branch under way only as far as its logbook had room";
  }
}

void Stopper::announce() {
  if (announced_.exchange(true)) return;
  std::string cause = "on a signal to one of the ranks";
  if (clock_.seconds() >= soft_deadline_) cause = "at the time limit";
  if (stop_signal != 0) cause = "on " + stop_signal_name(stop_signal);
  console_.complain("stopping " + cause + "; finished work is kept" + work_in_hand_.load() +
                    ". To resume:\n  " + resume_command_);
}

void Stopper::disarm() {
  {
    const std::lock_guard lock(mutex_);
    armed_ = false;
  }
  changed_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Stopper::keep_watch() {
  constexpr double grace = 3;
  // A launcher ends all ranks when one exits, so the one that prints goes first.
  const double delay = is_root_ ? 0 : 0.1;
  double deadline = hard_deadline_;
  std::unique_lock lock(mutex_);
  while (!changed_.wait_for(lock, std::chrono::milliseconds(20), [this] { return !armed_; })) {
    if (stop_signal != 0) {
      announce();  // At once, since a launcher may follow its signal with SIGKILL.
      deadline = std::min(deadline, clock_.seconds() + grace);
    }
    if (clock_.seconds() < deadline + delay) continue;
    announce();
    std::_Exit(exit_stopped);
  }
}

}  // namespace ddesem
