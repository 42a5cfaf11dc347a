#include "ddesem/detail/study/formulation.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "ddesem/detail/model/logarithmic_model.hpp"
#include "ddesem/detail/polynomial/series.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

// The share of its peak at which a variable starts if its history is 0.
constexpr double vanishing_start = 1e-8;

// y times the change of u is the change of y.
void multiply_by_variables(Profile& change, const Profile& y, const std::vector<double>& peaks,
                           bool divide) {
  for (int k = 0; k < change.components; ++k) {
    const std::span<double> values = change.component(k);
    for (std::size_t i = 0; peaks[k] != 0 && i < values.size(); ++i) {
      values[i] = divide ? values[i] / y.component(k)[i] : values[i] * y.component(k)[i];
    }
  }
}

// Unlike `resample`, it keeps a last value that differs from the first.
Profile sampled_on(const Profile& profile, const Mesh& mesh) {
  Profile result = resample(Series<double>(profile), mesh);
  for (int k = 0; k < profile.components; ++k) {
    result.component(k).back() = profile.component(k).back();
  }
  return result;
}

// weight * y(time) = value, with a value on the side of the peak.
bool fixes_one_value(const Constraint& constraint, double peak) {
  return constraint.points.size() == 1 && constraint.period == 0 && constraint.parameters.empty() &&
         constraint.value / constraint.points[0].weight / peak > 0;
}

// Replaces the number at `at`, if there is one, and returns the position after it.
std::size_t exponentiate_number(std::string& text, std::size_t at, double peak) {
  constexpr int digits = 4;  // An error of 1e-6 in a logarithm of 100 leaves no more.
  char* end = nullptr;
  const double logarithm = std::strtod(text.c_str() + at, &end);
  const auto length = static_cast<std::size_t>(end - (text.c_str() + at));
  if (length == 0) return at;
  const std::string value = to_text(peak * std::exp(logarithm), digits);
  text.replace(at, length, value);
  return at + value.size();
}

}  // namespace

std::shared_ptr<const Model> reformulated(std::shared_ptr<const Model> model,
                                          const Formulation& formulation) {
  if (!formulation.sums.empty()) model = with_held_sums(std::move(model), formulation.sums);
  if (!formulation.peaks.empty()) model = with_logarithms(std::move(model), formulation.peaks);
  return model;
}

bool allows_logarithm(const Study& study, int component, double peak) {
  // Without free parameters a constraint only fixes the phase, which is left to the cases.
  if (study.solver.free.empty()) return true;
  // The integral phase condition picks another instant in logarithms, which a point value would
  // see.
  const bool has_integral_phase = study.constraints.size() == study.solver.free.size();
  return std::ranges::all_of(study.constraints, [&](const Constraint& constraint) {
    if (has_integral_phase) return constraint.points.empty();
    return std::ranges::count(constraint.points, component, &Constraint::Point::component) == 0 ||
           fixes_one_value(constraint, peak);
  });
}

Study reformulated(const Study& study, const Formulation& formulation) {
  Study result = study;
  result.model = reformulated(study.model, formulation);
  const std::vector<double>& peaks = formulation.peaks;
  if (peaks.empty()) return result;
  StartOptions& start = result.start;
  for (std::size_t k = 0; k < start.equilibrium.size(); ++k) {
    if (peaks[k] == 0) continue;
    const double share = start.equilibrium[k] / peaks[k];
    start.equilibrium[k] = std::log(share > 0 ? share : 0.1);
  }
  if (start.history) start.history = in_logarithms(start.history, peaks);
  start.orbit = in_logarithms(std::move(start.orbit), peaks);
  for (Constraint& constraint : result.constraints) {
    const double peak = constraint.points.empty() ? 0 : peaks[constraint.points[0].component];
    if (peak == 0 || !fixes_one_value(constraint, peak)) continue;
    // The weight keeps the direction in which the variable passes the value.
    Quad& weight = constraint.points[0].weight;
    const Quad logarithm = math::log(constraint.value / weight / peak);
    weight = peak > 0 ? 1 : -1;
    constraint.value = weight * logarithm;
  }
  return result;
}

InitialHistory in_logarithms(InitialHistory history, const std::vector<double>& peaks) {
  return [history = std::move(history), peaks](int k, double t) {
    const double value = history(k, t);
    if (peaks[k] == 0) return value;
    return std::log(value / peaks[k] <= 0 ? vanishing_start : value / peaks[k]);
  };
}

Orbit in_logarithms(Orbit orbit, const std::vector<double>& peaks) {
  for (int k = 0; k < orbit.profile.components; ++k) {
    if (peaks[k] == 0) continue;
    const std::span<double> values = orbit.profile.component(k);
    // Values of the wrong sign are the errors of a guess, and say that nothing smaller is known.
    double noise = 0;
    double least = 1;
    for (double& value : values) {
      value /= peaks[k];
      noise = std::max(noise, -value);
      if (value > 0) least = std::min(least, value);
    }
    for (double& value : values) value = std::log(std::max({value, noise, least}));
  }
  return orbit;
}

BranchPoint in_logarithms(BranchPoint point, const std::vector<double>& peaks) {
  multiply_by_variables(point.tangent.profile, point.orbit.profile, peaks, true);
  point.orbit = in_logarithms(std::move(point.orbit), peaks);
  for (std::size_t k = 0; k < point.min.size(); ++k) {
    if (peaks[k] == 0) continue;
    if (peaks[k] < 0) std::swap(point.min[k], point.max[k]);
    point.min[k] = std::log(point.min[k] / peaks[k]);
    point.max[k] = std::log(point.max[k] / peaks[k]);
  }
  return point;
}

