#include "bifurcation_search.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "crowded_stretches.hpp"
#include "ddesem/detail/orbits/branch_probe.hpp"
#include "ddesem/support/error.hpp"
#include "search_errands.hpp"
#include "stretches.hpp"

namespace ddesem {
namespace {

struct SearchSettings {
  // At a turn the rate is below this share of its mean over the step.
  double rate_at_turn = 0.01;
  // A zero is interpolated from orbits that may lie beside its stretch, by less than its length.
  double zero_margin = 1;
};
constexpr SearchSettings search_settings;

class BifurcationSearch {
 public:
  BifurcationSearch(Corrector& corrector, const Curve& curve, const Branch& branch,
                    const std::function<void()>& poll)
      : corrector_(corrector),
        curve_(curve),
        branch_(branch),
        probe_(corrector, curve, branch, poll),
        errands_(corrector, poll) {}

  BranchStability run() {
    probe_points();
    const std::vector<std::size_t> turning = steps_that_turn();
    const std::vector<std::size_t> unclear = unclear_steps();
    for (const std::size_t i : turning)
      errands_.expect([&] { return turn_errand({moving_[i - 1], moving_[i]}); });
    for (const std::size_t i : unclear) errands_.expect([&] { return stretch_errand(i); });
    for (const std::size_t i : turning) turn_on({moving_[i - 1], moving_[i]});
    std::vector<Examined> examined;
    examined.reserve(unclear.size());
    for (const std::size_t i : unclear) examined.push_back(examine(i));
    for (const Examined& step : examined) add_passages(step);
    for (const Turn& turn : turns_) {
      if (auto found = bifurcation_at_turn(probe_, turn.where, neutral_, turn.changes_stability)) {
        add(*std::move(found));
      }
    }
    std::ranges::stable_sort(result_.points, {}, &BifurcationPoint::arclength);
    report_unexplained_changes();
    return std::move(result_);
  }

 private:
  // A change in the sign of the parameter's rate.
  struct Turn {
    LocatedOrbit where;
    bool changes_stability = false;
  };

  // The stretch that ends at an orbit of `decisive_`, with the work that is left on it.
  struct Examined {
    std::size_t end = 0;
    std::vector<PassageErrand> passages;
    bool is_out_of_work = false;
  };

  Outside outside(const ProbedOrbit& probed) const { return Outside::of(probed, neutral_); }

  std::string setting(const Orbit& orbit) const {
    return corrector_.model().signature().parameters[curve_.parameter] + " = " +
           to_text(orbit.parameters[curve_.parameter], 10);
  }

  // Multipliers that stay on the circle all along, as a symmetry may make them, decide nothing.
  void count_lasting_neutral(const std::vector<std::optional<ProbedOrbit>>& probed) {
    std::vector<int> counts;
    for (const std::optional<ProbedOrbit>& point : probed) {
      if (point && point->multipliers) counts.push_back(count_neutral(*point->multipliers));
    }
    neutral_ = counts.size() > 2 ? std::ranges::min(counts) : 0;
  }

  // A point with a multiplier on the circle is represented by an orbit next to it.
  std::optional<ProbedOrbit> probe_near(std::size_t i) {
    const std::vector<BranchPoint>& points = branch_.points;
    const double step =
        points[i + 1 < points.size() ? i + 1 : i - 1].arclength - points[i].arclength;
    for (const double fraction : {0.03, 0.3}) {
      std::optional<ProbedOrbit> probed = probe_.glance_at(points[i].arclength + fraction * step);
      if (is_decisive(probed, neutral_)) return probed;
    }
    return std::nullopt;
  }

  // The team may have been given points that the branch has not kept, as those of a detour.
  void expect_points() const {
    Team* team = helping_team(corrector_);
    if (team == nullptr) return;
    std::vector<Bytes> errands;
    for (const BranchPoint& point : branch_.points) {
      if (!point.is_singular) errands.push_back(errand_bytes(PointErrand::of(curve_, point)));
    }
    team->expect_only(std::move(errands));
  }

