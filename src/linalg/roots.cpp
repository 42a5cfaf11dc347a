#include "ddesem/detail/linalg/roots.hpp"

#include <boost/math/tools/toms748_solve.hpp>

namespace ddesem {

double find_root(const std::function<double(double)>& f, double low, double high, double at_low,
                 double at_high, double width) {
  if (at_low == 0 || !(low < high)) return low;
  if (at_high == 0) return high;
  std::uintmax_t evaluations = 100;
  const auto [a, b] = boost::math::tools::toms748_solve(
      f, low, high, at_low, at_high, [width](double x, double y) { return y - x <= width; },
      evaluations);
  return (a + b) / 2;
}

}  // namespace ddesem
