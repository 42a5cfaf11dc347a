#include "curve_survey.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>

#include "axis_locator.hpp"
#include "coefficient_check.hpp"
#include "ddesem/detail/equilibrium/root_tracking.hpp"
#include "hopf_settings.hpp"
#include "singular_points.hpp"

namespace ddesem {
namespace {

constexpr HopfSettings survey_limits;
// Of a `WorkMeter`, for all curves of a diagram: some five seconds, and more for a large system.
constexpr double survey_work = 5e9;
constexpr double survey_work_per_variable = 2e7;
// No stretch spans more of the range, so that straight lines between the points show the curve.
constexpr double widest_stretch = 1.0 / 16;
// Real roots that are 0 within a stretch this short belong to one branch point. No halving would
// separate them, or show that the root of a pitchfork's side branch only touches 0.
constexpr double branch_point_core = 2e-3;
// A stretch this short has a corner if the cosine between its tangents is below the second.
constexpr double widest_corner = 1e-6;
constexpr double smooth_cosine = 0.95;
// Where a stretch is divided. The later shares are for a singular point that lies at the first.
constexpr std::array dividing_shares{0.5, 0.35, 0.7};

// Divides each stretch until it is certain what happens in it.
class CurveSurvey {
 public:
  CurveSurvey(const SteadyProblem& problem, const SurveyRequest& request, WorkMeter& meter)
      : problem_(problem),
        request_(request),
        meter_(meter),
        allowance_(survey_work + survey_work_per_variable *
                                     std::min(problem.size(), survey_limits.most_variables)) {}

  // The cheap stretches come first, so that a long delay at one end cannot take all the work.
  std::vector<CurveMark> run(std::span<const CurvePoint> points) {
    std::vector<Site> sites;
    for (const CurvePoint& point : points) sites.push_back({point});
    std::vector<std::pair<double, std::size_t>> by_cost;
    for (std::size_t i = 0; i + 1 < sites.size(); ++i) {
      const bool is_needed = meets_range(points[i], points[i + 1]);
      by_cost.emplace_back(is_needed ? std::max(station_at(sites[i], sites[i + 1]).scan_cost(),
                                                station_at(sites[i + 1], sites[i]).scan_cost())
                                     : 0,
                           i);
    }
    std::ranges::sort(by_cost);
    std::vector<std::vector<CurveMark>> stretches(by_cost.size());
    for (const auto& [cost, i] : by_cost) {
      examine({sites[i], sites[i + 1]});
      stretches[i] = std::exchange(marks_, {});
    }
    for (std::vector<CurveMark>& marks : stretches) {
      std::ranges::move(marks, std::back_inserter(marks_));
    }
    marks_.push_back({points.back(), sites.back().unstable()});
    return std::move(marks_);
  }

 private:
  using Type = EquilibriumBifurcation::Type;
  using Passages = std::vector<RootPassage>;

  struct Site {
    CurvePoint point;
    std::optional<Station> station{};
    int orientation = 0;  // Known with the station

    int unstable() const { return station ? station->unstable().value_or(-1) : -1; }
  };

  struct Stretch {
    Site& a;
    Site& b;
    int depth = 0;
    bool is_plain = false;  // No coefficient turns within it.

    double length() const { return a.point.distance_to(b.point); }
    bool turns() const { return turns_between(a.point, b.point); }
    bool is_corner() const {
      const CurvePoint beside{b.point.ahead(1), {}, {}};
      return length() < widest_corner && a.point.distance_to(beside) < smooth_cosine;
    }
    bool reverses() const { return a.orientation * b.orientation < 0; }
  };

  struct Event {
    CurvePoint point;
    EquilibriumBifurcation bifurcation;
    int gain = 0;
  };

  struct Findings {
    std::vector<Event> events;
    bool is_complete = true;
  };

  // Around a fold the parameter goes beyond both ends, but not beyond the tangent.
  bool meets_range(const CurvePoint& a, const CurvePoint& b) const {
    const double beyond = turns_between(a, b) ? a.distance_to(b) * a.tangent.back() : 0;
    const auto [low, high] = std::minmax({a.parameter(), b.parameter(), a.parameter() + beyond});
    return low <= request_.range.second && high >= request_.range.first;
  }

  Station& station_at(Site& site, const Site& neighbour) {
    if (!site.station) {
      site.station.emplace(problem_, site.point, site.point.distance_to(neighbour.point), meter_);
      site.orientation = orientation_at(problem_, site.point);
    }
    return *site.station;
  }

  // A scan that ran out of work is not tried again where the phase winds even more.
  void scan(Station& station) {
    if (meter_.used > allowance_ || station.scan_cost() >= too_costly_) return;
    const double limit = meter_.used + survey_limits.scan_share * allowance_;
    station.scan(limit);
    if (meter_.used > limit && !station.unstable()) too_costly_ = station.scan_cost();
  }

