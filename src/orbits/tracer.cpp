#include "ddesem/detail/orbits/tracer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/orbits/departure.hpp"

namespace ddesem {
namespace {

// A step aims this far past its goal, as a share of the way there and as a length, since the branch
// may bend away from it.
constexpr double overshoot = 1.1;
constexpr double least_overshoot = 0.01;

std::vector<Boundary> with_delay_boundary(std::vector<Boundary> boundaries, const Model& model) {
  if (std::optional<Boundary> delay = delay_boundary(model))
    boundaries.push_back(*std::move(delay));
  return boundaries;
}

// The first step from a branch point has been tried by `departures_at`, and is taken whole. A
// shorter one would end where the errors of the mesh join the branch to its parent.
engine::StepSettings for_first_step(engine::StepSettings settings, bool leaves_junction) {
  if (leaves_junction) settings.corner = HUGE_VAL;
  return settings;
}

}  // namespace

Tracer::Tracer(Corrector& corrector, Curve curve, BranchPoint first,
               std::vector<Boundary> boundaries, const engine::StepSettings& settings)
    : corrector_(corrector),
      system_(corrector, curve, with_delay_boundary(std::move(boundaries), corrector.model()),
              first),
      settings_(settings),
      leaves_junction_(first.is_singular && !curve.junctions.empty()),
      stepper_(system_, system_.node_at(first.orbit, first.tangent, first.is_singular),
               for_first_step(settings, leaves_junction_)),
      junctions_(corrector, curve),
      watch_(corrector.model(), std::move(curve), first) {
  first.tangent = on_mesh(system_.tangent_of(stepper_.node()).change, first.orbit.profile.mesh);
  first.arclength = 0;
  points_.push_back(std::move(first));
}

std::string Tracer::where() const {
  return place_text(corrector_.model(), system_.curve().parameter, points_.back().orbit,
                    system_.parameter_unit());
}

std::string Tracer::obstacle() const {
  return watch_.obstacle(points_.back(), system_.scales()).value_or(Ending()).text;
}

void Tracer::add_point(const engine::Step& step) {
  const engine::Node& node = stepper_.node();
  BranchPoint point = make_branch_point(system_.orbit_of(node), system_.tangent_of(node).change);
  point.arrival = step.speed;
  point.arclength = points_.back().arclength + step.length;
  const auto frame_at = [&](const engine::Node& end) {
    return StepFrame::End{system_.moves_mesh(end) ? system_.orbit_of(end).profile.mesh.breakpoints
                                                  : std::vector<double>(),
                          system_.tangent_of(end).drift};
  };
  point.frame = {frame_at(step.from), frame_at(step.to)};
  // The last tangent has no part along y' in the scales of its own time, but may have in these.
  const BranchPoint& last = points_.back();
  point.frame.from.drift -= system_.drift_in(last.tangent, drift_of(last.orbit));
  points_.push_back(std::move(point));
}

void Tracer::resume_checks(double length) {
  engine::Node node = stepper_.node();
  for (double& entry : node.tangent) entry *= std::min(length, settings_.longest);
  stepper_ = engine::Stepper(system_, std::move(node), settings_);
}

bool Tracer::step(std::optional<double> goal, std::optional<double> nearest_goal) {
  if (ending_.kind != Ending::Kind::none) return false;
  double longest =
      std::min(watch_.longest_step(points_.back(), system_.scales()), junctions_.longest_step());
  if (goal && points_.size() > 1) {
    const double ahead = (*goal - parameter()) / stepper_.node().tangent.back();
    if (ahead > 0) longest = std::min(longest, overshoot * ahead + least_overshoot);
  }
  const std::optional<engine::Step> step = stepper_.step(system_, longest);
  if (!step) {
    const std::string& failure = system_.failure();
    const Ending unexplained{Ending::Kind::obstacle,
                             "could not be followed past " + where() + ": " +
                                 (failure.empty() ? "no step finds an orbit beyond, so the orbits "
                                                    "are not smooth or not isolated there, or too "
                                                    "sensitive for double precision"
                                                  : failure)};
    ending_ = watch_.obstacle(points_.back(), system_.scales()).value_or(unexplained);
    return false;
  }
  if (step->length > 0) {
    add_point(*step);
    if (std::exchange(leaves_junction_, false)) resume_checks(step->length * step->speed);
    watch_.take_note(points_, system_.scales());
    const Orbit& orbit = points_.back().orbit;
    corrector_.report(TraceReport::Stage::following, orbit.parameters, &orbit);
  }
  boundary_ = step->ending;
  if (boundary_) {
    const Boundary& boundary = system_.boundary(*boundary_);
    if (boundary.snap) boundary.snap(points_.back().orbit);
    ending_ = {Ending::Kind::boundary, boundary.ending + where()};
  } else if (junctions_.arrives(points_, system_.scales())) {
    ending_ = {Ending::Kind::junction,
               "returns to the branch that it left, in the branch point at " + where()};
  } else {
    ending_ = watch_.after_step(points_, system_.scales(), nearest_goal);
  }
  return step->length > 0;
}

}  // namespace ddesem
