#include "bifurcation_search.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/orbits/branch_probe.hpp"
#include "ddesem/support/error.hpp"
#include "stretches.hpp"

namespace ddesem {
namespace {

struct SearchSettings {
  // These bound the work on one step. What they leave undecided becomes a doubt.
  int most_halvings = 12;
  int most_probes = 200;
  // More points in a row than have unreliable multipliers because they are next to a fold.
  int patience = 3;
  // A bifurcation with a larger relative error has a doubt.
  double good_location = 1e-7;
  // The sign of a smaller rate of the parameter may be that of its errors.
  double least_signed_rate = 1e-9;
  // At a turn the rate is below this share of its mean over the step.
  double rate_at_turn = 0.01;
  // A multiplier cannot be told from the unit circle within the first, and the second times the
  // error of the trivial one.
  double least_noise = 1e-9;
  double noise_per_error = 10;
  // Rounding splits a double real multiplier into a pair, with imaginary parts below this.
  double least_imaginary = 1e-6;
  // Stability is compared this many spacings of the location to either side of a turn. A multiplier
  // that touches 1 there is within the second of it.
  double beside_turn = 5;
  double near_one = 0.1;
  // Where no multipliers tell, a turn that is located to this is no error of the mesh.
  double firm_turn = 1e-3;
  // Two zeros within this share of a spacing are the copies of a multiple multiplier.
  double same_zero = 0.1;
};
constexpr SearchSettings search_settings;

const std::string assumed_fold = "it is only assumed to be a fold: ";

// The nontrivial multipliers that cannot be told from the unit circle.
int count_neutral(const Multipliers& multipliers) {
  const double noise =
      search_settings.least_noise + search_settings.noise_per_error * multipliers.trivial_error;
  return static_cast<int>(std::ranges::count_if(
      multipliers.nontrivial, [=](Complex z) { return std::abs(std::abs(z) - 1) < noise; }));
}

class BifurcationSearch {
 public:
  BifurcationSearch(Corrector& corrector, const Curve& curve, const Branch& branch,
                    const std::function<void()>& poll)
      : model_(corrector.model()),
        curve_(curve),
        branch_(branch),
        probe_(corrector, curve, branch, poll) {}

  BranchStability run() {
    probe_points();
    if (curve_.closure.free.empty()) find_turns();
    for (std::size_t i = 1; i < decisive_.size(); ++i) {
      if (i > 1 && i + 1 < decisive_.size() &&
          is_foreseeable(std::span(decisive_).subspan(i - 2).first<4>(), neutral_)) {
        continue;
      }
      probes_left_ = search_settings.most_probes;
      examine(decisive_[i - 1], decisive_[i], 0);
      if (probes_left_ >= 0) continue;
      result_.doubts.push_back(
          "the search for bifurcations ran out of work between " + setting(decisive_[i - 1].orbit) +
          " and " + setting(decisive_[i].orbit) + ", so some may be missing or misplaced there");
    }
    for (const Turn& turn : turns_) add_turn(turn);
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

  bool is_decisive(const std::optional<ProbedOrbit>& probed) const {
    return probed && probed->multipliers && count_neutral(*probed->multipliers) <= neutral_;
  }

  Outside outside(const ProbedOrbit& probed) const { return Outside::of(probed, neutral_); }

  std::string setting(const Orbit& orbit) const {
    return model_.signature().parameters[curve_.parameter] + " = " +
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
      if (is_decisive(probed)) return probed;
    }
    return std::nullopt;
  }

  // No mesh cures rounding errors, as in a canard explosion. After some failures in a row, finer
  // meshes are not tried until a point has multipliers without them.
  std::optional<ProbedOrbit> probe_point(double arclength, int failures) {
    if (failures >= search_settings.patience) {
      std::optional<ProbedOrbit> probed = probe_.beside(arclength, 0, 0);
      if (probed && !probed->multipliers) return probed;
    }
    return probe_.glance_at(arclength);
  }

  void probe_points() {
    const std::vector<BranchPoint>& points = branch_.points;
    std::vector<std::optional<ProbedOrbit>> probed;
    probed.reserve(points.size());
    int failures = 0;
    for (const BranchPoint& point : points) {
      probed.push_back(point.is_singular ? std::nullopt : probe_point(point.arclength, failures));
      failures = probed.back() && !probed.back()->multipliers ? failures + 1 : 0;
    }
    count_lasting_neutral(probed);
    for (std::size_t i = 0; i < points.size(); ++i) {
      std::optional<ProbedOrbit>& point = probed[i];
      if (!is_decisive(point) && (!point || point->multipliers)) {
        if (std::optional<ProbedOrbit> near = probe_near(i)) point = std::move(near);
      }
      result_.unstable.push_back(point && point->multipliers ? point->multipliers->unstable() : -1);
      counted_at_.push_back(point ? point->arclength : points[i].arclength);
      if (i > 0 && hides_direction(i, probed[i - 1], point)) {
        enlist(probe_.glance_at((counted_at_[i - 1] + counted_at_[i]) / 2));
      }
      enlist(point);
    }
    report_unknown_points();
  }

