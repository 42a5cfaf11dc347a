#include "ddesem/detail/study/precision_limits.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "ddesem/detail/model/logarithmic_model.hpp"
#include "ddesem/detail/study/troughs.hpp"

namespace ddesem {
namespace {

bool is_spoilt(const Model& model, const Orbit& orbit) {
  if (orbit.profile.values.empty()) return false;
  const std::optional<LevelTrough> trough = level_trough(model, orbit);
  return trough && trough->spoils(model, orbit);
}

std::string underflow(const Signature& names, const std::vector<double>& peaks,
                      const BranchPoint& point) {
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    if (peaks[k] == 0 || std::abs(peaks[k]) * std::exp(point.min[k]) > 1e3 * smallest_variable)
      continue;
    return names.variables[k] +
           " falls below the range of double precision; rewrite the equations for its logarithm";
  }
  return {};
}

// The cause and the remedy, if precision may be what ends a branch at this point.
std::string limit_at(const Study& traced, const Signature& names, const Family& family,
                     const BranchPoint& point) {
  const std::optional<LevelTrough> trough = level_trough(*traced.model, point.orbit);
  return trough && trough->is_precarious() ? trough->advice(names)
                                           : underflow(names, family.formulation.peaks, point);
}

// Drops the spoilt points at the ends of a branch, but for those that a case starts from.
void trim_branch(const Model& model, Family& family, int index) {
  std::vector<BranchPoint>& points = family.branches[index].points;
  double first = 0;
  double last = 0;
  for (const Crossing& crossing : family.crossings) {
    if (!crossing.met || crossing.branch_index != index) continue;
    first = std::min(first, crossing.arclength);
    last = std::max(last, crossing.arclength);
  }
  while (points.size() > 1 && points.end()[-2].arclength >= last &&
         is_spoilt(model, points.back().orbit)) {
    points.pop_back();
  }
  while (points.size() > 1 && points[1].arclength <= first &&
         is_spoilt(model, points.front().orbit)) {
    points.erase(points.begin());
  }
}

// Gives the reason for the values that lie beyond `end`, as seen from the branch's other end.
// Returns whether there are any.
bool explain_values_beyond(const Study& study, const Orbit& end, const Orbit& other,
                           const std::string& reason, Family& family) {
  const Axis* axis = continued_axis(study);
  bool is_any = false;
  explain_absences(family, reason, [&](int value) {
    const auto offset = [&](const Orbit& orbit) {
      return static_cast<double>(axis->values[value]) - orbit.parameters[axis->parameter];
    };
    const bool is_beyond = axis == nullptr || offset(end) * (offset(other) - offset(end)) >= 0;
    is_any = is_any || is_beyond;
    return is_beyond;
  });
  return is_any;
}

void mark_branch(const Study& traced, const Signature& names, Family& family, int index) {
  const Model& model = *traced.model;
  Branch& branch = family.branches[index];
  if (branch.points.empty()) return;
  const std::array limits{limit_at(traced, names, family, branch.points.front()),
                          limit_at(traced, names, family, branch.points.back())};
  if (limits[0].empty() && limits[1].empty()) return;
  const std::size_t count = branch.points.size();
  trim_branch(model, family, index);
  for (BranchPoint& point : branch.points) {
    if (point.unstable >= 0 && is_spoilt(model, point.orbit)) point.unstable = -1;
  }
  std::erase_if(branch.bifurcations, [&](const Bifurcation& bifurcation) {
    return is_spoilt(model, bifurcation.orbit);
  });
  const std::array ends{&branch.points.front().orbit, &branch.points.back().orbit};
  for (const int side : {0, 1}) {
    if (limits[side].empty() || !traced.start.parameter) continue;
    const bool leaves_values =
        explain_values_beyond(traced, *ends[side], *ends[1 - side], limits[side], family);
    if (branch.ending.empty() || (!leaves_values && branch.points.size() == count)) continue;
    const int parameter = *traced.start.parameter;
    branch.ending = "ends at " + names.parameters[parameter] + " = " +
                    to_text(ends[side]->parameters[parameter], 10) + " and period " +
                    to_text(ends[side]->period, 8) + ", beyond which " + limits[side];
  }
}

}  // namespace

void mark_precision_limits(const Study& traced, const Signature& user_names, Family& family) {
  for (int index = 0; index < family.branches.size(); ++index) {
    mark_branch(traced, user_names, family, index);
  }
}

void explain_absences(Family& family, const std::string& reason,
                      const std::function<bool(int value)>& applies) {
  for (const Crossing& crossing : family.crossings) {
    if (crossing.met || !applies(crossing.value)) continue;
    auto at = std::ranges::lower_bound(family.absences, crossing.value, {}, &Absence::value);
    if (at == family.absences.end() || at->value != crossing.value) {
      at = family.absences.insert(at, {crossing.value, {}});
    }
    at->reason = reason;
  }
}

}  // namespace ddesem
