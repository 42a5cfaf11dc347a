#include "root_search.hpp"

#include <algorithm>
#include <functional>
#include <numbers>
#include <optional>
#include <utility>

#include "known_roots.hpp"
#include "line_scan.hpp"
#include "root_candidates.hpp"

namespace ddesem {
namespace {

// Of a `WorkMeter`, for the roots and again for the count: a few seconds, and more for a large
// system.
constexpr double search_work = 3e9;
constexpr double search_work_per_variable = 4e7;
constexpr int most_paid_variables = 1000;
// Halving a strip to rounding takes 50 lines, and each root that is then found a few more.
constexpr int most_lines = 200;
constexpr int most_lines_per_root = 10;

// The lengths below are in the unit of `KnownRoots`. The last line lies this far left of the last
// wanted root, and the eigensolver's shift this far right of a line, on which a root may lie.
constexpr double line_margin = 1e-7;
constexpr double shift_margin = 1e-6;
// A root that forces a step below this on a scan is located and divided out, because rounding may
// decide on which side of the line it seems to be. If none is found, shorter steps are allowed.
constexpr double blocking_step = 1e-6;
constexpr double blocking_step_cut = 1e-3;
constexpr double shortest_blocking_step = 1e-16;
constexpr double top_margin = 1.1;  // A root may lie on the frequency bound itself.

// The cost of a scan follows the frequency bound, which grows exponentially to the left. So from
// one line to the next it may grow by `bound_growth`, and by what the wanted roots and a few spare
// ones need: half a turn each over the delay, or `room_for_known` times that to reach known roots.
constexpr double bound_growth = 4;
constexpr int spare_roots = 4;
constexpr double room_for_known = 8;
constexpr int most_line_bisections = 60;
// Over the delay: how near a search comes to a line on which the bound is infinite, and how far
// from its shift the eigensolver still sees well.
constexpr double accumulation_margin = 0.01;
constexpr double shift_range = 4;
constexpr std::size_t most_shifts = 4;
// Logarithms of determinants that are closer differ by rounding.
constexpr double same_determinant = 1e-11;

constexpr const char* no_bound =
    "their frequencies have no bound, as when an algebraic equation feeds back on itself through a "
    "delay or does not determine its variable";
constexpr const char* too_many = "there are too many to examine";
constexpr const char* too_noisy = "rounding errors hide them";

class RootSearch {
 public:
  RootSearch(const Subsystem& system, int count, double resolution)
      : system_(system),
        count_(count),
        resolution_(resolution),
        matrix_(system.terms, system.algebraic, meter_),
        delay_(matrix_.longest_delay()),
        leftmost_(system.leftmost_line()),
        known_(matrix_, leftmost_, resolution) {}
  RootSearch(const RootSearch&) = delete;
  RootSearch& operator=(const RootSearch&) = delete;

  FoundRoots run(std::span<const CharacteristicRoot> starts) {
    for (const CharacteristicRoot& start : starts) {
      if (start.mode.empty() || start.mode.size() == matrix_.size()) known_.follow(start);
    }
    if (count_ > 0) {
      grant_work();
      if (!find_rightmost()) found_.obstacle = std::exchange(obstacle_, {});
      if (delays_cancel_) return search_roots(system_.without_delays(), count_, HUGE_VAL, {});
    }
    grant_work();
    count_unstable();
    collect();
    return std::move(found_);
  }

 private:
  // A vertical line, and how many roots lie right of it.
  struct CountedLine {
    double line = 0;
    int roots = 0;
  };

  bool give_up(const char* obstacle) {
    obstacle_ = obstacle;
    return false;
  }

  void grant_work() {
    work_limit_ = meter_.used + search_work +
                  search_work_per_variable * std::min(matrix_.size(), most_paid_variables);
  }

  double bound(double line) {
    if (line != bounded_line_) bound_ = system_.frequency_bound(line, matrix_.rate());
    bounded_line_ = line;
    return bound_;
  }

