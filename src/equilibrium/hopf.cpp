#include "ddesem/detail/equilibrium/hopf.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <queue>
#include <string>
#include <tuple>
#include <utility>

#include "ddesem/detail/equilibrium/root_tracking.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr double nowhere = std::numeric_limits<double>::infinity();
constexpr int deepest_split = 70;
constexpr double costly_scan = 100;

// The values to which the Hopf point should be near, ascending.
std::vector<double> wanted_values(const HopfRequest& request) {
  std::vector<double> values = request.near ? std::vector{*request.near} : request.targets;
  if (values.empty()) values.push_back(0);
  std::sort(values.begin(), values.end());
  return values;
}

std::vector<double> seed_values(const HopfRequest& request, const std::vector<double>& wanted) {
  if (!request.near && request.targets.empty()) return {1};
  std::vector<double> seeds;
  for (const std::size_t quarter : {2, 0, 4, 1, 3}) {
    const double value = wanted[(wanted.size() - 1) * quarter / 4];
    if (std::ranges::count(seeds, value) == 0) seeds.push_back(value);
  }
  return seeds;
}

// Examines the curve stretch by stretch, the nearest to the wanted values first, and halves a
// stretch until its crossings are certain. It stops once no stretch can hold a better point.
class HopfFinder {
 public:
  HopfFinder(const Model& model, const HopfRequest& request)
      : problem_(model, request.parameters, request.parameter),
        parameter_(request.parameter),
        wanted_(wanted_values(request)),
        allowance_(1.5e9 + 4e7 * std::min(model.size() - 1, 300)) {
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
    while (!queue_.empty() && meter_.used < limit) {
      const Found* best = best_found();
      if (best != nullptr && queue_.top().distance > best->distance) break;
      const Stretch stretch = queue_.top();
      queue_.pop();
      examine(stretch);
    }
    return best_found() != nullptr;
  }

  HopfSearch result() {
    std::ranges::stable_sort(found_, {}, [&](auto& f) { return f.point.parameters[parameter_]; });
    HopfSearch search;
    search.chosen = best_found() - found_.data();
    for (const Found& found : found_) search.seen.push_back(found.point);
    return search;
  }

  SearchFailure failure() const {
    const std::string& name = problem_.parameter_name();
    const CurvePoint& origin = curve_.points[curve_.origin];
    std::string text = "no Hopf point was found on the equilibrium with " +
                       describe_state(problem_.signature(), origin.state) + " at " + name + " = " +
                       to_text(origin.parameter()) + ". ";
    if (lowest_ > highest_) {
      text += "Its stability could not be determined";
    } else {
      text += "It was searched from " + name + " = " + to_text(lowest_) + " to " +
              to_text(highest_) + ", where it is " + stability_seen();
    }
    for (const std::string& ending : curve_.endings) text += "; " + ending;
    if (!queue_.empty() || skipped_) {
      text += "; parts of the curve were left out, having too many roots near the imaginary axis";
    }
    return {text,
            "Try another guess in [start] equilibrium" + other_equilibrium() +
                ", or another [start] parameter",
            {origin.state.begin(), origin.state.end() - 1}};
  }

 private:
  struct Site {
    CurvePoint point;
    std::optional<Station> station;
  };

  struct Stretch {
    std::shared_ptr<Site> a, b;
    std::size_t rank = 0;  // Steps of the curve from its origin
    int depth = 0;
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

