// Turns signals and the time limit into a request to stop, and sees to it that the process does.
#pragma once

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "console.hpp"
#include "ddesem/detail/support/machine.hpp"

namespace ddesem {

/// Makes SIGUSR1, SIGTERM and SIGINT set a flag, and a write past `ulimit -f` fail like any other.
void catch_stop_signals();

/// A case cannot be interrupted and may take hours. So if the run has not returned some seconds
/// after a signal, or just before the time limit, a thread ends the process with `exit_stopped`.
/// That loses only the cases in hand, since all other work is saved as the run goes.
class Stopper {
 public:
  /// The limit counts from the start of `clock`. MPI must have been started.
  Stopper(Console& console, Stopwatch clock, std::optional<double> time_limit,
          std::string resume_command);
  ~Stopper();
  Stopper(const Stopper&) = delete;
  Stopper& operator=(const Stopper&) = delete;

  bool wants_stop() const;

  /// Keeps what `announce` says about the work in hand true.
  void see(const Progress& progress);

  /// Says why the run stops and how to go on, unless that has been said.
  void announce();

  /// The run has returned, so the process may take its time.
  void disarm();

 private:
  void keep_watch();

  Console& console_;
  bool is_root_;
  Stopwatch clock_;
  double soft_deadline_;
  double hard_deadline_;
  std::string resume_command_;
  std::atomic<bool> announced_ = false;
  std::atomic<const char*> work_in_hand_ = "";
  std::mutex mutex_;
  std::condition_variable changed_;
  bool armed_ = true;
  std::thread thread_;
};

}  // namespace ddesem
