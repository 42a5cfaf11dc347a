#include "line_scan.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace ddesem {
namespace {

// The change of the logarithm that a step aims for: about a quarter turn, and more for each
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
constexpr double fewest_steps = 4;     // Up to the top, so that a peak can show
constexpr double slope_offset = 1e-3;  // Slopes are differences over this share of the step.
// Frequencies that are closer, relatively, differ only by rounding.
constexpr double frequency_rounding = 1e-14;

double aimed_change(const ScanPlan& plan) {
  return change_per_step + change_per_variable * plan.variables;
}

double first_scan_step(const ScanPlan& plan) {
  return std::min(plan.top / fewest_steps, 1 / plan.longest_delay);
}

// A step is taken if the slope changes little over it and accounts for the change of the value. A
// root passed unseen would turn the slope around, so no whole turn of the argument is lost.
struct ScanStep {
  ScanStep(const LineSample& from, const LineSample& to) : width(to.frequency - from.frequency) {
    const Complex expected = (from.slope + to.slope) * (width / 2);
    const Complex surprise = principal(to.value - from.value - expected);
    bend = std::abs(to.slope - from.slope) * width;
    turn = expected.imag() + surprise.imag();
    is_safe = bend < greatest_bend && std::abs(surprise) < greatest_surprise;
  }

  double width, bend, turn;
  bool is_safe;
};

LineScan continue_scan(const LogOnLine& logarithm, LineScan scan, double step, const ScanPlan& plan,
                       const WorkMeter& meter) {
  LineSample& last = scan.last;
  bool rising = true;
  while (last.frequency < plan.top) {
    step = std::min({step, aimed_change(plan) / std::abs(last.slope), plan.top / fewest_steps});
    if (!(step > plan.least_step + frequency_rounding * last.frequency)) {
      scan.end = LineScan::End::blocked;
    }
    if (meter.used > plan.work_limit) scan.end = LineScan::End::out_of_work;
    if (scan.end != LineScan::End::at_top) return scan;
    const LineSample next =
        sample_line(logarithm, std::min(last.frequency + step, plan.top), slope_offset * step);
    const ScanStep taken(last, next);
    if (!taken.is_safe) {
      step = taken.width / step_cut;
      continue;
    }
    scan.argument += taken.turn;
    const bool rises = std::norm(next.slope) > std::norm(last.slope);
    if (rising && !rises) scan.peaks.push_back(last);
    rising = rises;
    last = next;
    step *= std::min(greatest_step_growth, std::sqrt(greatest_bend / 2 / taken.bend));
  }
  if (rising) scan.peaks.push_back(last);
  return scan;
}

}  // namespace

Complex principal(Complex logarithm) {
  return {logarithm.real(), std::remainder(logarithm.imag(), 2 * std::numbers::pi)};
}

LineSample sample_line(const LogOnLine& logarithm, double frequency, double offset) {
  const double beside = frequency + std::max(offset, frequency_rounding * frequency);
  const Complex value = logarithm(frequency);
  return {frequency, value, principal(logarithm(beside) - value) / (beside - frequency)};
}

LineScan scan_line(const LogOnLine& logarithm, const LineSample& first, const ScanPlan& plan,
                   const WorkMeter& meter) {
  LineScan scan;
  scan.last = first;
  return continue_scan(logarithm, scan, first_scan_step(plan), plan, meter);
}

// The first step comes from the mirror image of its end, and half of its turn counts.
LineScan scan_from_real_axis(const LogOnLine& logarithm, const ScanPlan& plan,
                             const WorkMeter& meter) {
  LineScan scan;
  double step = first_scan_step(plan);
  do {
    const LineSample first = scan.last = sample_line(logarithm, step / 2, slope_offset * step);
    const ScanStep taken({-first.frequency, std::conj(first.value), -std::conj(first.slope)},
                         first);
    if (taken.is_safe && step * std::abs(first.slope) < aimed_change(plan)) {
      scan.argument = taken.turn / 2;
      return continue_scan(logarithm, scan, step, plan, meter);
    }
    step /= step_cut;
  } while (step > plan.least_step);
  scan.end = LineScan::End::blocked;
  return scan;
}

}  // namespace ddesem
