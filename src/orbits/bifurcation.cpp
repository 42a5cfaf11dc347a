#include "ddesem/detail/orbits/bifurcation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/equilibrium/hopf.hpp"
#include "ddesem/detail/orbits/branch_probe.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr int most_step_halvings = 12;
constexpr int most_probes_in_a_step = 200;
constexpr double good_location = 1e-7;
// The sign of a smaller rate of the parameter may be that of its errors.
constexpr double least_signed_rate = 1e-9;

// A Hopf or period-doubling point from which the branch starts, or in which it ends.
bool is_singular_end(const BranchPoint& point, int parameter) {
  return point.tangent.period == 0 && point.tangent.parameters[parameter] == 0;
}

// The nontrivial multipliers that cannot be told from the unit circle.
int count_neutral(const Multipliers& multipliers) {
  const double noise = 1e-9 + 10 * multipliers.trivial_error;
  return static_cast<int>(std::ranges::count_if(
      multipliers.nontrivial, [=](Complex z) { return std::abs(std::abs(z) - 1) < noise; }));
}

// The multipliers outside the unit circle. Only a crossing of the circle changes these, not the
// meeting of two real multipliers.
struct Outside {
  int count = 0;
  bool odd_above = false;  // Whether an odd number are real and above 1,
  bool odd_below = false;  // or below -1.