  void probe_points() {
    const std::vector<BranchPoint>& points = branch_.points;
    std::vector<std::optional<ProbedOrbit>> probed;
    probed.reserve(points.size());
    expect_points();
    for (const BranchPoint& point : points) {
      probed.push_back(point.is_singular ? std::nullopt
                                         : errands_.answer(PointErrand::of(curve_, point)));
    }
    if (Team* team = helping_team(corrector_)) team->expect_only({});
    count_lasting_neutral(probed);
    for (std::size_t i = 0; i < points.size(); ++i) {
      std::optional<ProbedOrbit>& point = probed[i];
      if (!is_decisive(point, neutral_) && (!point || point->multipliers)) {
        if (std::optional<ProbedOrbit> near = probe_near(i)) point = std::move(near);
      }
      if (!curve_.counts_crowds) point = with_crowd_dropped(std::move(point));
      result_.unstable.push_back(point ? point->unstable() : -1);
      counted_at_.push_back(point ? point->arclength : points[i].arclength);
      if (i > 0 && hides_direction(i, probed[i - 1], point)) {
        enlist(probe_.glance_at((counted_at_[i - 1] + counted_at_[i]) / 2));
      } else if (i > 0 && probed[i - 1] && point) {
        for (const ProbedOrbit& between : approach_crowd(probe_, *probed[i - 1], *point))
          enlist(between);
      }
      enlist(point);
    }
    report_unknown_points();
    report_crowds();
  }

  void enlist(const std::optional<ProbedOrbit>& probed) {
    if (probed && std::abs(probed->rate) > least_signed_rate) {
      moving_.push_back(*probed);
    }
    if (probed && probed->is_crowded) {
      result_.counts[probed->arclength] = many_unstable;
      after_crowd_.insert(decisive_.size());
    }
    if (!is_decisive(probed, neutral_)) return;
    result_.counts[probed->arclength] = outside(*probed).count;
    decisive_.push_back(*probed);
  }

  // Whether the step to point i runs from one turn to the next, so that neither of the orbits at
  // its ends shows which way the parameter moves along it.
  bool hides_direction(std::size_t i, const std::optional<ProbedOrbit>& a,
                       const std::optional<ProbedOrbit>& b) const {
    if (!a || !b) return false;
    const BranchPoint& from = branch_.points[i - 1];
    const BranchPoint& to = branch_.points[i];
    const double change =
        to.orbit.parameters[curve_.parameter] - from.orbit.parameters[curve_.parameter];
    const double mean = change / a->scales.extra.back() / (to.arclength - from.arclength);
    return std::abs(mean) > branch_tolerance &&
           std::max(a->rate / mean, b->rate / mean) < search_settings.rate_at_turn;
  }

  void report_unknown_points() {
    const std::vector<int>& unstable = result_.unstable;
    const auto first = std::ranges::find(unstable, -1);
    if (first == unstable.end()) return;
    result_.doubts.push_back(
        "the multipliers are not reliable at " + std::to_string(std::ranges::count(unstable, -1)) +
        " of its " + std::to_string(unstable.size()) + " points, first at " +
        setting(branch_.points[first - unstable.begin()].orbit) + "; only folds are sought there");
  }

  void report_crowds() {
    for (const std::size_t end : after_crowd_) {
      std::string where =
          end > 0 ? "beyond " + setting(decisive_[end - 1].orbit) : "from its start";
      if (end < decisive_.size()) where += " and as far as " + setting(decisive_[end].orbit);
      result_.doubts.push_back(
          where + ", its orbits reach more than " + std::to_string(few_unstable) +
          " unstable multipliers; they are not counted and only folds are sought");
    }
  }

  // Whatever the search did, the counts that are stored must agree with the points that are.
  void report_unexplained_changes() {
    const std::vector<BranchPoint>& points = branch_.points;
    const std::vector<int>& unstable = result_.unstable;
    for (std::size_t last = 0, i = 1; i < points.size(); ++i) {
      if (unstable[i] < 0) continue;
      const auto is_between = [&](double arclength) {
        return arclength >= std::min(points[last].arclength, counted_at_[last]) &&
               arclength <= std::max(points[i].arclength, counted_at_[i]);
      };
      if (unstable[last] >= 0 && unstable[last] != unstable[i] &&
          std::ranges::none_of(result_.points, is_between, &BifurcationPoint::arclength) &&
          std::ranges::none_of(doubted_, is_between)) {
        report_change(points[last].orbit, points[i].orbit);
      }
      last = i;
    }
  }

  void report_change(const Orbit& a, const Orbit& b) {
    result_.doubts.push_back("its stability changes between " + setting(a) + " and " + setting(b) +
                             ", at a point that could not be located");
  }

  // The ends of those stretches of `moving_` over which the rate changes its sign.
  std::vector<std::size_t> steps_that_turn() const {
    std::vector<std::size_t> ends;
    for (std::size_t i = 1; i < moving_.size(); ++i) {
      if (may_turn(moving_[i - 1], moving_[i])) ends.push_back(i);
    }
    return ends;
  }

  bool may_turn(const ProbedOrbit& a, const ProbedOrbit& b) const {
    return curve_.closure.free.empty() && !(a.rate * b.rate > 0);
  }

