// All that a run prints: its progress, and lines of text that must not run into the progress bar.
#pragma once

#include <atomic>
#include <cstdio>
#include <optional>
#include <string>

#include "ddesem/detail/run/run.hpp"
#include "ddesem/detail/support/machine.hpp"

namespace ddesem {

enum ExitStatus : int {
  exit_finished = 0,
  exit_failed = 1,
  exit_bad_input = 2,
  exit_not_converged = 3,
  exit_stopped = 75
};

/// "4.2 s" or "1:05:30".
std::string duration_text(double seconds);

/// The watchdog thread may `complain` even while the main one is stuck on a full standard output.
class Console {
 public:
  /// One that is not `active` prints nothing, and a `quiet` one only errors.
  Console(bool active, bool quiet);

  /// Whole lines, to standard output.
  void say(const std::string& text);

  /// These go to standard error, behind the program's name.
  void warn(const std::string& text);
  void complain(const std::string& text);

  /// A bar on a terminal, and otherwise a plain line now and then. `parameter` is the name of the
  /// continued one.
  void show(const Progress& progress, const std::string& parameter);

 private:
  void print(std::FILE* stream, const std::string& text);

  bool active_;
  bool quiet_;
  bool terminal_;
  std::atomic<bool> has_bar_ = false;
  Stopwatch clock_;
  double next_report_;
  std::optional<Progress::Stage> stage_;
  double stage_start_ = 0;
};

}  // namespace ddesem
