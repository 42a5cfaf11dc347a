// What the machine and the limits of this process leave to work with.
#pragma once

#include <chrono>
#include <filesystem>
#include <string>

namespace ddesem {

/// The bytes of memory that each of `sharers` processes like this one may still take: the least
/// of the machine's free memory, the limits of its control groups, and `ulimit -v`.
double available_memory(int sharers);

/// The size of the largest new file that fits into `folder` and under `ulimit -f`.
double available_disk(const std::filesystem::path& folder);

/// Such as "1.5 GB".
std::string bytes_to_text(double bytes);

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

}  // namespace ddesem