  // Each line that is counted is either clear, with every root right of it known, or not. The
  // search ends on a clear line left of the wanted roots. Until the missing roots are found, the
  // strip that holds the rightmost of them is halved, which makes it stand out in the scans.
  bool find_rightmost() {
    const int wanted = delay_ > 0 ? count_ : std::min(count_, system_.order());
    if (known_.right_of(-HUGE_VAL) < wanted) {
      if (std::isinf(bound(0))) return give_up(no_bound);
      add_candidates(0);
    }
    for (int round = 0; round < most_lines + most_lines_per_root * count_; ++round) {
      if (delay_ == 0 && known_.right_of(-HUGE_VAL) == system_.order() && !std::isinf(bound(0))) {
        found_.clear = -HUGE_VAL;
        return true;
      }
      double unclear = -HUGE_VAL;
      found_.clear = HUGE_VAL;
      for (const auto [line, roots] : lines_) {
        const int missing = roots - known_.right_of(line);
        if (missing < 0) {
          found_.clear = HUGE_VAL;
          return give_up(too_noisy);
        }
        if (missing == 0) found_.clear = std::min(found_.clear, line);
        if (missing > 0) unclear = std::max(unclear, line);
      }
      if (known_.right_of(found_.clear) >= count_) return true;
      const std::optional<double> line = next_line(found_.clear, unclear);
      if (!line) return false;
      const std::optional<int> missing = count_missing(*line);
      if (!missing) return false;
      lines_.push_back({*line, known_.right_of(*line) + *missing});
      if (*missing > 0) seek_missing(lines_.back());
      if (*missing == 0 && known_.at_place(count_) == nullptr && is_polynomial(*line)) {
        delays_cancel_ = true;
        return true;
      }
    }
    return give_up(too_many);
  }

  std::optional<double> next_line(double clear, double unclear) {
    const double from = std::isinf(clear) ? 0 : clear;
    const KnownRoot* last = known_.at_place(count_);
    double goal = delay_ > 0 ? leftmost_ : 2 * std::min(from, 0.0) - matrix_.rate();
    if (last != nullptr) {
      goal = std::max(last->value.real() - last->radius - line_margin * known_.unit(), leftmost_);
    }
    if (goal <= unclear) {
      if (std::isinf(clear)) return unclear < 0 ? 0 : 2 * unclear + known_.unit();
      const double middle = (clear + unclear) / 2;
      if (unclear < middle && middle < clear) return middle;
      give_up(too_noisy);
    } else if (clear <= leftmost_) {
      give_up(system_.has_kernel() ? "the far tail of a kernel would decide them, and it is cut off"
                                   : "exp(-z delay) would overflow");
    } else if (std::isinf(bound(goal)) &&
               (delay_ == 0 || std::isinf(bound(from - accumulation_margin / delay_)))) {
      if (std::isinf(clear)) return 0;
      give_up(no_bound);
    } else {
      return affordable_line(from, goal, last != nullptr ? room_for_known : 1);
    }
    return {};
  }

  double affordable_line(double from, double goal, double room) {
    double limit = room * std::numbers::pi * (count_ + spare_roots) / delay_;
    const double at_goal = bound(goal);
    if (at_goal <= limit || goal >= from) return goal;
    limit += bound_growth * bound(from);
    if (at_goal <= limit) return goal;
    double right = from;
    double left = goal;
    for (int k = 0; k < most_line_bisections; ++k) {
      const double middle = (left + right) / 2;
      const double there = bound(middle);
      (there <= limit ? right : left) = middle;
      if (there <= limit && 2 * there > limit) return right;
    }
    // The bound jumps, as where a kernel's mass no longer keeps an algebraic equation regular.
    return std::isinf(bound(left)) ? right : left;
  }

  // By the argument principle for the determinant without its known roots, on the contour that runs
  // up the line and returns through the region beyond the frequency bound.
  std::optional<int> count_missing(double line) {
    const double top = top_margin * bound(line);
    if (top == 0) return 0;
    const Complex corner(line, top);
    if (!std::isinf(top)) found_.highest = std::max(found_.highest, std::abs(corner));
    if (std::isinf(top) || std::abs(corner) > resolution_) {
      give_up(std::isinf(top) ? no_bound : "the quadrature of a kernel does not resolve them");
      return {};
    }
    const auto smooth_part = [&](Complex z) { return line >= 0 ? matrix_.log_decay(z) : 0; };
    const LogOnLine logarithm = [&](double frequency) {
      return known_.log_remainder({line, frequency}) - smooth_part({line, frequency});
    };
    for (double least = blocking_step; least > shortest_blocking_step;) {
      LineScan scan = scan_from_real_axis(
          logarithm, {top, matrix_.size(), delay_, least * known_.unit(), work_limit_}, meter_);
      if (scan.end == LineScan::End::out_of_work || meter_.used > work_limit_) {
        give_up(too_many);
        return {};
      }
      if (scan.end == LineScan::End::blocked) {
        if (!seek_near(line, scan.last)) least *= blocking_step_cut;
        continue;
      }
      const double missing =
          (known_.outer_argument(corner) - scan.argument - smooth_part(corner).imag()) /
          std::numbers::pi;
      if (!(missing > -0.5 && missing < 1e9)) break;
      peaks_ = std::move(scan.peaks);
      return static_cast<int>(std::lround(missing));
    }
    give_up(too_noisy);
    return {};
  }

  // Where Newton's method on the scanned function leads from a sample.
  static Complex newton_target(double line, const LineSample& sample) {
    return Complex(line, sample.frequency) - Complex(0, 1) / sample.slope;
  }

