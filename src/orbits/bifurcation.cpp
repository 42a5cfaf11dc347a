#include "ddesem/detail/orbits/bifurcation.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "bifurcation_search.hpp"
#include "ddesem/detail/equilibrium/hopf.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

int BranchStability::unstable_at(double arclength) const {
  const auto is_clear_to = [&](double other) {
    return std::ranges::none_of(points, [&](const BifurcationPoint& point) {
      return (point.arclength - arclength) * (point.arclength - other) <= 0;
    });
  };
  const auto after = counts.lower_bound(arclength);
  std::vector<int> seen;
  if (after != counts.end() && is_clear_to(after->first)) seen.push_back(after->second);
  if (after != counts.begin() && is_clear_to(std::prev(after)->first)) {
    seen.push_back(std::prev(after)->second);
  }
  if (std::ranges::count(seen, many_unstable) > 0 && std::ranges::all_of(seen, shows_instability)) {
    return many_unstable;
  }
  return !seen.empty() && seen.front() == seen.back() ? seen.front() : -1;
}

Bifurcation bifurcation_at(const BifurcationPoint& point) {
  Bifurcation bifurcation = bifurcation_at(point.type, make_branch_point(point.orbit, {}));
  bifurcation.arclength = point.arclength;
  bifurcation.multiplier = point.mode.multiplier;
  bifurcation.mode_re = point.mode.real;
  bifurcation.mode_im = point.mode.imaginary;
  bifurcation.doubt = point.doubt;
  return bifurcation;
}

Bifurcation hopf_at_end(const Model& model, int parameter, const BranchPoint& end) {
  return hopf_at_end({}, model, parameter, end);
}

Bifurcation hopf_at_end(const TraceObserver& observer, const Model& model, int parameter,
                        const BranchPoint& end) {
  // Far more than the error of the tracer's extrapolation.
  constexpr double same_point = 1e-4;
  const std::vector<double>& parameters = end.orbit.parameters;
  try {
    const HopfSearch search =
        find_hopf(observer, model, {parameters, parameter, end.min, parameters[parameter], {}});
    Bifurcation hopf = bifurcation_at(search.seen[search.chosen]);
    Orbit beside = end.orbit;
    add_multiple(beside, 1, end.tangent);
    const double unit = measure_scales(model, beside, std::array{parameter}).extra.back();
    hopf.arclength = end.arclength;
    if (std::abs(hopf.period / end.orbit.period - 1) < same_point &&
        std::abs(hopf.parameters[parameter] - parameters[parameter]) < same_point * unit) {
      return hopf;
    }
  } catch (const NumericalError&) {
    // The extrapolation stands.
  }
  Bifurcation hopf = extrapolated_hopf(end);
  hopf.doubt =
      "it is extrapolated from the last orbits; the characteristic equation has none so close";
  return hopf;
}

Bifurcation extrapolated_hopf(const BranchPoint& end) {
  Bifurcation hopf = bifurcation_at(BifurcationType::hopf, end);
  hopf.mode_re = end.tangent.profile;
  hopf.mode_im = resample(Series<double>(hopf.mode_re), hopf.mode_re.mesh, -0.25);
  return hopf;
}

BranchStability analyse_stability(Corrector& corrector, const Curve& curve, const Branch& branch,
                                  const std::function<void()>& poll) {
  try {
    if (branch.points.size() > 1) return search_bifurcations(corrector, curve, branch, poll);
    const int unstable = deciding_multipliers(corrector.model(), branch.points[0].orbit).unstable();
    return {{unstable}, {}, {}, {{0, unstable}}};
  } catch (const NumericalError& error) {
    return {std::vector<int>(branch.points.size(), -1),
            {},
            {std::string("its stability is unknown: ") + error.what()}};
  }
}

}  // namespace ddesem