  bool operator==(const Outside&) const = default;
};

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
      probes_left_ = most_probes_in_a_step;
      examine(decisive_[i - 1], decisive_[i], 0);
    }
    for (const Turn& turn : turns_) add_turn(turn);
    std::ranges::stable_sort(result_.points, {}, &BifurcationPoint::arclength);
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

  Outside outside(const ProbedOrbit& probed) const {
    Outside result;
    for (; probed.excess(result.count, neutral_) > 0; ++result.count) {
      const Complex value = probed.multiplier(result.count, neutral_);
      bool& odd = value.real() > 0 ? result.odd_above : result.odd_below;
      odd = odd != (value.imag() == 0);
    }
    return result;
  }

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
      std::optional<ProbedOrbit> probed = probe_.at(points[i].arclength + fraction * step);
      if (is_decisive(probed)) return probed;
    }
    return std::nullopt;
  }

  void probe_points() {
    const std::vector<BranchPoint>& points = branch_.points;
    std::vector<std::optional<ProbedOrbit>> probed;
    probed.reserve(points.size());
    for (const BranchPoint& point : points) {
      probed.push_back(is_singular_end(point, curve_.parameter) ? std::nullopt
                                                                : probe_.at(point.arclength));
    }
    count_lasting_neutral(probed);
    for (std::size_t i = 0; i < points.size(); ++i) {
      std::optional<ProbedOrbit>& point = probed[i];
      if (!is_decisive(point) && (!point || point->multipliers)) {
        if (std::optional<ProbedOrbit> near = probe_near(i)) point = std::move(near);
      }
      result_.unstable.push_back(point && point->multipliers ? point->multipliers->unstable() : -1);
      if (!point) continue;
      if (std::abs(point->rate) > least_signed_rate) moving_.push_back(*point);
      if (is_decisive(point)) decisive_.push_back(std::move(*point));
    }
    report_unknown_points();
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
    std::optional<LocatedOrbit> zero = locate_zero(probe_, {rate, false}, a, b);
    return zero ? &turns_.emplace_back(Turn{std::move(*zero)}) : nullptr;
  }

  // A branch that turns while a multiplier only touches 1 passes through a pitchfork. A turn with
  // no multiplier near 1 is an error of the mesh.
  void add_turn(const Turn& turn) {
    const LocatedOrbit& where = turn.where;
    if (turn.changes_stability) return add(BifurcationType::fold, where);
    const std::optional<ProbedOrbit> before = probe_.at(where.arclength - 5 * where.spacing);
    const std::optional<ProbedOrbit> after = probe_.at(where.arclength + 5 * where.spacing);
    if (!before || !after || !before->multipliers || !after->multipliers) {
      if (where.uncertainty < 1e-3) add(BifurcationType::fold, where);
    } else if (outside(*before).odd_above != outside(*after).odd_above) {
      add(BifurcationType::fold, where);
    } else if (std::ranges::any_of(before->multipliers->nontrivial,
                                   [](Complex z) { return std::abs(z - 1.0) < 0.1; })) {
      add(BifurcationType::branch_point, where);
    }
  }

  // A tracer in difficulty takes many short steps, in which multipliers that are far from the
  // circle have no room to reach it.
  bool is_quiet(const ProbedOrbit& a, const ProbedOrbit& b) const {
    const Outside first = outside(a);
    const auto is_far = [&](int rank) {
      return std::min(std::abs(a.excess(rank, neutral_)), std::abs(b.excess(rank, neutral_))) > 0.8;
    };
    return b.arclength - a.arclength < 0.01 && first == outside(b) && is_far(first.count) &&
           is_far(std::max(first.count - 1, 0));
  }

  // Whether the stretch from a to b has no crossing or a single one, judged by how far each modulus
  // at its middle lies from the chord.
  bool is_simple(const ProbedOrbit& a, const ProbedOrbit& middle, const ProbedOrbit& b) const {
    const Outside first = outside(a);
    const Outside last = outside(b);
    if (outside(middle) != first && outside(middle) != last) return false;
    const int flips =
        int{first.odd_above != last.odd_above} + int{first.odd_below != last.odd_below};
    const int change = std::abs(last.count - first.count);
    if (change > 2 || flips != change % 2) return false;
    const double weight = (middle.arclength - a.arclength) / (b.arclength - a.arclength);
    const auto [fewest, most] = std::minmax(first.count, last.count);
    for (int rank = std::max(fewest - 1, 0); rank <= most; ++rank) {
      const double x = a.excess(rank, neutral_);
      const double y = middle.excess(rank, neutral_);
      const double z = b.excess(rank, neutral_);
      const double room =
          x * z < 0 ? 0.3 * std::abs(z - x) : std::min({std::abs(x), std::abs(y), std::abs(z)});
      if (3 * std::abs(y - x - weight * (z - x)) > room) return false;
    }
    return true;
  }

  void examine(const ProbedOrbit& a, const ProbedOrbit& b, int depth) {
    if (is_quiet(a, b)) return;
    std::optional<ProbedOrbit> middle;
    for (const double fraction : {0.5, 0.35}) {
      if (is_decisive(middle) || depth == most_step_halvings || --probes_left_ < 0) break;
      middle = probe_.at(a.arclength + fraction * (b.arclength - a.arclength));
    }
    if (!is_decisive(middle)) return add_crossings(a, b);
    if (is_simple(a, *middle, b)) {
      add_crossings(a, *middle);
      add_crossings(*middle, b);
    } else {
      examine(a, *middle, depth + 1);
      examine(*middle, b, depth + 1);
    }
  }

  void add_crossings(const ProbedOrbit& a, const ProbedOrbit& b) {
    const Outside first = outside(a);
    const Outside last = outside(b);
    const auto [fewest, most] = std::minmax(first.count, last.count);
    Turn* turn = nullptr;
    if (curve_.closure.free.empty() && first.odd_above != last.odd_above) {
      turn = add_turn_between(a, b);
      if (turn != nullptr) turn->changes_stability = true;
      if (turn != nullptr && most - fewest == 1) return;
    }
    for (int rank = fewest; rank < most; ++rank) {
      const auto excess = [&](const ProbedOrbit& probed) { return probed.excess(rank, neutral_); };
      const std::optional<LocatedOrbit> zero = locate_zero(probe_, {excess, true}, a, b);
      if (!zero) {
        result_.doubts.push_back("its stability changes between " + setting(a.orbit) + " and " +
                                 setting(b.orbit) + ", at a point that could not be located");
        return;
      }
      const Complex value = zero->nearby.multiplier(rank, neutral_);
      if (value.imag() != 0) ++rank;
      if (value.imag() != 0 && most - fewest > 1) {
        add(BifurcationType::torus, *zero);
      } else if (value.real() < 0) {
        add(BifurcationType::period_doubling, *zero);
      } else if (turn == nullptr) {
        add(is_fold(a, b, *zero) ? BifurcationType::fold : BifurcationType::branch_point, *zero);
      }
    }
  }

  // For a multiplier that passes 1 where no turn of the branch was found. On a stretch so steep
  // that turns do not show, as in a canard explosion, a fold is the generic cause.
  bool is_fold(const ProbedOrbit& a, const ProbedOrbit& b, const LocatedOrbit& zero) {
    if (curve_.closure.free.empty()) {
      return a.rate * b.rate < 0 ||
             std::min(std::abs(a.rate), std::abs(b.rate)) < least_signed_rate;
    }
    const std::optional<ProbedOrbit> before =
        probe_.beside(zero.arclength, -zero.spacing, 0, false);
    const std::optional<ProbedOrbit> after = probe_.beside(zero.arclength, zero.spacing, 0, false);
    return !before || !after || probe_.has_fold_between(before->orbit, after->orbit);
  }

  void add(BifurcationType type, const LocatedOrbit& where) {
    // The copies of a multiple multiplier cross together.
    const auto is_same = [&](const BifurcationPoint& known) {
      return known.type == type &&
             std::abs(known.arclength - where.arclength) < 0.1 * where.spacing;
    };
    if (std::ranges::any_of(result_.points, is_same)) return;
    result_.points.push_back({type, where.arclength, where.orbit});
    if (where.uncertainty > good_location) {
      result_.doubts.push_back("its bifurcation at " + setting(where.orbit) +
                               " has a relative error of up to " + to_text(where.uncertainty, 1) +
                               " in its period or parameters");
    }
  }

  const Model& model_;
  const Curve& curve_;
  const Branch& branch_;
  BranchProbe probe_;
  int neutral_ = 0;
  int probes_left_ = 0;
  std::vector<ProbedOrbit> decisive_;  // Those whose count of unstable multipliers is certain.
  std::vector<ProbedOrbit> moving_;    // Those whose rate has a certain sign.
  std::vector<Turn> turns_;
  BranchStability result_;
};

}  // namespace

