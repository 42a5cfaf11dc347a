#include "cut_off.hpp"

#include <algorithm>

#include "ddesem/support/error.hpp"

namespace ddesem::tape {
namespace {

/// From 1e-12 to 1e12 time scales. No power of the ratio is rational, so the probes do not meet a
/// periodic history always in the same phase.
template <class Real>
void place_probes(const Domain<Real>& domain, Real start, int direction, std::vector<Real>& s) {
  constexpr double ratio = 1.3591409142295225;  // e/2
  constexpr int count = 181;
  s.clear();
  double distance = 1e-12 * usable_time_scale(*domain.history);
  for (int k = 0; k < count; ++k, distance *= ratio) s.push_back(start + direction * distance);
  for (const Real landmark : domain.landmarks) {
    if (math::isfinite(landmark)) s.push_back(landmark);
  }
  std::erase_if(s, [&](Real x) { return direction * (x - start) <= 0; });
  std::ranges::sort(s, [&](Real a, Real b) { return direction * a < direction * b; });
}

[[noreturn]] void fail_to_decay() {
  throw NumericalError(
      "the integrand of an integral to infinity does not decay, or too slowly to be integrated; "
      "give it a kernel that decays exponentially, such as exp(-s), or a finite limit");
}

}  // namespace

template <class Real>
Real find_cut_off(Integrand<Real>& integrand, const Domain<Real>& domain, Real start, int direction,
                  std::vector<Real>& cuts, std::vector<Real>& s, std::vector<Real>& f) {
  place_probes(domain, start, direction, s);
  f.resize(s.size());
  integrand.sample(s, f, true);

  // Each probe stands for a stretch in proportion to its distance. Far out, a kernel such as
  // s^40 exp(-s) is inf * 0, so the probes end at the first that is not finite.
  const int count = static_cast<int>(s.size());
  int usable = 0;
  Real largest = 0;
  for (; usable < count && math::isfinite(f[usable]); ++usable) {
    f[usable] = math::abs(f[usable] * (s[usable] - start));
    largest = std::max(largest, f[usable]);
  }
  int needed = usable;
  while (needed > 0 && f[needed - 1] <= largest * (math::epsilon<Real> / 4)) --needed;

  // Several negligible probes in a row are no accident of the history's zeros.
  if (needed + 3 > usable) {
    const bool overflows = usable > 0 && usable < count && f[usable - 1] > Real(1e100);
    if (usable < count && !overflows) return NAN;
    fail_to_decay();
  }
  if (needed == 0) return start;
  // A tail like s^-4 would have to be summed over 1e5 of its own scales, mesh interval by mesh
  // interval. It shows 1500 times as far out; landmarks may put any number of probes between.
  const Real far_distance = 1500 * math::abs(s[needed - 1] - start);
  int far = needed;
  while (far < usable && math::abs(s[far] - start) < far_distance) ++far;
  if (far < usable && f[far] > f[needed - 1] * Real(1e-11)) fail_to_decay();
  const auto peak = static_cast<int>(std::max_element(f.begin(), f.begin() + usable) - f.begin());
  for (int k = peak; k < needed; k += 3) cuts.push_back(s[k]);
  return s[needed];
}

template double find_cut_off(Integrand<double>&, const Domain<double>&, double, int,
                             std::vector<double>&, std::vector<double>&, std::vector<double>&);
template Quad find_cut_off(Integrand<Quad>&, const Domain<Quad>&, Quad, int, std::vector<Quad>&,
                           std::vector<Quad>&, std::vector<Quad>&);

}  // namespace ddesem::tape