  bool seek_near(double line, const LineSample& sample) {
    const Complex z(line, sample.frequency);
    return known_.add(z) || known_.add_other(z, newton_target(line, sample));
  }

  void seek_missing(CountedLine counted) {
    const auto [line, roots] = counted;
    std::erase_if(peaks_, [](const LineSample& peak) { return peak.slope == 0.0; });
    std::ranges::stable_sort(peaks_, std::greater(), [&](const LineSample& peak) {
      return newton_target(counted.line, peak).real();
    });
    peaks_.resize(std::min<std::size_t>(peaks_.size(), count_ + spare_roots));
    const int before = known_.right_of(line);
    for (const LineSample& peak : peaks_) {
      if (known_.right_of(line) < roots) seek_near(line, peak);
    }
    if (known_.right_of(line) == before) add_candidates(line);
  }

  void add_candidates(double line) {
    const auto is_near = [&](double used) { return std::abs(used - line) * delay_ < shift_range; };
    if (shifts_.size() == most_shifts || std::ranges::any_of(shifts_, is_near)) return;
    shifts_.push_back(line);
    const double shift = line + shift_margin * known_.unit();
    for (const Complex candidate : candidate_roots(system_, matrix_.rate(), shift, count_)) {
      const KnownRoot* last = known_.at_place(count_ + 1);
      if (last != nullptr && candidate.real() < last->value.real() - line_margin * known_.unit()) {
        break;
      }
      known_.add(candidate);
    }
  }

  // Whether the delayed terms cancel in the determinant. That is tested only where they are the
  // largest terms of the matrix, so that a weak feedback is not taken for none.
  bool is_polynomial(double line) {
    if (delay_ == 0 || matrix_.size() == 1) return false;
    const Subsystem plain = system_.without_delays();
    const double top = bound(line);
    if (!(top > 2 * (std::abs(line) + plain.frequency_bound(line, matrix_.rate())))) return false;
    Characteristic other(plain.terms, plain.algebraic, meter_);
    const auto difference = [&](double share) {
      const Complex z(line, share * top);
      return matrix_.log_determinant(z) - other.log_determinant(z);
    };
    const Complex base = difference(0.5);
    return std::ranges::all_of(std::initializer_list<double>{0.19, 0.31, 0.83}, [&](double share) {
      return std::abs(principal(difference(share) - base)) < same_determinant;
    });
  }

  void count_unstable() {
    const std::optional<int> missing = found_.clear <= 0 ? 0 : count_missing(0);
    if (!missing) {
      found_.count_obstacle = obstacle_;
      return;
    }
    found_.unstable = *missing;
    for (const KnownRoot& root : known_.roots()) {
      if (root.value.real() > 0 && !known_.is_neutral(root)) found_.unstable += root.copies();
    }
  }

  // The next search starts from the roots that this one needed, and from the one that is next in
  // line. A multiple root is there twice, so that it is measured again.
  void collect() {
    const KnownRoot* last = known_.at_place(count_);
    bool is_next = count_ > 0;
    for (const KnownRoot& root : known_.roots()) {
      const bool is_neutral = known_.is_neutral(root);
      const bool is_listed = root.value.real() > found_.clear;
      if (is_listed) {
        const Complex value(is_neutral ? 0 : root.value.real(), root.value.imag());
        found_.roots.insert(found_.roots.end(), root.multiplicity, value);
        if (known_.is_blurred(root)) found_.blurred.push_back(value);
      }
      const bool is_needed =
          is_listed && (last == nullptr || root.value.real() + root.radius >= last->value.real());
      if (is_needed || is_neutral || std::exchange(is_next, false)) {
        found_.starts.insert(found_.starts.end(), std::min(root.multiplicity, 2), root);
      }
    }
  }

  const Subsystem& system_;
  int count_;
  double resolution_;
  WorkMeter meter_;
  double work_limit_ = 0;
  Characteristic matrix_;
  double delay_, leftmost_;
  KnownRoots known_;

  std::vector<CountedLine> lines_;
  std::vector<LineSample> peaks_;  // Of the last scan
  std::vector<double> shifts_;     // The lines at which the eigensolver was used
  double bounded_line_ = NAN, bound_ = 0;
  bool delays_cancel_ = false;
  std::string obstacle_;
  FoundRoots found_;
};

}  // namespace

FoundRoots search_roots(const Subsystem& system, int count, double resolution,
                        std::span<const CharacteristicRoot> starts) {
  FoundRoots found = RootSearch(system, count, resolution).run(starts);
  // Poor starts must not be the cause of a doubt.
  const auto may_pass = [](const std::string& why) { return why == too_noisy || why == too_many; };
  if (starts.empty() || !(may_pass(found.obstacle) || may_pass(found.count_obstacle))) return found;
  return RootSearch(system, count, resolution).run({});
}

}  // namespace ddesem