Bifurcation hopf_at_end(const Model& model, int parameter, const BranchPoint& end) {
  const std::vector<double>& parameters = end.orbit.parameters;
  try {
    const HopfSearch search =
        find_hopf(model, {parameters, parameter, end.min, parameters[parameter], {}});
    const HopfPoint& hopf = search.seen[search.chosen];
    const double period = 2 * math::pi<double> / hopf.frequency;
    const double unit = measure_scales(model, end.orbit, std::array{parameter}).extra.back();
    if (std::abs(period / end.orbit.period - 1) < 1e-4 &&
        std::abs(hopf.parameters[parameter] - parameters[parameter]) <
            1e-4 * std::max(unit, 1e-2)) {
      return {BifurcationType::hopf, period, hopf.parameters, hopf.equilibrium, hopf.equilibrium};
    }
  } catch (const NumericalError&) {
    return bifurcation_at(BifurcationType::hopf, end);
  }
  return bifurcation_at(BifurcationType::hopf, end);
}

BranchStability analyse_stability(Corrector& corrector, const Curve& curve, const Branch& branch,
                                  const std::function<void()>& poll) {
  try {
    if (branch.points.size() > 1) return BifurcationSearch(corrector, curve, branch, poll).run();
    return {{floquet_multipliers(corrector.model(), branch.points[0].orbit, 1).unstable()}, {}, {}};
  } catch (const NumericalError& error) {
    return {std::vector<int>(branch.points.size(), -1),
            {},
            {std::string("its stability is unknown: ") + error.what()}};
  }
}

}  // namespace ddesem
