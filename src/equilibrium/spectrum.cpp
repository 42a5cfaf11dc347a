#include "ddesem/detail/equilibrium/spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "line_scan.hpp"

namespace ddesem {
namespace {

using std::numbers::pi;

// The first slope is a difference over this share of its frequency.
constexpr double first_slope_offset = 0.01;
// The scan ends well clear of the bound, where a root may lie, and of the circle around 0.
constexpr double top_over_bound = 1.25;
constexpr double top_over_zero_radius = 8;
// Newton's method starts beside a root, and has lost it if it needs more.
constexpr int seek_iterations = 30;
constexpr double repeated_root = 1e-9;  // Relative distance; far above the error of a simple root
// Times one over the delay, the frequencies of the first roots to cross under negative feedback
// and, if the delay is more than `long_delay` time constants, under positive feedback.
constexpr double negative_feedback_phase = 2;
constexpr double positive_feedback_phase = 5.5;
constexpr double long_delay = 10;

Complex on_axis(double frequency) {
  return {neutral_slope * frequency, frequency};
}

// The argument is gained from the positive real axis near 0 to the top.
LineScan scan_axis(Characteristic& matrix, double top, const WorkMeter& meter, double work_limit) {
  // The known part of the determinant would only shorten the steps.
  const LogOnLine logarithm = [&](double frequency) {
    return matrix.log_determinant(on_axis(frequency)) - matrix.log_decay(on_axis(frequency));
  };
  const LineSample first =
      sample_line(logarithm, matrix.zero_radius(), first_slope_offset * matrix.zero_radius());
  LineScan scan = scan_line(logarithm, first,
                            {top, matrix.size(), matrix.longest_delay(), 0, work_limit}, meter);
  // The contour passes 0 on a quarter circle, along which each root inside adds pi / 2.
  scan.argument += first.slope.real() * first.frequency * pi / 2;
  scan.argument += matrix.log_decay(on_axis(top)).imag();
  return scan;
}

void add_root_from(Characteristic& matrix, Complex guess, std::vector<CharacteristicRoot>& roots) {
  if (auto root = matrix.refine({guess, {}}, seek_iterations)) roots.push_back(*std::move(root));
}

void remove_repeats(std::vector<CharacteristicRoot>& roots) {
  std::ranges::sort(roots, {}, [](const CharacteristicRoot& root) {
    return std::pair(root.value.imag(), root.value.real());
  });
  const auto same = [](const CharacteristicRoot& a, const CharacteristicRoot& b) {
    return std::abs(a.value - b.value) <= repeated_root * std::abs(a.value);
  };
  roots.erase(std::unique(roots.begin(), roots.end(), same), roots.end());
}

}  // namespace

std::vector<CharacteristicRoot> likely_roots(Characteristic& matrix) {
  std::vector<CharacteristicRoot> roots;
  add_root_from(matrix, {0, matrix.rate()}, roots);
  if (matrix.frequency_bound() > 0) add_root_from(matrix, matrix.rate(), roots);
  if (matrix.longest_delay() > 0) {
    add_root_from(matrix, {0, negative_feedback_phase / matrix.longest_delay()}, roots);
    if (matrix.rate() * matrix.longest_delay() > long_delay) {
      add_root_from(matrix, {0, positive_feedback_phase / matrix.longest_delay()}, roots);
    }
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
    const double top = std::max(std::min(top_over_bound * bound, matrix.resolution()),
                                top_over_zero_radius * matrix.zero_radius());
    const LineScan scan = scan_axis(matrix, top, meter, work_limit);
    if (scan.end != LineScan::End::at_top) return {};
    const double count = (matrix.outer_argument(on_axis(top)) - scan.argument) / pi;
    if (!(count > -0.5 && count < 1e9)) return {};
    spectrum.unstable = static_cast<int>(std::lround(count));
    for (const LineSample& peak : scan.peaks) {
      add_root_from(matrix, {0, peak.frequency}, spectrum.roots);
    }
  }
  remove_repeats(spectrum.roots);
  return spectrum;
}

}  // namespace ddesem
