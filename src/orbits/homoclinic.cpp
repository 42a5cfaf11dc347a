#include "ddesem/detail/orbits/homoclinic.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/equilibrium/rightmost_roots.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/support/error.hpp"
#include "lingering.hpp"

namespace ddesem {
namespace {

// Gaps are those of `Lingering`, and changes of the parameter are shares of its unit.
struct HomoclinicSettings {
  // The latest stretch of a branch is that on which its period grew by this factor. The parameter
  // converges exponentially in the period, so it strays less on all the rest than on that stretch.
  double latest_growth = 1.25;
  // The branch has arrived if the parameter stayed within the first of its limit on that stretch,
  // and is on its way within the second.
  double arrived = 1e-4;
  double on_its_way = 2e-2;
  // It creeps if so many steps cover less than this length, as where the orbits are too sensitive
  // for longer ones. Then it has arrived within the third.
  std::size_t creeping_steps = 10;
  double creeping_length = 0.1;
  double arrived_creeping = 2e-3;
  // From a wider gap, an orbit with a rest put in is no guess for Newton's method.
  double widest_gap = 0.1;
  // Each longer orbit adds this share of the period. Its mesh is for a residual that is smaller by
  // the factor, down to the least, so that the change of the parameter shows both kinds of error.
  double added_rest = 0.5;
  double tightening = 10;
  double least_residual = 1e-10;
  int most_lengthenings = 8;
  // Each orbit gets up to so many meshes to come within this multiple of that residual, since it
  // takes several to close in on a kink. They have at most this multiple of its first intervals.
  int most_meshes = 4;
  double kept_residual = 30;
  int most_refinement = 2;
  // At a saddle the gap falls exponentially, and so by more than this with each longer orbit. Past
  // an equilibrium with a root at 0 it falls only like a power of the period.
  double closing = 0.6;
  double closed_gap = 1e-6;
  // The parameter is wanted to the first, in doubt above the second, and has no limit above the
  // third.
  double wanted_error = 1e-10;
  double doubtful_error = 1e-8;
  double largest_error = 1e-5;
  // An orbit is taken for a heteroclinic cycle if more than this share of its added time is spent
  // away from the saddle, or if it has less than this gap to another equilibrium.
  double time_elsewhere = 1e-2;
  double other_gap = 1e-3;
};
constexpr HomoclinicSettings homoclinic_settings;

// The orbit with the period of `guess`, on a mesh for this residual.
std::optional<Orbit> orbit_of_period(Corrector& corrector, int parameter, const Orbit& guess,
                                     double residual) {
  const Curve curve{parameter, {}};
  const Scales scales = measure_scales(corrector.model(), guess, varied_parameters(curve));
  Orbit longer = multiple(0, guess);
  longer.period = guess.period;
  std::optional<Landing> landing = corrector.land(curve, guess, longer, scales);
  const int most = homoclinic_settings.most_refinement * guess.profile.mesh.intervals;
  for (int round = 0; landing && round < homoclinic_settings.most_meshes; ++round) {
    auto [reached, mesh] = corrector.advise(landing->orbit, scales, residual);
    if (round > 0 && reached < homoclinic_settings.kept_residual * residual) break;
    if (mesh.intervals > most) mesh = mesh.similar(most, mesh.degree);
    landing = corrector.land(curve, on_mesh(landing->orbit, mesh), longer, scales);
  }
  return landing ? std::optional(std::move(landing->orbit)) : std::nullopt;
}

// Whether the longer of two orbits has come to rest at one equilibrium, and differs in nothing
// else. Only a rest that outlasts the delays brings the whole history to the equilibrium.
bool rests_at_one_equilibrium(const Lingering& shorter, const Lingering& at, double period,
                              double added_time) {
  return at.gap < homoclinic_settings.closed_gap && period - at.time_away > 2 * at.longest_delay &&
         std::abs(at.time_away - shorter.time_away) <
             homoclinic_settings.time_elsewhere * added_time;
}

bool passes_two_equilibria(std::span<const Lingering> lingerings) {
  return lingerings.size() > 1 && lingerings[1].gap < homoclinic_settings.other_gap;
}

std::optional<Homoclinic> limit_of_long_orbits(Corrector& corrector, int parameter, double unit,
                                               Orbit orbit) {
  const Model& model = corrector.model();
  std::vector<Lingering> lingerings = find_lingerings(model, orbit);
  if (lingerings.empty() || !(lingerings[0].gap < homoclinic_settings.widest_gap)) return {};
  if (passes_two_equilibria(lingerings)) return {};
  const int loops = count_symmetric_loops(model, orbit, lingerings[0]);
  std::optional<Homoclinic> best;
  double residual = branch_tolerance;
  for (int round = 0; round < homoclinic_settings.most_lengthenings; ++round) {
    const int parts = round == 0 ? loops : 1;
    const double rest = homoclinic_settings.added_rest * orbit.period / parts;
    residual =
        std::max(residual / homoclinic_settings.tightening, homoclinic_settings.least_residual);
    std::optional<Orbit> longer = orbit_of_period(
        corrector, parameter, with_rest(orbit, lingerings[0].closest, parts, rest), residual);
    if (!longer) break;
    std::vector<Lingering> next = find_lingerings(model, *longer);
    if (passes_two_equilibria(next)) return {};
    if (next.empty() || !(next[0].gap < std::max(homoclinic_settings.closing * lingerings[0].gap,
                                                 homoclinic_settings.closed_gap))) {
      break;
    }
    const double error = std::abs(longer->parameters[parameter] - orbit.parameters[parameter]);
    if (round > 0 && rests_at_one_equilibrium(lingerings[0], next[0], longer->period, rest)) {
      // An error that no longer falls is that of the mesh or of rounding.
      const bool has_stalled = best && error > best->error;
      best = {*longer, next[0].equilibrium, error, loops};
      if (has_stalled || error < homoclinic_settings.wanted_error * unit) break;
    }
    orbit = *std::move(longer);
    lingerings = std::move(next);
  }
  return best && best->error < homoclinic_settings.largest_error * unit ? best : std::nullopt;
}

// The unstable roots, and the stable one or pair that comes next.
RightmostRoots roots_of_saddle(const Model& model, const Homoclinic& homoclinic) {
  const SteadyProblem problem(model, homoclinic.orbit.parameters, SteadyProblem::no_parameter);
  std::vector<double> state = homoclinic.saddle;
  state.push_back(0);
  const RightmostRoots counted = RootFinder(problem, 0).at(state);
  return counted.unstable > 0 ? RootFinder(problem, counted.unstable + 1).at(state) : counted;
}

std::optional<Homoclinic> locate_in_model(Corrector& corrector, int parameter, double unit,
                                          const Orbit& orbit) {
  std::optional<Homoclinic> found;
  try {
    found = limit_of_long_orbits(corrector, parameter, unit, orbit);
  } catch (const NumericalError&) {
    return std::nullopt;  // The model has no value on a longer orbit, so there is none.
  }
  if (!found) return found;
  const RightmostRoots roots = roots_of_saddle(corrector.model(), *found);
  if (roots.unstable == 0) return std::nullopt;
  const auto leading =
      std::ranges::min_element(roots.roots, {}, [](Complex z) { return std::abs(z.real()); });
  found->may_wind =
      roots.unstable < 0 || std::ssize(roots.roots) <= roots.unstable || leading->imag() != 0;
  if (found->error > homoclinic_settings.doubtful_error * unit) {
    found->doubt = "its parameter is known only to about " + to_text(found->error, 1);
  } else if (roots.unstable < 0) {
    found->doubt = "the unstable roots of its saddle could not be counted";
  }
  found->error = std::max(found->error, homoclinic_settings.wanted_error * unit);
  return found;
}

void convert_homoclinic(const PlainVariables& plain, Homoclinic& homoclinic) {
  const int size = plain.model->size();
  Orbit rest = homoclinic.orbit;
  rest.profile =
      interpolate(rest.profile.mesh, size, [&](int k, double) { return homoclinic.saddle[k]; });
  rest = plain.convert(rest);
  for (int k = 0; k < size; ++k) homoclinic.saddle[k] = rest.profile.component(k)[0];
  homoclinic.orbit = plain.convert(homoclinic.orbit);
}

std::string homoclinic_text(const Signature& names, int parameter, const Homoclinic& homoclinic) {
  const double value = homoclinic.orbit.parameters[parameter];
  std::string text = "a homoclinic orbit at " + names.parameters[parameter] + " = " +
                     to_text(std::abs(value) < homoclinic.error ? 0 : value, 11) +
                     " (error about " + to_text(homoclinic.error, 1) + "), with the saddle " +
                     describe_state(names, homoclinic.saddle);
  if (homoclinic.loops == 1) return text;
  return text + ", as one of " + std::to_string(homoclinic.loops) + " symmetric loops";
}

// The least and greatest value of the parameter on the latest stretch, if there is one, and where
// the last tangent takes it over as long a stretch again.
std::optional<std::pair<double, double>> latest_values(std::span<const BranchPoint> points,
                                                       int parameter) {
  const BranchPoint& last = points.back();
  const double period = last.orbit.period;
  if (!(last.tangent.period > 0)) return std::nullopt;
  const double ahead = (homoclinic_settings.latest_growth - 1) * period / last.tangent.period;
  double low = last.orbit.parameters[parameter] + ahead * last.tangent.parameters[parameter];
  double high = low;
  for (std::size_t age = 0; age < points.size(); ++age) {
    const Orbit& orbit = points[points.size() - 1 - age].orbit;
    if (orbit.period > period) break;
    const bool is_earlier = homoclinic_settings.latest_growth * orbit.period <= period;
    // One point alone may be a fold.
    if (!is_earlier || age == 1) {
      low = std::min(low, orbit.parameters[parameter]);
      high = std::max(high, orbit.parameters[parameter]);
    }
    if (is_earlier) return {{low, high}};
  }
  return std::nullopt;
}

bool is_creeping(std::span<const BranchPoint> points) {
  const std::size_t steps = homoclinic_settings.creeping_steps;
  return points.size() > steps && points.back().arclength - points.last(steps + 1)[0].arclength <
                                      homoclinic_settings.creeping_length;
}

}  // namespace

std::optional<Homoclinic> locate_homoclinic(Corrector& corrector, int parameter, double unit,
                                            const Orbit& orbit) {
  const PlainVariables* plain = corrector.observer().plain;
  std::optional<Homoclinic> found = locate_in_model(corrector, parameter, unit, orbit);
  if (plain != nullptr && found) {
    convert_homoclinic(*plain, *found);
  } else if (plain != nullptr) {
    Corrector plain_corrector(*plain->model, corrector.observer());
    found = locate_in_model(plain_corrector, parameter, unit, plain->convert(orbit));
  }
  const Model& model = plain != nullptr ? *plain->model : corrector.model();
  if (found) found->text = homoclinic_text(model.signature(), parameter, *found);
  return found;
}

Bifurcation bifurcation_at(const Homoclinic& homoclinic, double arclength) {
  Bifurcation end =
      bifurcation_at(BifurcationType::homoclinic, make_branch_point(homoclinic.orbit, {}));
  end.arclength = arclength;
  end.doubt = homoclinic.doubt;
  end.saddle = homoclinic.saddle;
  return end;
}

HomoclinicWatch::HomoclinicWatch(Corrector& corrector, const Curve& curve)
    : corrector_(&corrector),
      parameter_(curve.parameter),
      is_constrained_(!curve.closure.free.empty()),
      span_(curve.span ? curve.span->second - curve.span->first : HUGE_VAL) {}

// A user who looks at a narrow span sees more of the branch.
std::optional<HomoclinicWatch::Approach> HomoclinicWatch::arrival(
    std::span<const BranchPoint> points, double unit) {
  const double share =
      is_creeping(points) ? homoclinic_settings.arrived_creeping : homoclinic_settings.arrived;
  return approach(points, unit, share * std::min(1.0, span_ / unit));
}

std::optional<HomoclinicWatch::Approach> HomoclinicWatch::destination(
    std::span<const BranchPoint> points, double unit) {
  if (points.back().orbit.period != tried_period_) tried_period_ = 0;
  return approach(points, unit, homoclinic_settings.on_its_way);
}

std::optional<HomoclinicWatch::Approach> HomoclinicWatch::approach(
    std::span<const BranchPoint> points, double unit, double share) {
  const auto values = is_constrained_ ? std::nullopt : latest_values(points, parameter_);
  if (!values || values->second - values->first > share * unit) return std::nullopt;
  const auto reach = [&] {
    const double limit = located_->orbit.parameters[parameter_];
    return std::max(values->second - limit, limit - values->first) + located_->error;
  };
  const auto is_near = [&] { return located_ && reach() <= share * unit + 2 * located_->error; };
  // After a failure the branch has to get on before another attempt, which bounds their number.
  const Orbit& last = points.back().orbit;
  if (!is_near() && last.period >= homoclinic_settings.latest_growth * tried_period_) {
    tried_period_ = last.period;
    located_ = locate_homoclinic(*corrector_, parameter_, unit, last);
  }
  if (!is_near()) return std::nullopt;
  const double limit = located_->orbit.parameters[parameter_];
  return Approach{&*located_, limit - reach(), limit + reach()};
}

}  // namespace ddesem
