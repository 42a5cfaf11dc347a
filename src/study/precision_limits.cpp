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

// A variable whose peak vanishes too is no matter of precision: it dies out.
std::string underflow(const Signature& names, const std::vector<double>& peaks,
                      const BranchPoint& point) {
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    const bool is_tiny = std::abs(peaks[k]) * std::exp(point.min[k]) < 1e3 * smallest_variable;
    if (peaks[k] == 0 || !is_tiny || point.max[k] < std::log(deep_trough)) continue;
    return names.variables[k] +
           " falls below the range of double precision; rewrite the equations for its logarithm";
  }
  return {};
}

// The cause and the remedy, if precision may be what ends a branch at this point.
std::string limit_at(const Study& traced, const Signature& names, const std::vector<double>& peaks,
                     const BranchPoint& point) {
  const std::optional<LevelTrough> trough = level_trough(*traced.model, point.orbit);
  return trough && trough->is_precarious() ? trough->advice(names) : underflow(names, peaks, point);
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

// The unmet values that lie beyond `end`, as seen from the branch's other end.
std::vector<int> values_beyond(const Study& study, const Family& family, const Orbit& end,
                               const Orbit& other) {
  std::vector<int> values = unmet_values(family);
  const Axis* axis = continued_axis(study);
  if (axis == nullptr) return values;
  const double last = end.parameters[axis->parameter];
  const double heading = last - other.parameters[axis->parameter];
  std::erase_if(values, [&](int value) {
    return (static_cast<double>(axis->values[value]) - last) * heading < 0;
  });
  return values;
}

void drop_spoilt_parts(const Model& model, Family& family, int index) {
  trim_branch(model, family, index);
  Branch& branch = family.branches[index];
  for (BranchPoint& point : branch.points) {
    if (point.unstable != -1 && is_spoilt(model, point.orbit)) point.unstable = -1;
  }
  std::erase_if(branch.bifurcations, [&](const Bifurcation& bifurcation) {
    // A homoclinic orbit has its own estimate of the error, and is not in the traced variables.
    return bifurcation.type != BifurcationType::homoclinic && is_spoilt(model, bifurcation.orbit);
  });
}

}  // namespace

std::vector<int> mark_precision_limits(const Study& traced, const Signature& user_names,
                                       const std::vector<double>& peaks, Family& family) {
  std::vector<int> lost;
  for (int index = 0; index < family.branches.size(); ++index) {
    Branch& branch = family.branches[index];
    const std::size_t count = branch.points.size();
    if (count == 0) continue;
    const std::array limits{limit_at(traced, user_names, peaks, branch.points.front()),
                            limit_at(traced, user_names, peaks, branch.points.back())};
    if (limits[0].empty() && limits[1].empty()) continue;
    drop_spoilt_parts(*traced.model, family, index);
    const std::array ends{&branch.points.front().orbit, &branch.points.back().orbit};
    for (const int side : {0, 1}) {
      if (limits[side].empty() || !traced.start.parameter) continue;
      const std::vector<int> beyond = values_beyond(traced, family, *ends[side], *ends[1 - side]);
      explain_absences(family, beyond, limits[side]);
      lost.insert(lost.end(), beyond.begin(), beyond.end());
      const bool is_stopped =
          !beyond.empty() || branch.points.size() < count ||
          !underflow(user_names, peaks, side == 0 ? branch.points.front() : branch.points.back())
               .empty();
      if (branch.ending.empty() || !is_stopped) continue;
      branch.ending = ending_at(traced, *ends[side]) + ", beyond which " + limits[side];
    }
  }
  return lost;
}

std::string ending_at(const Study& study, const Orbit& orbit) {
  const int parameter = *study.start.parameter;
  return "ends at " + study.model->signature().parameters[parameter] + " = " +
         to_text(orbit.parameters[parameter], 10) + " and period " + to_text(orbit.period, 8);
}

std::vector<int> unmet_values(const Family& family) {
  std::vector<int> values;
  for (const Crossing& crossing : family.crossings) {
    if (!crossing.met) values.push_back(crossing.value);
  }
  return values;
}

void explain_absences(Family& family, const std::vector<int>& values, const std::string& reason) {
  for (const int value : values) {
    auto at = std::ranges::lower_bound(family.absences, value, {}, &Absence::value);
    if (at == family.absences.end() || at->value != value) {
      at = family.absences.insert(at, {value, {}});
    }
    at->reason = reason;
  }
}

}  // namespace ddesem
