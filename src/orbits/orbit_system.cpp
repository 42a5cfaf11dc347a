#include "ddesem/detail/orbits/orbit_system.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"
#include "moving_mesh.hpp"

namespace ddesem {
namespace {

using engine::Coordinates;
using engine::Node;

// A mesh is kept while its residual is within this multiple of the tolerance, and a new one would
// not save more than this share of its intervals. Each change of mesh costs a correction.
constexpr double kept_residual = 30;
constexpr double worthwhile_saving = 0.25;
constexpr int most_remeshings = 3;
// From a residual below this multiple, the advised mesh can be trusted without another look.
constexpr double predictable_residual = 300;
// Far below the errors of the mesh, and below any motion of the parameter that counts as one.
constexpr double step_accuracy = 1e-9;
// An orbit that a better mesh moves further than this was an artefact of the old one.
constexpr double largest_mesh_error = 0.04;
// One that it moves by more than this, and by more than its residual, needs a smaller tolerance.
constexpr double sensitive_error = 1e-3;
constexpr double tightening = 10;
constexpr double least_tolerance = 1e-11;  // Rounding errors of the slopes are not far below.
constexpr double refinement = 100;         // Of the tolerance, where no step succeeds
// No interval of a moving mesh changes by more than this share of its width in a step.
constexpr double largest_stretch = 0.5;
// However narrow the span, a step may change the parameter by this share of itself.
constexpr double small_change = 0.02;
// If such a step changes the orbit by more than the first, it may be longer by the second.
constexpr double visible_motion = 0.02;
constexpr double few_steps = 4;
// A component with less motion than this share of its scale counts as constant.
constexpr double constant_component = 1e-3;
// Where extinctions are passed, a scale falls to no less than this share of what it has been.
constexpr double vanishing_share = 1.0 / 32;

std::vector<double> all_breakpoints(const Mesh& mesh) {
  std::vector<double> breakpoints(mesh.intervals + 1);
  for (int j = 0; j <= mesh.intervals; ++j) breakpoints[j] = mesh.breakpoint(j);
  return breakpoints;
}

}  // namespace

OrbitSystem::OrbitSystem(Corrector& corrector, Curve curve, std::vector<Boundary> boundaries,
                         const BranchPoint& first)
    : corrector_(corrector),
      curve_(std::move(curve)),
      boundaries_(std::move(boundaries)),
      varied_(varied_parameters(curve_)),
      degree_(first.orbit.profile.mesh.degree),
      mesh_(first.orbit.profile.mesh),
      is_at_singular_start_(first.is_singular) {
  // At a Hopf point only the tangent has an amplitude.
  Orbit ahead = first.orbit;
  add_multiple(ahead, first.is_singular ? 1 : 0, first.tangent);
  scales_ = curve_scales(corrector.model(), curve_, ahead, first.tangent);
}

std::span<const double> OrbitSystem::breakpoints_of(const Coordinates& x) const {
  const Model& model = corrector_.model();
  const std::size_t others = model.size() + 3 + model.signature().parameters.size();
  return std::span(x).first((x.size() - others) / (model.size() * degree_ + 1) + 1);
}

Mesh OrbitSystem::mesh_of(const Coordinates& state) const {
  const std::span<const double> t = breakpoints_of(state);
  return {static_cast<int>(t.size()) - 1, degree_, {t.begin(), t.end()}};
}

Orbit OrbitSystem::unpack(const Coordinates& x, const Mesh& mesh) const {
  Orbit orbit{Profile(mesh, corrector_.model().size()), 0, {}};
  const double* values = x.data() + mesh.intervals + 1;
  const double* period = values + orbit.profile.values.size();
  orbit.profile.values.assign(values, period);
  orbit.period = *period;
  orbit.parameters.assign(period + 1, &x.back());
  return orbit;
}

Coordinates OrbitSystem::pack(const Orbit& orbit, std::span<const double> breakpoints) const {
  Coordinates x(breakpoints.begin(), breakpoints.end());
  x.insert(x.end(), orbit.profile.values.begin(), orbit.profile.values.end());
  x.push_back(orbit.period);
  x.insert(x.end(), orbit.parameters.begin(), orbit.parameters.end());
  x.push_back(orbit.parameters[curve_.parameter]);
  return x;
}

Orbit OrbitSystem::orbit_of(const Node& node) const {
  return unpack(node.state, mesh_of(node.state));
}

bool OrbitSystem::moves_mesh(const Node& node) const {
  return std::ranges::any_of(breakpoints_of(node.tangent), [](double u) { return u != 0; });
}

double OrbitSystem::drift_in(const Orbit& change, const Orbit& drift) const {
  const double square = has_free_phase() ? scaled_product(drift, drift, scales_, {}) : 0;
  return square > math::epsilon<double> ? scaled_product(drift, change, scales_, {}) / square : 0;
}

OrbitSystem::Tangent OrbitSystem::tangent_of(const Node& node) const {
  const Orbit drift = drift_of(orbit_of(node));
  Tangent tangent{unpack(node.tangent, drift.profile.mesh)};
  add_transport(tangent.change, drift, -1, breakpoints_of(node.tangent), 0);
  tangent.drift = drift_in(tangent.change, drift);
  add_multiple(tangent.change, -tangent.drift, drift);
  return tangent;
}

Node OrbitSystem::node_at(const Orbit& orbit, Orbit tangent, bool is_singular) const {
  const Mesh& mesh = orbit.profile.mesh;
  tangent = on_mesh(tangent, mesh);
  std::vector<double> velocities;
  if (has_free_phase() && !is_singular) velocities = feature_velocities(orbit, tangent, scales_);
  if (!velocities.empty()) {
    // Time 0 stays a breakpoint, so the whole frame moves with it.
    add_transport(tangent, drift_of(orbit), 1, velocities, 0);
    for (double& u : velocities) u -= velocities.back();
  }
  velocities.resize(mesh.intervals + 1);
  return {pack(orbit, all_breakpoints(mesh)), pack(tangent, velocities)};
}

std::optional<Landing> OrbitSystem::land(const Orbit& guess, const Orbit& direction,
                                         const Scales& scales) {
  work_ += static_cast<double>(guess.profile.values.size());
  failure_.clear();
  try {
    return corrector_.land(curve_, guess, direction, scales, step_accuracy);
  } catch (const NumericalError& error) {
    failure_ = error.what();
    return std::nullopt;
  }
}

std::optional<Node> OrbitSystem::correct(const Node& from, const Coordinates& guess) {
  const Mesh mesh = mesh_of(guess);
  const std::span<const double> velocities = breakpoints_of(from.tangent);
  const Orbit start = unpack(guess, mesh);
  // The normal is the change at fixed times, carried along with the mesh.
  Orbit normal = tangent_of(from).change;
  normal.profile.mesh = mesh;
  std::optional<Landing> landing = land(start, normal, scales_);
  if (!landing) return std::nullopt;

  // The phase condition and the hyperplane both move with the guess. So the tangent is the motion
  // of the guess, but for a part that neither of them sees.
  const Orbit drift = drift_of(landing->orbit);
  Orbit motion = unpack(from.tangent, mesh);
  add_transport(motion, drift, -1, velocities, 0);
  const Orbit phase = drift_of(start);
  const double shift = has_free_phase() ? scaled_product(phase, motion, scales_, {}) /
                                              scaled_product(phase, drift, scales_, {})
                                        : 0;
  add_multiple(motion, -shift, drift);
  const double rate = scaled_product(normal, motion, scales_, varied_) /
                      scaled_product(normal, normal, scales_, varied_);
  Orbit tangent = multiple(rate, std::move(landing->tangent));
  add_transport(tangent, drift, 1, velocities, shift);
  return Node{pack(landing->orbit, mesh.breakpoints), pack(tangent, velocities),
              landing->orientation};
}

double OrbitSystem::product(const Coordinates& a, const Coordinates& b) const {
  double sum = scaled_product(unpack(a, mesh_), unpack(b, mesh_), scales_, varied_);
  for (int j = 0; j < mesh_.intervals; ++j) sum += mesh_.width(j) * a[j] * b[j];
  return sum;
}

double OrbitSystem::largest(const Coordinates& direction) const {
  const Orbit change = unpack(direction, mesh_);
  return distance(change, multiple(0, change), scales_, varied_);
}

double OrbitSystem::longest_step(const Node& from) const {
  double longest = HUGE_VAL;
  for (int j = 0; j < mesh_.intervals; ++j) {
    const double stretch = std::abs(from.tangent[j + 1] - from.tangent[j]) / mesh_.width(j);
    longest = std::min(longest, largest_stretch / stretch);
  }
  if (!curve_.span) return longest;
  // Outside the span, steps may grow geometrically.
  const auto [low, high] = *curve_.span;
  const double outside = std::max({low - from.state.back(), from.state.back() - high, 0.0});
  const double inside = std::max(largest_share_of_span * (high - low),
                                 std::min(high - low, small_change * std::abs(from.state.back())));
  const double rate = from.tangent.back() / parameter_unit();
  const double motion = std::sqrt(std::max(product(from.tangent, from.tangent) - rate * rate, 0.0));
  const double for_span = (inside + outside) / std::abs(from.tangent.back());
  // Orbits that do change have short enough steps for that reason.
  return std::min(longest, for_span * (motion * for_span > visible_motion ? few_steps : 1));
}

// A constant component keeps its scale, or it could only creep towards 0 and never pass it.
Scales OrbitSystem::scales_at(const Orbit& orbit, const Orbit& tangent) const {
  Scales scales = curve_scales(corrector_.model(), curve_, orbit, tangent);
  for (int k = 0; k < orbit.profile.components; ++k) {
    const auto [low, high] = std::ranges::minmax(orbit.profile.component(k));
    if (high - low < constant_component * scales.value[k] && scales_.size[k] > 0 &&
        scales_.value[k] > scales.value[k]) {
      scales.value[k] = scales_.value[k];
      scales.row[k] = scales_.row[k];
    }
  }
  return curve_.passes_extinctions ? with_floors(std::move(scales)) : scales;
}

// What leaves one invariant subspace often passes through another, as when an invader drives out a
// resident. In a scale that shrinks with it, the resident would never get there. The floors sink if
// all components shrink together, as towards a Hopf point.
Scales OrbitSystem::with_floors(Scales scales) const {
  double liveliest = 0;
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    if (scales.size[k] > 0) liveliest = std::max(liveliest, scales.value[k] / widest_[k]);
  }
  for (std::size_t k = 0; k < widest_.size(); ++k) {
    const double floor = vanishing_share * std::min(liveliest, 1.0) * widest_[k];
    if (floor <= scales.value[k]) continue;
    set_scale(scales, k, floor);
    // A parameter that passes 0 with the component has taken its unit from that.
    scales.extra.back() = std::max(scales.extra.back(), scales_.extra.back());
  }
  return scales;
}