template <class Real>
BasicOrbit<Real> in_user_variables(BasicOrbit<Real> orbit, const std::vector<double>& peaks) {
  for (int k = 0; k < orbit.profile.components; ++k) {
    if (peaks[k] == 0) continue;
    for (Real& value : orbit.profile.component(k)) value = peaks[k] * math::exp(value);
  }
  return orbit;
}

template Orbit in_user_variables(Orbit, const std::vector<double>&);
template BasicOrbit<Quad> in_user_variables(BasicOrbit<Quad>, const std::vector<double>&);

BranchPoint in_user_variables(BranchPoint point, const std::vector<double>& peaks) {
  point.orbit = in_user_variables(std::move(point.orbit), peaks);
  multiply_by_variables(point.tangent.profile, point.orbit.profile, peaks, false);
  leave_logarithms(point.min, point.max, peaks);
  return point;
}

PlainVariables plain_variables(std::shared_ptr<const Model> model, Formulation formulation) {
  const auto convert = [peaks = std::exchange(formulation.peaks, {})](const Orbit& orbit) {
    const Mesh mesh = resolving_mesh(orbit.profile, peaks, orbit.profile.mesh.degree);
    return in_user_variables(on_mesh(orbit, mesh), peaks);
  };
  return {reformulated(std::move(model), formulation), convert};
}

Bifurcation in_user_variables(Bifurcation bifurcation, const std::vector<double>& peaks) {
  if (bifurcation.type == BifurcationType::homoclinic)
    return bifurcation;  // It is in them already.
  leave_logarithms(bifurcation.min, bifurcation.max, peaks);
  Orbit& orbit = bifurcation.orbit;
  if (orbit.profile.values.empty()) return bifurcation;
  const Mesh mesh = resolving_mesh(orbit.profile, peaks, orbit.profile.mesh.degree);
  for (Profile* mode : {&bifurcation.mode_re, &bifurcation.mode_im}) {
    if (mode->values.empty()) continue;
    Mesh own = mesh;
    own.degree = mode->mesh.degree;
    *mode = sampled_on(*mode, own);
    multiply_by_variables(*mode, in_user_variables(on_mesh(orbit, own), peaks).profile, peaks,
                          false);
  }
  orbit = in_user_variables(on_mesh(orbit, mesh), peaks);
  return bifurcation;
}

std::string in_user_variables(std::string text, const Signature& names,
                              const std::vector<double>& peaks) {
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    for (const std::string_view link : {" = ", " between "}) {
      const std::string quoted = logarithm_name(names.variables[k]).append(link);
      const std::string plain = names.variables[k] + std::string(link);
      for (std::size_t at = 0; peaks[k] != 0 && (at = text.find(quoted, at)) != text.npos;) {
        text.replace(at, quoted.size(), plain);
        at = exponentiate_number(text, at + plain.size(), peaks[k]);
        const std::string_view second = " and ";
        if (link != " = " && std::string_view(text).substr(at).starts_with(second)) {
          at = exponentiate_number(text, at + second.size(), peaks[k]);
        }
      }
    }
  }
  return text;
}

void leave_logarithms(std::vector<double>& min, std::vector<double>& max,
                      const std::vector<double>& peaks) {
  for (std::size_t k = 0; k < min.size(); ++k) {
    if (peaks[k] == 0) continue;
    min[k] = peaks[k] * std::exp(min[k]);
    max[k] = peaks[k] * std::exp(max[k]);
    if (peaks[k] < 0) std::swap(min[k], max[k]);
  }
}

Mesh resolving_mesh(const Profile& logarithms, const std::vector<double>& peaks, int degree) {
  // Degree m interpolates exp(u) to 1e-8 (m = 8) or to rounding (m >= 16) if u changes by m / 4.
  // Beyond 4, the rounding errors of an interval's largest value would show in its smallest.
  const double widest_change = std::min(degree / 4.0, 4.0);
  const Mesh& mesh = logarithms.mesh;
  const std::size_t m = mesh.degree;
  std::vector<double> breakpoints;
  for (int j = 0; j < mesh.intervals; ++j) {
    double change = 0;
    for (int k = 0; k < logarithms.components; ++k) {
      if (peaks[k] == 0) continue;
      const auto [low, high] = std::ranges::minmax(logarithms.component(k).subspan(j * m, m + 1));
      change = std::max(change, high - low);
    }
    const double pieces = std::max(1.0, std::ceil(change / widest_change));
    for (int i = 0; i < pieces; ++i) {
      breakpoints.push_back(mesh.breakpoint(j) + mesh.width(j) * i / pieces);
    }
  }
  breakpoints.push_back(1);
  return Mesh::with_breakpoints(std::move(breakpoints), degree);
}

std::string logarithm_list(const Signature& names, const std::vector<double>& peaks) {
  constexpr std::size_t most_named = 6;
  std::vector<std::string> listed;
  for (std::size_t k = 0; k < peaks.size(); ++k) {
    if (peaks[k] != 0) listed.push_back(names.variables[k]);
  }
  if (listed.size() == 1) return listed[0];
  const std::size_t named = std::min(listed.size(), most_named) - 1;
  const std::string last =
      listed.size() > most_named ? counted(listed.size() - named, "other") : listed.back();
  listed.resize(named);
  return join(listed) + " and " + last;
}

}  // namespace ddesem
