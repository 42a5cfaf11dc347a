#include "ddesem/detail/equilibrium/hopf.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <queue>
#include <string>
#include <tuple>
#include <utility>

#include "coefficient_check.hpp"
#include "ddesem/detail/equilibrium/first_equilibrium.hpp"
#include "ddesem/detail/equilibrium/root_tracking.hpp"
#include "hopf_settings.hpp"
#include "search_record.hpp"

namespace ddesem {
namespace {

constexpr double nowhere = std::numeric_limits<double>::infinity();
constexpr HopfSettings limits;

// The values to which the Hopf point should be near, ascending.
std::vector<double> wanted_values(const HopfRequest& request) {
  std::vector<double> values = request.near ? std::vector{*request.near} : request.targets;
  if (values.empty()) values.push_back(0);
  std::sort(values.begin(), values.end());
  return values;
}

std::vector<double> seed_values(const HopfRequest& request, const std::vector<double>& wanted) {
  if (!request.near && request.targets.empty()) return {1};
  return seeds_among(wanted);
}

// Examines the curve stretch by stretch, the nearest to the wanted values first, and halves a
// stretch until it is certain which roots pass the axis in it. It stops once no stretch can hold a
// better point.
class HopfFinder {
 public:
  HopfFinder(const Model& model, const HopfRequest& request)
      : problem_(model, request.parameters, request.parameter),
        parameter_(request.parameter),
        poll_(request.poll),
        wanted_(wanted_values(request)),
        allowance_(limits.work +
                   limits.work_per_variable * std::min(model.size() - 1, limits.most_variables)) {
    std::vector<double> guess = request.equilibrium;
    guess.resize(model.size());
    curve_ = follow_equilibrium(problem_, guess, seed_values(request, wanted_));
    std::shared_ptr<Site> previous;
    for (std::size_t i = 0; i < curve_.points.size(); ++i) {
      auto site = std::make_shared<Site>(Site{curve_.points[i], {}});
      const std::size_t rank = i > curve_.origin ? i - curve_.origin : curve_.origin - i + 1;
      if (previous) enqueue({previous, site, rank});
      previous = std::move(site);
    }
  }

  /// Returns whether there is a point to choose.
  bool search(bool stability_changes_only) {
    changes_only_ = stability_changes_only;
    for (Stretch& stretch : std::exchange(postponed_, {})) enqueue(std::move(stretch));
    const double limit = meter_.used + allowance_;
    while (!queue_.empty() && meter_.used < limit && queue_.top().distance <= best_distance()) {
      const Stretch stretch = queue_.top();
      queue_.pop();
      examine(stretch);
    }
    record_.unfinished.clear();
    for (auto left = queue_; !left.empty(); left.pop())
      record_.unfinished.push_back(gap_of(left.top()));
    if (changes_only_ && best_found() == nullptr) record_.note_no_change_found();
    return best_found() != nullptr;
  }

  /// Searches once more, with a count of the roots at every wanted value, so that no verdict on the
  /// curve contradicts the stability there.
  bool search_at_wanted_values() {
    for (; !queue_.empty(); queue_.pop()) leave_out(queue_.top());
    at_wanted_values_ = true;
    for (Stretch& stretch : std::exchange(finished_, {})) enqueue(std::move(stretch));
    return search(false);
  }

  HopfSearch result() {
    std::ranges::stable_sort(found_, {}, [&](auto& f) { return f.point.parameters[parameter_]; });
    HopfSearch search;
    search.chosen = best_found() - found_.data();
    for (const Found& found : found_) search.seen.push_back(found.point);
    search.doubt = record_.doubt(problem_.parameter_name(), best_distance());
    return search;
  }

  SearchFailure failure() const { return record_.failure(problem_, curve_); }

 private:
  struct Site {
    CurvePoint point;
    std::optional<Station> station;
  };