  void enlist(const std::optional<ProbedOrbit>& probed) {
    if (probed && std::abs(probed->rate) > search_settings.least_signed_rate) {
      moving_.push_back(*probed);
    }
    if (!is_decisive(probed)) return;
    remember(*probed);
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

  void remember(const ProbedOrbit& probed) {
    result_.counts[probed.arclength] = outside(probed).count;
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

  void find_turns() {
    for (std::size_t i = 1; i < moving_.size(); ++i) add_turn_between(moving_[i - 1], moving_[i]);
  }

  // Returns the turn between two orbits, which it locates unless it is known; null if none is.
  Turn* add_turn_between(const ProbedOrbit& a, const ProbedOrbit& b) {
    if (a.rate * b.rate > 0) return nullptr;
    for (Turn& turn : turns_) {
      if (turn.where.arclength >= a.arclength && turn.where.arclength <= b.arclength) return &turn;
    }
    const auto rate = [](const ProbedOrbit& probed) { return probed.rate; };
    std::optional<LocatedOrbit> zero = locate_zero(probe_, {rate, false, true}, a, b);
    return zero ? &turns_.emplace_back(Turn{std::move(*zero)}) : nullptr;
  }

  // A branch that turns while a multiplier only touches 1 passes through a pitchfork. A turn with
  // no multiplier near 1 is an error of the mesh.
  void add_turn(const Turn& turn) {
    const LocatedOrbit& where = turn.where;
    if (turn.changes_stability) return add(BifurcationType::fold, where);
    const std::optional<ProbedOrbit> before =
        probe_.at(where.arclength - search_settings.beside_turn * where.spacing);
    const std::optional<ProbedOrbit> after =
        probe_.at(where.arclength + search_settings.beside_turn * where.spacing);
    if (!before || !after || !before->multipliers || !after->multipliers) {
      if (where.uncertainty < search_settings.firm_turn) {
        add(BifurcationType::fold, where, 1,
            assumed_fold + "the parameter turns, but the multipliers are not reliable");
      }
    } else if (outside(*before).odd_above != outside(*after).odd_above) {
      add(BifurcationType::fold, where);
    } else if (std::ranges::any_of(before->multipliers->nontrivial, [](Complex z) {
                 return std::abs(z - 1.0) < search_settings.near_one;
               })) {
      add(BifurcationType::branch_point, where);
    }
  }

  bool is_at_singular_end(const ProbedOrbit& a, const ProbedOrbit& b) const {
    return (branch_.points.front().is_singular && a.arclength == counted_at_.front()) ||
           (branch_.points.back().is_singular && b.arclength == counted_at_.back());
  }

  void examine(const ProbedOrbit& a, const ProbedOrbit& b, int depth) {
    if (is_quiet(a, b, neutral_)) return;
    std::optional<ProbedOrbit> middle;
    // The second share is for a bifurcation that lies just at the first.
    for (const double share : {0.5, 0.35}) {
      if (is_decisive(middle) || depth == search_settings.most_halvings || --probes_left_ < 0)
        break;
      middle = probe_.glance_at(a.arclength + share * (b.arclength - a.arclength));
    }
    if (!is_decisive(middle)) return add_passages(a, b);
    remember(*middle);
    if (is_at_singular_end(a, b) && is_plain_departure(a, *middle, b, neutral_)) return;
    if (is_simple(a, *middle, b, neutral_)) {
      add_passages(a, *middle);
      add_passages(*middle, b);
    } else {
      examine(a, *middle, depth + 1);
      examine(*middle, b, depth + 1);
    }
  }

  void add_passages(const ProbedOrbit& a, const ProbedOrbit& b) {
    const Outside first = outside(a);
    const Outside last = outside(b);
    const auto [fewest, most] = std::minmax(first.count, last.count);
    const bool passes_one = first.odd_above != last.odd_above;
    const bool passes_minus_one = first.odd_below != last.odd_below;
    Turn* turn = curve_.closure.free.empty() && passes_one ? add_turn_between(a, b) : nullptr;
    if (turn != nullptr) turn->changes_stability = true;
    if (most - fewest < 2) {
      if (passes_minus_one) add_real_passage(a, b, -1);
      if (passes_one && turn == nullptr) add_real_passage(a, b, 1);
      return;
    }
    const auto is_regular = [&](int rank) {
      const Complex value = (first.count > last.count ? a : b).multiplier(rank, neutral_);
      return value.real() < 0 || value.imag() != 0;
    };
    for (int rank = fewest; rank < most; ++rank) {
      const auto excess = [&](const ProbedOrbit& probed) { return probed.excess(rank, neutral_); };
      const std::optional<LocatedOrbit> zero =
          locate_zero(probe_, {excess, true, is_regular(rank)}, a, b);
      if (!zero) return doubt_change(a, b);
      const Complex value = zero->nearby.multiplier(rank, neutral_);
      if (value.imag() != 0) ++rank;
      if (std::abs(value.imag()) > search_settings.least_imaginary) {
        add(BifurcationType::torus, *zero, {value.real(), std::abs(value.imag())});
      } else if (value.real() < 0) {
        add(BifurcationType::period_doubling, *zero, -1);
      } else if (turn == nullptr) {
        add_passage_of_one(a, b, *zero);
      }
    }
  }

  // The test is the characteristic polynomial of the leading multipliers at 1 or -1. Unlike a
  // modulus, it stays smooth as a multiplier passes 0.
  void add_real_passage(const ProbedOrbit& a, const ProbedOrbit& b, double point) {
    const int leading = std::max(outside(a).count, outside(b).count);
    const auto polynomial = [&](const ProbedOrbit& probed) {
      double product = 1;
      for (int rank = 0; rank < leading; ++rank) {
        const Complex factor = 1.0 - point * probed.multiplier(rank, neutral_);
        product *= factor.imag() == 0 ? factor.real() : std::abs(factor);
      }
      return product;
    };
    const std::optional<LocatedOrbit> zero =
        locate_zero(probe_, {polynomial, true, point < 0}, a, b);
    if (!zero) return doubt_change(a, b);
    if (point > 0) return add_passage_of_one(a, b, *zero);
    add(BifurcationType::period_doubling, *zero, -1);
  }

  void doubt_change(const ProbedOrbit& a, const ProbedOrbit& b) {
    doubted_.push_back((a.arclength + b.arclength) / 2);
    report_change(a.orbit, b.orbit);
  }

  // For a multiplier that passes 1 where no turn of the branch was found. On a stretch so steep
  // that turns do not show, as in a canard explosion, a fold is the generic cause.
  void add_passage_of_one(const ProbedOrbit& a, const ProbedOrbit& b, const LocatedOrbit& zero) {
    std::optional<bool> is_fold;
    if (!curve_.closure.free.empty()) {
      const auto before = probe_.beside(zero.arclength, -zero.spacing, 0, false);
      const auto after = probe_.beside(zero.arclength, zero.spacing, 0, false);
      if (before && after) is_fold = probe_.has_fold_between(before->orbit, after->orbit);
    } else if (std::min(std::abs(a.rate), std::abs(b.rate)) >= search_settings.least_signed_rate) {
      is_fold = a.rate * b.rate < 0;
    }
    add(is_fold.value_or(true) ? BifurcationType::fold : BifurcationType::branch_point, zero, 1,
        is_fold ? "" : assumed_fold + "a multiplier passes 1, but no turn of the parameter shows");
  }

  FloquetMode mode_at(BifurcationType type, const LocatedOrbit& where, Complex multiplier) const {
    if (type == BifurcationType::fold && curve_.closure.free.empty()) {
      const Profile& tangent = where.nearby.tangent.profile;
      return {1, tangent, Profile(tangent.mesh, tangent.components)};
    }
    try {
      return floquet_mode(model_, where.orbit, multiplier);
    } catch (const NumericalError&) {
      return {multiplier, {}, {}};
    }
  }

  void add(BifurcationType type, const LocatedOrbit& where, Complex multiplier = 1,
           std::string doubt = {}) {
    const auto is_same = [&](const BifurcationPoint& known) {
      return known.type == type && std::abs(known.arclength - where.arclength) <
                                       search_settings.same_zero * where.spacing;
    };
    if (std::ranges::any_of(result_.points, is_same)) return;
    if (where.uncertainty > search_settings.good_location) {
      doubt += (doubt.empty() ? "" : "; ") + std::string("it has a relative error of up to ") +
               to_text(where.uncertainty, 1) + " in its period or parameters";
    }
    result_.points.push_back(
        {type, where.arclength, where.orbit, mode_at(type, where, multiplier), std::move(doubt)});
  }

  const Model& model_;
  const Curve& curve_;
  const Branch& branch_;
  BranchProbe probe_;
  int neutral_ = 0;
  int probes_left_ = 0;
  std::vector<ProbedOrbit> decisive_;  // Those whose count of unstable multipliers is certain.
  std::vector<ProbedOrbit> moving_;    // Those whose rate has a certain sign.
  std::vector<double> counted_at_;  // For each point, the arclength of the orbit that stood for it.
  std::vector<double> doubted_;     // Within each stretch whose change could not be located.
  std::vector<Turn> turns_;
  BranchStability result_;
};

}  // namespace

BranchStability search_bifurcations(Corrector& corrector, const Curve& curve, const Branch& branch,
                                    const std::function<void()>& poll) {
  return BifurcationSearch(corrector, curve, branch, poll).run();
}

}  // namespace ddesem
