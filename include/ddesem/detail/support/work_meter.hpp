// Counts operations, so that a search is bounded without a clock and ends alike on every machine.
#pragma once

namespace ddesem {

struct WorkMeter {
  double used = 0;  ///< A unit is roughly a nanosecond of one core.
};

}  // namespace ddesem