  // The ends of those stretches of `decisive_` that may have passages.
  std::vector<std::size_t> unclear_steps() const {
    std::vector<std::size_t> ends;
    for (std::size_t i = 1; i < decisive_.size(); ++i) {
      if (after_crowd_.contains(i)) continue;
      const bool is_foreseen =
          i > 1 && i + 1 < decisive_.size() &&
          is_foreseeable(std::span(decisive_).subspan(i - 2).first<4>(), neutral_);
      if (!is_foreseen && !is_quiet(decisive_[i - 1], decisive_[i], neutral_)) ends.push_back(i);
    }
    return ends;
  }

  Excerpt around_zero(const Stretch& stretch) const {
    return excerpt_around(curve_, branch_, stretch, search_settings.zero_margin);
  }

  TurnErrand turn_errand(const Stretch& stretch) const { return {around_zero(stretch), stretch}; }

  StretchErrand stretch_errand(std::size_t end) const {
    StretchErrand errand{{}, {decisive_[end - 1], decisive_[end]}, {neutral_, {}, {}}};
    errand.excerpt = excerpt_around(curve_, branch_, errand.stretch, 0);
    if (branch_.points.front().is_singular) errand.setting.singular_start = counted_at_.front();
    if (branch_.points.back().is_singular) errand.setting.singular_end = counted_at_.back();
    return errand;
  }

  // Returns the turn on a stretch, which it locates unless it is known; null if none is.
  Turn* turn_on(const Stretch& stretch) {
    const auto& [a, b] = stretch;
    if (!may_turn(a, b)) return nullptr;
    for (Turn& turn : turns_) {
      if (turn.where.arclength >= a.arclength && turn.where.arclength <= b.arclength) return &turn;
    }
    std::optional<LocatedOrbit> zero = errands_.answer(turn_errand(stretch));
    return zero ? &turns_.emplace_back(Turn{std::move(*zero)}) : nullptr;
  }

  Examined examine(std::size_t end) {
    StretchFindings findings = errands_.answer(stretch_errand(end));
    for (const auto& [arclength, unstable] : findings.counts) result_.counts[arclength] = unstable;
    Examined examined{end, {}, findings.is_out_of_work};
    for (Stretch& change : findings.changes) {
      const bool passes_one = outside(change.a).odd_above != outside(change.b).odd_above;
      Turn* turn = passes_one ? turn_on(change) : nullptr;
      if (turn != nullptr) turn->changes_stability = true;
      examined.passages.push_back(
          {around_zero(change), std::move(change), neutral_, turn != nullptr});
      errands_.expect([&] { return examined.passages.back(); });
    }
    return examined;
  }

  void add_passages(const Examined& step) {
    for (const PassageErrand& errand : step.passages) {
      Passages passages = errands_.answer(errand);
      for (LocatedBifurcation& found : passages.found) add(std::move(found));
      if (!passages.has_missed) continue;
      const auto& [a, b] = errand.stretch;
      doubted_.push_back((a.arclength + b.arclength) / 2);
      report_change(a.orbit, b.orbit);
    }
    if (!step.is_out_of_work) return;
    result_.doubts.push_back("the search for bifurcations ran out of work between " +
                             setting(decisive_[step.end - 1].orbit) + " and " +
                             setting(decisive_[step.end].orbit) +
                             ", so some may be missing or misplaced there");
  }

  void add(LocatedBifurcation found) {
    const auto is_same = [&](const BifurcationPoint& known) { return found.repeats(known); };
    if (std::ranges::none_of(result_.points, is_same))
      result_.points.push_back(std::move(found.point));
  }

  Corrector& corrector_;
  const Curve& curve_;
  const Branch& branch_;
  BranchProbe probe_;
  Errands errands_;
  int neutral_ = 0;
  std::vector<ProbedOrbit> decisive_;  // Those whose count of unstable multipliers is certain.
  std::vector<ProbedOrbit> moving_;    // Those whose rate has a certain sign.
  std::vector<double> counted_at_;  // For each point, the arclength of the orbit that stood for it.
  std::vector<double> doubted_;     // Within each stretch whose change could not be located.
  std::set<std::size_t> after_crowd_;  // The places in `decisive_` before which orbits are crowded.
  std::vector<Turn> turns_;
  BranchStability result_;
};

}  // namespace

BranchStability search_bifurcations(Corrector& corrector, const Curve& curve, const Branch& branch,
                                    const std::function<void()>& poll) {
  return BifurcationSearch(corrector, curve, branch, poll).run();
}

}  // namespace ddesem