bool OrbitSystem::adapt(Landing& landing, const Scales& scales, double tolerance) {
  const auto tighten = [this] { tolerance_ = std::max(tolerance_ / tightening, least_tolerance); };
  for (int round = 0; round < most_remeshings; ++round) {
    const Corrector::Advice advice = corrector_.advise(landing.orbit, scales, tolerance);
    if (std::isinf(advice.residual)) return false;
    const bool is_resolved = advice.residual < kept_residual * tolerance;
    const double saving = 1 - 1.0 * advice.mesh.intervals / landing.orbit.profile.mesh.intervals;
    if (is_resolved && (round > 0 || saving <= worthwhile_saving)) break;
    const bool is_predictable = advice.residual < predictable_residual * tolerance;
    if (is_predictable && tolerance == branch_tolerance && std::exchange(is_insensitive_, false)) {
      landing.orbit = on_mesh(landing.orbit, advice.mesh);
      landing.tangent = on_mesh(landing.tangent, advice.mesh);
      break;
    }
    std::optional<Landing> better =
        land(on_mesh(landing.orbit, advice.mesh), landing.tangent, scales);
    const double error = better ? better->distance : HUGE_VAL;
    if (error > sensitive_error && advice.residual < sensitive_error) tighten();
    if (error > (is_resolved ? sensitive_error : largest_mesh_error)) return is_resolved;
    landing = std::move(*better);
    is_insensitive_ = error < branch_tolerance;
    if (is_predictable) break;
  }
  return true;
}