  struct Stretch {
    std::shared_ptr<Site> a, b;
    std::size_t rank = 0;  // Steps of the curve from its origin
    int depth = 0;
    bool is_plain = false;  // No coefficient turns within it.
    double distance = 0;

    bool operator<(const Stretch& other) const {
      return std::tie(distance, rank, depth) > std::tie(other.distance, other.rank, other.depth);
    }
  };

  struct Found {
    HopfPoint point;
    double distance = 0;
    std::size_t rank = 0;
  };

  double distance_to_wanted(double low, double high) const {
    const auto above = std::lower_bound(wanted_.begin(), wanted_.end(), low);
    return std::min(above == wanted_.end() ? nowhere : std::max(*above - high, 0.0),
                    above == wanted_.begin() ? nowhere : low - *(above - 1));
  }

  void enqueue(Stretch stretch) {
    const CurvePoint& a = stretch.a->point;
    const CurvePoint& b = stretch.b->point;
    // Around a fold the parameter goes beyond both ends, but not beyond the tangent.
    const bool folds = a.tangent.back() * b.tangent.back() < 0;
    const double beyond = a.parameter() + (folds ? a.distance_to(b) * a.tangent.back() : 0);
    const auto [low, high] = std::minmax({a.parameter(), b.parameter(), beyond});
    stretch.distance = distance_to_wanted(low, high);
    queue_.push(std::move(stretch));
  }

  static SearchGap gap_of(const Stretch& stretch) {
    const auto [low, high] =
        std::minmax({stretch.a->point.parameter(), stretch.b->point.parameter()});
    return {low, high, stretch.distance};
  }

  void leave_out(const Stretch& stretch) { record_.left_out.push_back(gap_of(stretch)); }

  // The middle one of the wanted values between the ends.
  std::optional<double> wanted_inside(const Stretch& stretch) const {
    const SearchGap gap = gap_of(stretch);
    const auto first = std::ranges::upper_bound(wanted_, gap.low);
    const auto last = std::lower_bound(first, wanted_.end(), gap.high);
    if (first == last) return {};
    return first[(last - first) / 2];
  }

  double best_distance() const {
    const Found* best = best_found();
    return best != nullptr ? best->distance : nowhere;
  }

  // Symmetric equilibria have their Hopf points at the same value. The one nearest the guess wins.
  const Found* best_found() const {
    const Found* best = nullptr;
    for (const Found& found : found_) {
      if (changes_only_ && !found.point.changes_stability) continue;
      const double tie = limits.tie * std::abs(found.point.parameters[parameter_]);
      if (best == nullptr || found.distance < best->distance - tie ||
          (found.distance <= best->distance + tie && found.rank < best->rank)) {
        best = &found;
      }
    }
    return best;
  }

  Station& station_at(Site& site, const Site& neighbour) {
    if (!site.station) {
      site.station.emplace(problem_, site.point, site.point.distance_to(neighbour.point), meter_);
    }
    return *site.station;
  }

  // A scan that ran out of work is not tried again where the phase winds even more.
  void scan(Station& station) {
    if (poll_) poll_();
    if (station.scan_cost() >= too_costly_) return;
    const double limit = meter_.used + limits.scan_share * allowance_;
    station.scan(limit);
    if (const std::optional<int> unstable = station.unstable()) {
      (*unstable == 0 ? record_.seen_stable : record_.seen_unstable) = true;
    } else if (meter_.used > limit && station.scan_cost() > limits.costly_scan) {
      too_costly_ = station.scan_cost();
    }
  }

  static bool only_longest_delay_varies(const Station& a, const Station& b) {
    const auto [shorter, longer] = std::minmax({a.longest_delay(), b.longest_delay()});
    return longer >= (1 + limits.least_delay_change) * shorter && only_delays_differ(a, b);
  }