  // Appends the marks from the start of the stretch up to its end, without that.
  void examine(Stretch stretch) {
    if (request_.poll) request_.poll();
    if (!meets_range(stretch.a.point, stretch.b.point)) {
      marks_.push_back({stretch.a.point, stretch.a.unstable()});
      return;
    }
    if (!stretch.is_corner() && divide_by_shape(stretch)) return;
    scan(station_at(stretch.a, stretch.b));
    scan(station_at(stretch.b, stretch.a));
    const auto [least, most] = std::minmax({stretch.a.unstable(), stretch.b.unstable()});
    if (least >= 0 && stretch.is_corner()) return record_corner(stretch);
    if (least >= 0 && meter_.used <= allowance_) return examine_roots(stretch);
    if (most >= 0 && stretch.depth < survey_limits.deepest_costly_split && halve(stretch)) return;
    record(stretch, find_events(stretch, {}).events, CurveMark::Doubt::uncounted);
  }

  bool divide_by_shape(Stretch& stretch) {
    const CurvePoint& a = stretch.a.point;
    const CurvePoint& b = stretch.b.point;
    const auto [low, high] = std::minmax({a.parameter(), b.parameter()});
    const double margin = survey_limits.narrow * a.parameter_unit();
    for (const double stop : request_.stops) {
      if (stop < low + margin || stop > high - margin) continue;
      if (divide(stretch, CurveArc(problem_, a, b).point_at(stop))) return true;
    }
    const double width = request_.range.second - request_.range.first;
    if (high - low > widest_stretch * width && halve(stretch)) return true;
    if (!stretch.is_plain && stretch.depth < survey_limits.deepest_turn &&
        meter_.used <= allowance_ &&
        coefficients_turn_between(problem_, a, b, request_.targets, meter_) && halve(stretch)) {
      return true;
    }
    stretch.is_plain = true;
    return false;
  }

  void examine_roots(const Stretch& stretch) {
    Station& a = *stretch.a.station;
    Station& b = *stretch.b.station;
    std::optional<Passages> passages = passages_between(a, b, false);
    if (!passages) {
      a.probe_opposite();
      b.probe_opposite();
      passages = passages_between(a, b, false);
    }
    const bool has_zero_root = a.matrix().has_zero_root() || b.matrix().has_zero_root();
    const bool is_core = stretch.length() < branch_point_core;
    if (passages && (is_core || is_one_zero(stretch, *passages))) {
      Findings found = find_events(stretch, *passages);
      if (found.is_complete) return record(stretch, std::move(found.events), {});
    }
    const bool is_narrow = stretch.length() < survey_limits.narrow;
    const bool is_singular = is_core && (stretch.reverses() || stretch.turns() || has_zero_root);
    if (!is_narrow && !is_singular && halve(stretch)) return;

    passages = passages_between(a, b, true);
    Findings found = find_events(stretch, passages.value_or(Passages()));
    int rest = stretch.b.unstable() - stretch.a.unstable();
    for (const Event& event : found.events) rest -= event.gain;
    // A root that cannot be told from 0 is not counted, wherever it lies.
    const bool is_explained = found.is_complete && (rest == 0 || has_zero_root);
    if (!is_explained && !is_narrow && is_singular && halve(stretch)) return;
    record(stretch, std::move(found.events),
           is_explained ? CurveMark::Doubt::none : CurveMark::Doubt::unexplained);
  }

  // The roots jump there.
  void record_corner(const Stretch& stretch) {
    const int gain = stretch.b.unstable() - stretch.a.unstable();
    if (!stretch.turns()) {
      return record(stretch, {},
                    gain == 0 ? CurveMark::Doubt::none : CurveMark::Doubt::unexplained);
    }
    Event fold{locate_corner(stretch.a.point, stretch.b.point), {}, gain};
    fold.bifurcation.type = Type::fold;
    fold.bifurcation.doubt = "the curve has a corner here, at which a root jumps past 0";
    record(stretch, {std::move(fold)}, {});
  }

  // Whether the real roots fit the shape of the curve, with at most one place where any is 0. The
  // Jacobian's determinant changes its sign if either the orientation or the heading does.
  static bool is_one_zero(const Stretch& stretch, const Passages& passages) {
    const auto real = std::ranges::count_if(passages, &RootPassage::is_real);
    if (stretch.turns() && stretch.reverses()) return real == 0;
    return stretch.turns() || stretch.reverses() ? real == 1 : real <= 1;
  }

  Findings find_events(const Stretch& stretch, const Passages& passages) {
    Findings found;
    Passages real;
    for (const RootPassage& passage : passages) {
      if (passage.is_real()) {
        real.push_back(passage);
      } else {
        add_hopf_point(stretch, passage, found);
      }
    }
    add_singular_point(stretch, real, found);
    return found;
  }

