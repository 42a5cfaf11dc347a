// The argument that an analytic function gains along a line that runs up the complex plane.
#pragma once

#include <functional>
#include <vector>

#include "ddesem/detail/linalg/lapack.hpp"
#include "ddesem/detail/support/work_meter.hpp"

namespace ddesem {

/// The logarithm of the function at a frequency, up to multiples of 2 pi i.
using LogOnLine = std::function<Complex(double)>;

/// The same logarithm with an argument between -pi and pi.
Complex principal(Complex logarithm);

struct LineSample {
  double frequency = 0;
  Complex value;
  Complex slope;  ///< Its derivative in the frequency. A root at a distance d adds 1 / d.
};

/// The slope is a difference over `offset`.
LineSample sample_line(const LogOnLine& logarithm, double frequency, double offset);

struct ScanPlan {
  double top = 0;  ///< The frequency at which the scan ends
  int variables = 1;
  double longest_delay = 0;
  double least_step = 0;  ///< A root that calls for a shorter one blocks the scan.
  double work_limit = 0;
};

struct LineScan {
  enum class End { at_top, blocked, out_of_work };
  End end = End::at_top;
  double argument = 0;            ///< Gained up to `last`
  std::vector<LineSample> peaks;  ///< Where a root comes closest
  LineSample last;
};

LineScan scan_line(const LogOnLine& logarithm, const LineSample& first, const ScanPlan& plan,
                   const WorkMeter& meter);

/// For a function that is real at frequency 0. It is not evaluated there.
LineScan scan_from_real_axis(const LogOnLine& logarithm, const ScanPlan& plan,
                             const WorkMeter& meter);

}  // namespace ddesem