void OrbitSystem::start_from(const Landing& landing, Node& node) {
  node = node_at(landing.orbit, landing.tangent, is_at_singular_start_);
  node.orientation = landing.orientation;
  mesh_ = mesh_of(node.state);
}

bool OrbitSystem::adopt(Node& node) {
  Landing landing{orbit_of(node), tangent_of(node).change, 0, node.orientation};
  try {
    Scales scales = scales_at(landing.orbit, landing.tangent);
    if (!adapt(landing, scales, tolerance_)) return false;
    scales_ = std::move(scales);
    widest_.resize(scales_.value.size());
    for (std::size_t k = 0; k < widest_.size(); ++k) {
      widest_[k] = std::max(widest_[k], scales_.value[k]);
    }
  } catch (const NumericalError& error) {
    failure_ = error.what();
    return false;
  }
  const Orbit drift = drift_of(landing.orbit);
  add_multiple(landing.tangent, -drift_in(landing.tangent, drift), drift);
  is_at_singular_start_ = false;
  start_from(landing, node);
  return true;
}

bool OrbitSystem::refine(Node& node) {
  Landing landing{orbit_of(node), tangent_of(node).change, 0, node.orientation};
  const Mesh mesh = landing.orbit.profile.mesh;
  if (is_at_singular_start_) {
    // Nothing can be corrected there, but the orbits next to it may need more intervals.
    landing.orbit = on_mesh(landing.orbit, mesh.similar(2 * mesh.intervals + 1, degree_));
  } else if (!adapt(landing, scales_, std::max(tolerance_ / refinement, least_tolerance)) ||
             landing.orbit.profile.mesh == mesh) {
    return false;
  }
  start_from(landing, node);
  return true;
}

}  // namespace ddesem