  // Along a delay a Hopf point of frequency w recurs every 2 pi / w. If there was none near the
  // wanted values, one far beyond them has a frequency as far below theirs, and is worth only a
  // short search.
  bool is_long_shot(const Stretch& stretch, const Station& a, const Station& b) const {
    const double reach = std::max(-wanted_.front(), wanted_.back());
    return found_.empty() && stretch.distance > limits.far_distance * reach &&
           std::min(a.scan_cost(), b.scan_cost()) > limits.costly_scan &&
           only_longest_delay_varies(a, b);
  }

  // Delays do not change det Delta(0). Unless it is 0, no real root can then pass the axis, and an
  // odd number of unstable roots stays odd.
  bool stays_odd(Station& a, const Station& b) {
    if (!only_delays_differ(a, b)) return false;
    if (a.unstable().value_or(0) % 2 == 1 && !a.matrix().has_zero_root()) odd_ = a;
    return odd_ && only_delays_differ(a, *odd_);
  }

  // As only the longest delay grows, each of the n modes gains unstable roots more often than it
  // loses them. Once there are well over 2 n, some mode never gets back to none.
  bool is_saturated(const Station& a, const Station& b) {
    if (!only_longest_delay_varies(a, b)) return false;
    const double shorter = std::min(a.longest_delay(), b.longest_delay());
    if (std::min(a.unstable(), b.unstable()) > 2 * problem_.size() + limits.saturation_reserve) {
      saturated_ = a;
      return true;
    }
    return saturated_ && only_delays_differ(a, *saturated_) &&
           shorter >= saturated_->longest_delay();
  }

  // A root that stays unstable rules out a change of stability, however many others pass the axis.
  // Returns false if the stretch needs a closer look.
  bool settle_by_witness(const Stretch& stretch, Station& a, Station& b) {
    const auto witnessed = [&] {
      if (a.unstable() == 0 || b.unstable() == 0) return false;
      if (!stays_odd(a, b) && !is_saturated(a, b) && !stays_unstable(a, b) &&
          !stays_unstable(b, a)) {
        return false;
      }
      postponed_.push_back(stretch);
      return true;
    };
    if (witnessed()) return true;
    a.probe();
    b.probe();
    if (witnessed()) return true;
    // Towards a short delay, halving soon reaches stretches that are cheap to scan.
    const auto [easy, hard] = a.scan_cost() < b.scan_cost() ? std::pair(&a, &b) : std::pair(&b, &a);
    if (hard->scan_cost() > std::max(limits.costly_scan, limits.uneven_cost * easy->scan_cost()) &&
        hard->has_unstable_root() && stretch.depth < limits.deepest_split && split(stretch)) {
      return true;
    }
    scan(a);
    scan(b);
    return witnessed();
  }

  void examine(Stretch stretch) {
    if (poll_) poll_();
    if (!stretch.is_plain) {
      if (stretch.depth < limits.deepest_turn &&
          coefficients_turn_between(problem_, stretch.a->point, stretch.b->point, wanted_,
                                    meter_) &&
          split(stretch)) {
        return;
      }
      stretch.is_plain = true;
    }
    if (const auto value = at_wanted_values_ ? wanted_inside(stretch) : std::nullopt) {
      if (!split_at(stretch, *value)) leave_out(stretch);
      return;
    }
    Station& a = station_at(*stretch.a, *stretch.b);
    Station& b = station_at(*stretch.b, *stretch.a);
    const bool long_shot = is_long_shot(stretch, a, b);
    if (long_shot && long_shot_work_ > limits.far_share * allowance_) return leave_out(stretch);
    const double used = meter_.used;
    examine_roots(stretch, a, b);
    if (long_shot) long_shot_work_ += meter_.used - used;
  }

  void examine_roots(const Stretch& stretch, Station& a, Station& b) {
    if (changes_only_ && settle_by_witness(stretch, a, b)) return;
    scan(a);
    scan(b);
    if (a.unstable() && b.unstable()) return find_points(stretch, a, b);
    const bool half_known = a.unstable() || b.unstable();
    const bool cheap = std::min(a.scan_cost(), b.scan_cost()) < limits.costly_scan;
    const int deepest = cheap ? limits.deepest_split : limits.deepest_costly_split;
    if (!half_known || stretch.depth >= deepest || !split(stretch)) leave_out(stretch);
  }