  // Symmetric equilibria have their Hopf points at the same value. The one nearest the guess wins.
  const Found* best_found() const {
    const Found* best = nullptr;
    for (const Found& found : found_) {
      if (changes_only_ && !found.point.changes_stability) continue;
      const double tie = 1e-10 * std::abs(found.point.parameters[parameter_]);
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
    if (station.scan_cost() >= too_costly_) return;
    const double limit = meter_.used + allowance_ / 8;
    station.scan(limit);
    if (const std::optional<int> unstable = station.unstable()) {
      (*unstable == 0 ? seen_stable_ : seen_unstable_) = true;
    } else if (meter_.used > limit && station.scan_cost() > costly_scan) {
      too_costly_ = station.scan_cost();
    }
  }

  // As only the longest delay grows, each of the n modes gains unstable roots more often than it
  // loses them. Once there are well over 2 n, some mode never gets back to none.
  bool is_saturated(const Station& a, const Station& b) {
    if (!only_delays_differ(a, b)) return false;
    const auto [shorter, longer] = std::minmax({a.longest_delay(), b.longest_delay()});
    if (longer < (1 + 1e-6) * shorter) return false;
    if (std::min(a.unstable(), b.unstable()) > 2 * problem_.size() + 4) {
      saturated_ = a;
      return true;
    }
    return saturated_ && only_delays_differ(a, *saturated_) &&
           shorter >= saturated_->longest_delay();
  }

  // A root that stays unstable rules out a change of stability, however many others cross. Returns
  // false if the stretch needs a closer look.
  bool settle_by_witness(const Stretch& stretch, Station& a, Station& b) {
    const auto witnessed = [&] {
      if (a.unstable() == 0 || b.unstable() == 0) return false;
      if (!is_saturated(a, b) && !stays_unstable(a, b) && !stays_unstable(b, a)) return false;
      postponed_.push_back(stretch);
      return true;
    };
    if (witnessed()) return true;
    a.probe();
    b.probe();
    if (witnessed()) return true;
    // Towards a short delay, halving soon reaches stretches that are cheap to scan.
    const auto [easy, hard] = a.scan_cost() < b.scan_cost() ? std::pair(&a, &b) : std::pair(&b, &a);
    if (hard->scan_cost() > std::max(costly_scan, 1.25 * easy->scan_cost()) &&
        hard->has_unstable_root() && stretch.depth < deepest_split && split(stretch)) {
      return true;
    }
    scan(a);
    scan(b);
    return witnessed();
  }

  void examine(const Stretch& stretch) {
    Station& a = station_at(*stretch.a, *stretch.b);
    Station& b = station_at(*stretch.b, *stretch.a);
    if (changes_only_ && settle_by_witness(stretch, a, b)) return;
    scan(a);
    scan(b);
    if (!a.unstable() || !b.unstable()) {
      const bool half_known = a.unstable() || b.unstable();
      const int deepest = std::min(a.scan_cost(), b.scan_cost()) < costly_scan ? deepest_split : 4;
      if (!half_known || stretch.depth >= deepest || !split(stretch)) skipped_ = true;
      return;
    }
    const bool narrow = stretch.depth >= deepest_split ||
                        a.point().distance_to(b.point()) < 1e-9 * a.point().own_size();
    auto points = hopf_points_between(problem_, a, b, narrow, meter_);
    if (!points && split(stretch)) return;
    if (!points) points = hopf_points_between(problem_, a, b, true, meter_);
    for (HopfPoint& point : points.value_or(std::vector<HopfPoint>())) {
      record(std::move(point), stretch.rank);
    }
    lowest_ = std::min({lowest_, a.point().parameter(), b.point().parameter()});
    highest_ = std::max({highest_, a.point().parameter(), b.point().parameter()});
  }

  // The copies of a multiple root may differ by far more than rounding.
  void record(HopfPoint point, std::size_t rank) {
    const double value = point.parameters[parameter_];
    for (Found& found : found_) {
      if (found.rank == rank &&
          std::abs(found.point.parameters[parameter_] - value) <= 1e-8 * std::abs(value) &&
          std::abs(found.point.frequency - point.frequency) <= 1e-8 * point.frequency) {
        found.point.changes_stability |= point.changes_stability;
        return;
      }
    }
    found_.push_back({std::move(point), distance_to_wanted(value, value), rank});
  }

  bool split(const Stretch& stretch) {
    if (stretch.a->point.distance_to(stretch.b->point) < 1e-13 * stretch.a->point.own_size()) {
      return false;
    }
    std::optional<CurvePoint> point =
        point_between(problem_, stretch.a->point, stretch.b->point, 0.5);
    if (!point) return false;
    const auto middle = std::make_shared<Site>(Site{*std::move(point), {}});
    enqueue({stretch.a, middle, stretch.rank, stretch.depth + 1});
    enqueue({middle, stretch.b, stretch.rank, stretch.depth + 1});
    return true;
  }

  // The usual mistake is to stay on a trivial equilibrium, where the default guess lies.
  std::string other_equilibrium() const {
    const CurvePoint& origin = curve_.points[curve_.origin];
    const std::vector<double> ones(problem_.size(), 1);
    const std::optional<Equilibrium> other = equilibrium_at(problem_, ones, origin.parameter());
    if (!other || !other->linear.valid()) return "";
    for (std::size_t k = 0; k < ones.size(); ++k) {
      if (std::abs(other->state[k] - origin.state[k]) > 1e-4 * (1 + std::abs(origin.state[k]))) {
        return " (there is one with " + describe_state(problem_.signature(), other->state) + ")";
      }
    }
    return "";
  }

  std::string stability_seen() const {
    if (!seen_unstable_) return "always stable";
    if (!seen_stable_) return "always unstable";
    return "stable in parts and unstable in others, but no complex roots cross";
  }

  SteadyProblem problem_;
  int parameter_;
  std::vector<double> wanted_;
  double allowance_;  // Of work, for each search
  WorkMeter meter_;
  EquilibriumCurve curve_;
  std::priority_queue<Stretch> queue_;
  std::vector<Stretch> postponed_;
  std::vector<Found> found_;
  bool changes_only_ = false;
  std::optional<Station> saturated_;
  double too_costly_ = nowhere;

  double lowest_ = nowhere;
  double highest_ = -nowhere;
  bool seen_stable_ = false;
  bool seen_unstable_ = false;
  bool skipped_ = false;
};

}  // namespace

HopfSearch find_hopf(const Model& model, const HopfRequest& request) {
  HopfFinder finder(model, request);
  if ((!request.near && finder.search(true)) || finder.search(false)) return finder.result();
  throw finder.failure();
}

}  // namespace ddesem
