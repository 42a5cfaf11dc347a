#include "ddesem/detail/equilibrium/spectrum.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ddesem {
namespace {

using std::numbers::pi;

// The change of log det Delta that a step aims for: about a quarter turn, and more for each
// variable, whose smooth share of the slope hides no root.
constexpr double change_per_step = 1.2;
constexpr double change_per_variable = 0.04;
// Over a step that is taken, the slope times the width changes by less than `greatest_bend`, and
// the value is within `greatest_surprise` of what the slopes predict. A root beside the step bends
// it by more than 2, and a lost turn is a surprise of up to pi. Steps aim at half the greatest
// bend.
constexpr double greatest_bend = 1.2;
constexpr double greatest_surprise = 0.25;
constexpr double step_cut = 2.5;
constexpr double greatest_step_growth = 2;
constexpr double fewest_steps = 4;  // Up to the top, so that a peak can show
// Slopes are differences over this share of the step, or of the first frequency.
constexpr double slope_offset = 1e-3;
constexpr double first_slope_offset = 0.01;
// Frequencies that are closer, relatively, differ only by rounding.
constexpr double frequency_rounding = 1e-14;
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

Complex principal(Complex logarithm) {
  return {logarithm.real(), std::remainder(logarithm.imag(), 2 * pi)};
}

struct AxisSample {
  double frequency = 0;
  Complex value;  // log det Delta, less the known part, which would only shorten the steps
  Complex slope;  // Its derivative in the frequency. A root at a distance d adds 1 / d.
};

AxisSample sample_axis(Characteristic& matrix, double frequency, double offset) {
  const double beside = frequency + std::max(offset, frequency_rounding * frequency);
  const auto at = [&](Complex z) { return matrix.log_determinant(z) - matrix.log_decay(z); };
  const Complex value = at(on_axis(frequency));
  const Complex change = principal(at(on_axis(beside)) - value);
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
  const double change = change_per_step + change_per_variable * matrix.size();
  AxisSample last =
      sample_axis(matrix, matrix.zero_radius(), first_slope_offset * matrix.zero_radius());
  AxisScan scan;
  // The contour passes 0 on a quarter circle, along which each root inside adds pi / 2.
  scan.argument = last.slope.real() * last.frequency * pi / 2;
  bool rising = true;
  double step = std::min(top / fewest_steps, 1 / matrix.longest_delay());
  while (last.frequency < top) {
    step = std::min({step, change / std::abs(last.slope), top / fewest_steps});
    if (!(step > frequency_rounding * last.frequency) || meter.used > work_limit) return {};
    const AxisSample next =
        sample_axis(matrix, std::min(last.frequency + step, top), slope_offset * step);
    const double width = next.frequency - last.frequency;
    const Complex expected = (last.slope + next.slope) * (width / 2);
    const Complex surprise = principal(next.value - last.value - expected);
    const double bend = std::abs(next.slope - last.slope) * width;
    if (!(bend < greatest_bend && std::abs(surprise) < greatest_surprise)) {
      step = width / step_cut;
      continue;
    }
    scan.argument += expected.imag() + surprise.imag();
    const bool rises = std::norm(next.slope) > std::norm(last.slope);
    if (rising && !rises) scan.peaks.push_back(last.frequency);
    rising = rises;
    last = next;
    step *= std::min(greatest_step_growth, std::sqrt(greatest_bend / 2 / bend));
  }
  if (rising) scan.peaks.push_back(top);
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