  void find_points(const Stretch& stretch, Station& a, Station& b) {
    const bool narrow = stretch.depth >= limits.deepest_split ||
                        a.point().distance_to(b.point()) < limits.narrow * a.point().own_size();
    auto points = hopf_points_between(problem_, a, b, narrow, meter_);
    if (!points && split(stretch)) return;
    if (!points) {
      leave_out(stretch);
      points = hopf_points_between(problem_, a, b, true, meter_);
    }
    for (HopfPoint& point : points.value_or(std::vector<HopfPoint>())) {
      record(std::move(point), stretch.rank);
    }
    record_.lowest = std::min(record_.lowest, gap_of(stretch).low);
    record_.highest = std::max(record_.highest, gap_of(stretch).high);
    if (wanted_inside(stretch)) finished_.push_back(stretch);
  }

  // The copies of a multiple root may differ by far more than rounding.
  void record(HopfPoint point, std::size_t rank) {
    const double value = point.parameters[parameter_];
    for (Found& found : found_) {
      if (found.rank == rank &&
          std::abs(found.point.parameters[parameter_] - value) <=
              limits.same_point * std::abs(value) &&
          std::abs(found.point.frequency - point.frequency) <=
              limits.same_point * point.frequency) {
        found.point.changes_stability |= point.changes_stability;
        return;
      }
    }
    found_.push_back({std::move(point), distance_to_wanted(value, value), rank});
  }

  bool split(const Stretch& stretch) {
    const CurvePoint& a = stretch.a->point;
    if (a.distance_to(stretch.b->point) < limits.shortest * a.own_size()) return false;
    std::optional<CurvePoint> point = point_between(problem_, a, stretch.b->point, 0.5);
    if (!point) return false;
    divide(stretch, *std::move(point));
    return true;
  }

  bool split_at(const Stretch& stretch, double value) {
    const CurvePoint& a = stretch.a->point;
    const CurvePoint& b = stretch.b->point;
    const double fraction = (value - a.parameter()) / (b.parameter() - a.parameter());
    std::optional<CurvePoint> point = point_between(problem_, a, b, fraction);
    if (!point) return false;
    const auto exact =
        equilibrium_at(problem_, std::span(point->state).first(problem_.size()), value);
    if (!exact || !exact->linear.valid()) return false;
    point->state = exact->state;
    point->state.back() = value;
    divide(stretch, *std::move(point));
    return true;
  }

  void divide(const Stretch& stretch, CurvePoint point) {
    const auto middle = std::make_shared<Site>(Site{std::move(point), {}});
    enqueue({stretch.a, middle, stretch.rank, stretch.depth + 1, stretch.is_plain});
    enqueue({middle, stretch.b, stretch.rank, stretch.depth + 1, stretch.is_plain});
  }

  SteadyProblem problem_;
  int parameter_;
  std::function<void()> poll_;
  std::vector<double> wanted_;
  double allowance_;  // Of work, for each search
  WorkMeter meter_;
  EquilibriumCurve curve_;
  std::priority_queue<Stretch> queue_;
  std::vector<Stretch> postponed_;  // They hold no change of stability.
  std::vector<Stretch> finished_;   // Those with wanted values inside
  std::vector<Found> found_;
  bool changes_only_ = false;
  bool at_wanted_values_ = false;
  std::optional<Station> saturated_, odd_;
  double long_shot_work_ = 0;
  double too_costly_ = nowhere;
  SearchRecord record_;
};

}  // namespace

HopfSearch find_hopf(const Model& model, const HopfRequest& request) {
  HopfFinder finder(model, request);
  if (!request.near && finder.search(true)) return finder.result();
  if (finder.search(false) || finder.search_at_wanted_values()) return finder.result();
  throw finder.failure();
}

}  // namespace ddesem
