#include "ddesem/detail/equilibrium/spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ddesem {
namespace {

using std::numbers::pi;

Complex on_axis(double frequency) {
  return {neutral_slope * frequency, frequency};
}

Complex principal(Complex logarithm) {
  return {logarithm.real(), std::remainder(logarithm.imag(), 2 * pi)};
}

struct AxisSample {
  double frequency = 0;
  Complex value;  // log det Delta
  Complex slope;  // Its derivative in the frequency. A root at a distance d adds 1 / d.
};

AxisSample sample_axis(Characteristic& matrix, double frequency, double offset) {
  const double beside = frequency + std::max(offset, 1e-14 * frequency);
  const Complex value = matrix.log_determinant(on_axis(frequency));
  const Complex change = principal(matrix.log_determinant(on_axis(beside)) - value);
  return {frequency, value, change / (beside - frequency)};
}

struct AxisScan {
  double argument = 0;        // Gained from the positive real axis near 0 to the top
  std::vector<double> peaks;  // Frequencies at which a root comes closest
};

// A step is taken if the slope changes little over it and accounts for the change of the value. A
// root passed unseen would turn the slope around, so no whole turn of the argument is lost.
std::optional<AxisScan> scan_axis(Characteristic& matrix, double top, const WorkMeter& meter,
                                  double work_limit) {
  const double largest_change = 1.5 + 0.05 * matrix.size();
  AxisSample last = sample_axis(matrix, matrix.zero_radius(), 0.01 * matrix.zero_radius());
  AxisScan scan;
  // The contour passes 0 on a quarter circle, along which each root inside adds pi / 2.
  scan.argument = last.slope.real() * last.frequency * pi / 2;
  bool rising = true;
  double step = std::min(top / 4, 1 / matrix.longest_delay());
  while (last.frequency < top) {
    step = std::min({step, 0.8 * largest_change / std::abs(last.slope), top / 4});
    if (!(step > 1e-14 * last.frequency) || meter.used > work_limit) return {};
    const AxisSample next = sample_axis(matrix, std::min(last.frequency + step, top), 1e-3 * step);
    const double width = next.frequency - last.frequency;
    const Complex expected = (last.slope + next.slope) * (width / 2);
    const Complex surprise = principal(next.value - last.value - expected);
    const double bend = std::abs(next.slope - last.slope) * width;
    if (!(bend < 1.2 && std::abs(surprise) < 0.25)) {
      step = width / 2.5;
      continue;
    }
    scan.argument += expected.imag() + surprise.imag();
    const bool rises = std::norm(next.slope) > std::norm(last.slope);
    if (rising && !rises) scan.peaks.push_back(last.frequency);
    rising = rises;
    last = next;
    step *= std::min(2.0, std::sqrt(0.6 / bend));
  }
  if (rising) scan.peaks.push_back(top);
  return scan;
}

void add_root_from(Characteristic& matrix, Complex guess, std::vector<CharacteristicRoot>& roots) {
  if (auto root = matrix.refine({guess, {}}, 30)) roots.push_back(*std::move(root));
}

void remove_repeats(std::vector<CharacteristicRoot>& roots) {
  std::ranges::sort(roots, {}, [](const CharacteristicRoot& root) {
    return std::pair(root.value.imag(), root.value.real());
  });
  const auto same = [](const CharacteristicRoot& a, const CharacteristicRoot& b) {
    return std::abs(a.value - b.value) <= 1e-9 * std::abs(a.value);
  };
  roots.erase(std::unique(roots.begin(), roots.end(), same), roots.end());
}

}  // namespace

std::vector<CharacteristicRoot> likely_roots(Characteristic& matrix) {
  std::vector<CharacteristicRoot> roots;
  add_root_from(matrix, {0, matrix.rate()}, roots);
  if (matrix.frequency_bound() > 0) add_root_from(matrix, matrix.rate(), roots);
  if (matrix.longest_delay() > 0) {
    add_root_from(matrix, {0, 2 / matrix.longest_delay()}, roots);
    const bool long_delay = matrix.rate() * matrix.longest_delay() > 10;
    if (long_delay) add_root_from(matrix, {0, 5.5 / matrix.longest_delay()}, roots);
  }
  remove_repeats(roots);
  return roots;
}

std::optional<Spectrum> scan_spectrum(Characteristic& matrix, const WorkMeter& meter,
                                      double work_limit) {
  const double bound = matrix.frequency_bound();
  if (!std::isfinite(bound) || bound > matrix.resolution()) return {};
  Spectrum spectrum;
  if (bound > 0) {
    const double top =
        std::max(std::min(1.25 * bound, matrix.resolution()), 8 * matrix.zero_radius());
    const std::optional<AxisScan> scan = scan_axis(matrix, top, meter, work_limit);
    if (!scan) return {};
    const double count = (matrix.outer_argument(on_axis(top)) - scan->argument) / pi;
    if (!(count > -0.5 && count < 1e9)) return {};
    spectrum.unstable = static_cast<int>(std::lround(count));
    for (const double peak : scan->peaks) add_root_from(matrix, {0, peak}, spectrum.roots);
  }
  remove_repeats(spectrum.roots);
  return spectrum;
}

}  // namespace ddesem