  void add_hopf_point(const Stretch& stretch, const RootPassage& passage, Findings& found) {
    std::optional<RootAtPoint> at = locate_on_axis(problem_, {stretch.a.point, passage.start},
                                                   {stretch.b.point, passage.end}, meter_);
    if (!at) {
      found.is_complete = false;
      return;
    }
    HopfPoint hopf = to_hopf_point(problem_, at->point.state, at->root);
    Event event{std::move(at->point), {}, passage.gain};
    event.bifurcation.frequency = hopf.frequency;
    event.bifurcation.mode = std::move(hopf.mode);
    if (std::abs(passage.gain) > 2)
      event.bifurcation.direction.kind = HopfDirection::Kind::multiple;
    for (Event& other : found.events) {
      if (!is_same_point(other.point, event.point, survey_limits.same_point)) continue;
      if (std::abs(other.bifurcation.frequency / hopf.frequency - 1) <= survey_limits.same_point) {
        other.gain += event.gain;
        other.bifurcation.direction.kind = HopfDirection::Kind::multiple;
        return;
      }
      other.bifurcation.doubt = event.bifurcation.doubt =
          "it is a multiple Hopf point, as roots of another frequency pass the axis here too";
    }
    found.events.push_back(std::move(event));
  }

  void add_singular_point(const Stretch& stretch, const Passages& real, Findings& found) {
    const CurveArc arc(problem_, stretch.a.point, stretch.b.point);
    int gain = 0;
    int passing = 0;
    for (const RootPassage& passage : real) {
      gain += passage.gain;
      passing += std::abs(passage.gain);
    }
    const auto is_clear = [&](const RootPassage& passage) {
      return std::abs(passage.start.value) > stretch.a.station->matrix().zero_radius() &&
             std::abs(passage.end.value) > stretch.b.station->matrix().zero_radius();
    };
    const auto clear = std::ranges::find_if(real, is_clear);
    std::optional<CurvePoint> point;
    EquilibriumBifurcation bifurcation{Type::branch_point, 0, {}};
    if (stretch.reverses()) {
      point = locate_branch_point(arc);
    } else if (stretch.turns()) {
      point = locate_fold(arc);
      if (passing <= 1) bifurcation.type = Type::fold;
    } else if (clear != real.end()) {
      point = locate_branch_point(arc, *clear, meter_);
    } else {
      return;
    }
    if (point) {
      found.events.push_back({*std::move(point), std::move(bifurcation), gain});
    } else {
      found.is_complete = false;
    }
  }

  void record(const Stretch& stretch, std::vector<Event> events, CurveMark::Doubt doubt) {
    const CurvePoint& a = stretch.a.point;
    std::ranges::stable_sort(events, {}, [&](const Event& e) { return a.distance_to(e.point); });
    int count = stretch.a.unstable();
    int last = count;
    for (const Event& event : events) last += event.gain;
    const bool is_known = doubt == CurveMark::Doubt::none && last == stretch.b.unstable();
    marks_.push_back({a, count, is_known ? count : -1, doubt});
    for (Event& event : events) {
      const int before = std::exchange(count, count + event.gain);
      if (is_known && marks_.back().bifurcation) mark_middle(event.point, before);
      round_to_zero(event.point);
      marks_.push_back({std::move(event.point), is_known ? std::min(before, count) : -1,
                        is_known ? count : -1, doubt, std::move(event.bifurcation)});
    }
  }

  // A bifurcation does not count the roots on the axis, so two of them need a point in between.
  void mark_middle(const CurvePoint& next, int unstable) {
    const CurvePoint& previous = marks_.back().point;
    if (is_same_point(previous, next, survey_limits.same_point)) return;
    if (auto middle = CurveArc(problem_, previous, next).point(0.5)) {
      marks_.push_back({*std::move(middle), unstable, unstable});
    }
  }

  bool halve(const Stretch& stretch) {
    if (stretch.length() < survey_limits.shortest * stretch.a.point.own_size()) return false;
    const CurveArc arc(problem_, stretch.a.point, stretch.b.point);
    return std::ranges::any_of(dividing_shares,
                               [&](double share) { return divide(stretch, arc.point(share)); });
  }

  bool divide(const Stretch& stretch, std::optional<CurvePoint> point) {
    if (!point || stretch.depth >= survey_limits.deepest_split) return false;
    Site middle{*std::move(point)};
    examine({stretch.a, middle, stretch.depth + 1, stretch.is_plain});
    examine({middle, stretch.b, stretch.depth + 1, stretch.is_plain});
    return true;
  }

  const SteadyProblem& problem_;
  const SurveyRequest& request_;
  WorkMeter& meter_;
  double allowance_;
  double too_costly_ = HUGE_VAL;
  std::vector<CurveMark> marks_;
};

}  // namespace

std::vector<CurveMark> survey_curve(const SteadyProblem& problem,
                                    std::span<const CurvePoint> points,
                                    const SurveyRequest& request, WorkMeter& meter) {
  return CurveSurvey(problem, request, meter).run(points);
}

}  // namespace ddesem
