// The output of a job, as all of its ranks see it.
#pragma once

#include <mpi.h>

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "ddesem/detail/run/run.hpp"
#include "ddesem/detail/support/machine.hpp"

namespace ddesem {

class HeldOutput {
 public:
  HeldOutput(MPI_Comm comm, const RunOptions& options, const RunObserver& observer)
      : comm_(comm), options_(options), observer_(observer) {}

  /// On rank 0, which alone may then use the Output. Throws InputError.
  void claim(const RunFile& run);
  Output* operator->() const { return output_.get(); }

  /// True if the observer says so, or if the file has lost its name.
  bool wants_stop();

  /// Collective. Returns what `work` does, or throws RunError if the file has lost its name.
  bool keep_in_place(const std::function<bool()>& work) const;

  /// On rank 0: why a file of this size cannot be written, if it cannot. `remedy` makes it smaller.
  std::optional<std::string> lack_of_space(double bytes, const std::string& remedy) const;

  /// For saved work in which `error` was found.
  RunError cannot_go_on(const RunError& error) const;

 private:
  MPI_Comm comm_;
  const RunOptions& options_;
  const RunObserver& observer_;
  std::unique_ptr<Output> output_;
  Stopwatch since_look_;
  bool is_lost_ = false;
};

}  // namespace ddesem
