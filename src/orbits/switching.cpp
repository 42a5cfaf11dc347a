// At a branch point the Jacobian of the curve has a null space of two dimensions or more. A
// hyperplane across a null direction, a little way out, misses the parent and cuts the other
// branch.
#include "ddesem/detail/orbits/switching.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/endings.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/detail/orbits/tracer.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "stretch_search.hpp"

namespace ddesem {
namespace {

// Lengths are in the scaled unknowns.
struct SwitchSettings {
  // The first step. Much closer in, the errors of a mesh outweigh what sets two branches apart.
  double first_step = 0.04;
  // It is shortened by this factor, so often that a variable which is 0 on the parent, and has no
  // scale there, may have any reasonable unit.
  double shortening = 3;
  int most_attempts = 16;
  // With its motion along the parent, the step is no longer than the first. A chord that misses the
  // mean of two tangents by more than the second share of it joins two different branches.
  double longest_step = 0.15;
  double largest_defect = 0.15;
  // Down to this defect, a shorter step is taken if the defect falls faster than its length. At a
  // kink it does not, and the longer step is the safer.
  double good_defect = 0.03;
  // At a pitchfork the parameter's rate is 0 but for this share of its change over the step.
  double resting_share = 0.01;
  // The Jacobian is taken this far along the parent, so that it is not singular to the last digit.
  double off_point = 1e-7;
  // Copies of a multiplier differ by the errors of the mesh, which are far below this.
  double same_multiplier = 1e-4;
  // At a multiple point, so many null directions are combined in pairs, at so many angles. Each is
  // one of many, so it is given up after a few landings that fail.
  int most_directions = 4;
  int angles = 16;
  int failures_of_many = 3;
  // A component is 0 at the point if the parent takes it there within this length.
  double remnant = 1e-6;
  // A component that is 0 at the point stays so if it moves by less than this share of the step.
  double resting_component = 1e-7;
  // A parameter that moves less than this over the step may do so only by the errors of the mesh.
  double standstill = 1e-6;
  // Steps double in length, so these take a branch a thousand times as far as the first.
  int most_steps_out = 10;
  // Two branches through one point are the same if their tangents have this cosine.
  double same_direction = 0.995;
};
constexpr SwitchSettings switch_settings;

// The nontrivial multipliers at 1, of which a branch point has at least one.
int multiplicity_at(const Corrector& corrector, const Orbit& orbit) {
  const Multipliers multipliers =
      floquet_multipliers(corrector.observer(), corrector.model(), orbit, 1);
  const auto is_one = [](Complex z) { return std::abs(z - 1.0) < switch_settings.same_multiplier; };
  return std::max(1, static_cast<int>(std::ranges::count_if(multipliers.nontrivial, is_one)));
}

double largest_in(const Orbit& orbit, int component) {
  const std::span<const double> y = orbit.profile.component(component);
  return max_norm(y.size(), y.data());
}

// A component that passes 0 at the point is left with the error of the location.
Orbit without_remnants(Orbit orbit, const Orbit& tangent) {
  for (int k = 0; k < orbit.profile.components; ++k) {
    if (largest_in(orbit, k) < switch_settings.remnant * largest_in(tangent, k)) {
      std::ranges::fill(orbit.profile.component(k), 0.0);
    }
  }
  return orbit;
}

class BranchSwitch {
 public:
  BranchSwitch(Corrector& corrector, const Curve& curve, const Branch& parent, const Orbit& orbit,
               const Orbit& tangent)
      : corrector_(corrector),
        curve_(curve),
        parent_(parent),
        orbit_(without_remnants(orbit, tangent)),
        varied_(varied_parameters(curve)),
        scales_(curve_scales(corrector.model(), curve, orbit_, tangent)),
        along_(unit(on_mesh(tangent, orbit.profile.mesh))),
        multiplicity_(multiplicity_at(corrector, orbit)) {}

  Departures run() {
    basis_ = null_basis(std::min(multiplicity_, switch_settings.most_directions));
    if (multiplicity_ == 1) seek(basis_[0]);
    for (std::size_t i = 1; i < basis_.size(); ++i) {
      for (int j = 0; j < switch_settings.angles; ++j) {
        const double angle = math::pi<double> * j / switch_settings.angles;
        seek(combined(std::cos(angle), basis_[i - 1], std::sin(angle), basis_[i]));
      }
    }
    std::string missing = shortfall();
    return {std::move(departures_), std::move(missing)};
  }

 private:
  // A branch through the point: an orbit on either side, and the step from the point to the first.
  struct Passage {
    std::array<Orbit, 2> sides;
    Orbit step;
    double defect = 0;  // As a share of the step
  };

  double product(const Orbit& a, const Orbit& b) const {
    return scaled_product(a, b, scales_, varied_);
  }
  double length(const Orbit& a) const { return std::sqrt(product(a, a)); }
  Orbit unit(const Orbit& a) const { return multiple(1 / length(a), a); }

  static Orbit moved(Orbit orbit, double factor, const Orbit& change) {
    add_multiple(orbit, factor, change);
    return orbit;
  }
  static Orbit combined(double x, const Orbit& a, double y, const Orbit& b) {
    return moved(multiple(x, a), y, b);
  }

  // Orthonormal, and each with its largest value positive, so that a population invades first.
  std::vector<Orbit> null_basis(int count) {
    const Orbit beside = moved(orbit_, switch_settings.off_point, along_);
    std::vector<Orbit> basis;
    for (Orbit& direction : corrector_.null_directions(curve_, beside, along_, scales_, count)) {
      for (const Orbit& known : basis) add_multiple(direction, -product(known, direction), known);
      const auto [low, high] = std::ranges::minmax(direction.profile.values);
      basis.push_back(unit(multiple(high < -low ? -1 : 1, std::move(direction))));
    }
    return basis;
  }

  std::optional<Landing> land(const Orbit& guess, const Orbit& direction) {
    try {
      return corrector_.land(curve_, guess, direction, scales_);
    } catch (const NumericalError&) {
      return std::nullopt;  // The step has left the model's domain.
    }
  }

  // None unless the two landings lie on one smooth curve through the point.
  std::optional<Passage> pass(const Landing& ahead, const Orbit& direction, double offset) {
    // The parabola through the point that has this orbit and its tangent, at -offset
    const Orbit forth = moved(ahead.orbit, -1, orbit_);
    std::optional<Landing> behind =
        land(moved(moved(orbit_, -3, forth), 2 * offset, ahead.tangent), direction);
    if (!behind) return std::nullopt;

    const Orbit back = moved(behind->orbit, -1, orbit_);
    const Orbit chord = combined(0.5 / offset, forth, -0.5 / offset, back);
    const Orbit mean = combined(0.5, ahead.tangent, 0.5, behind->tangent);
    const Orbit turn = combined(0.5, ahead.tangent, -0.5, behind->tangent);
    const Orbit miss = moved(combined(0.5, forth, 0.5, back), -offset / 2, turn);
    const double speed = std::hypot(length(chord), length(turn) / 2);
    const double defect = std::max(length(moved(chord, -1, mean)), length(miss) / offset);
    if (!(defect < switch_settings.largest_defect * speed &&
          offset * speed < switch_settings.longest_step)) {
      return std::nullopt;
    }
    // The slope of the cubic that has both orbits and both tangents
    Orbit step = combined(1.5 * offset, chord, -0.5 * offset, mean);
    double& rate = step.parameters[curve_.parameter];
    if (std::abs(rate) <
        switch_settings.resting_share * offset * std::abs(turn.parameters[curve_.parameter])) {
      rate = 0;
    }
    return Passage{{ahead.orbit, std::move(behind->orbit)}, std::move(step), defect / speed};
  }

  // A component that stays 0 is left with the errors of Newton's method, which would pass for its
  // unit.
  void clear_resting_components(Passage& passage) const {
    const double noise = switch_settings.resting_component * length(passage.step);
    for (int k = 0; k < orbit_.profile.components; ++k) {
      const auto is_resting = [&](const Orbit& side) {
        return largest_in(side, k) < noise * scales_.value[k];
      };
      if (scales_.size[k] > 0 || !std::ranges::all_of(passage.sides, is_resting)) continue;
      std::ranges::fill(passage.step.profile.component(k), 0.0);
      for (Orbit& side : passage.sides) std::ranges::fill(side.profile.component(k), 0.0);
    }
  }

  // The unit null direction that is closest to a change.
  Orbit null_part(const Orbit& change) const {
    Orbit part = multiple(0, change);
    for (const Orbit& direction : basis_) add_multiple(part, product(direction, change), direction);
    return unit(part);
  }

  // At a multiple point, each landing shows better where the branch is.
  void seek(Orbit direction) {
    std::optional<Passage> best;
    double offset = switch_settings.first_step;
    int patience =
        multiplicity_ > 1 ? switch_settings.failures_of_many : switch_settings.most_attempts;
    for (int attempt = 0; attempt < switch_settings.most_attempts && patience > 0;
         ++attempt, offset /= switch_settings.shortening) {
      corrector_.report(TraceReport::Stage::correcting, orbit_.parameters);
      const std::optional<Landing> ahead = land(moved(orbit_, offset, direction), direction);
      std::optional<Passage> passage = ahead ? pass(*ahead, direction, offset) : std::nullopt;
      if (passage) clear_resting_components(*passage);
      if (passage && (!best || passage->defect < best->defect / switch_settings.shortening) &&
          !(is_parallel(passage->step, along_) && is_on_parent(passage->sides[0]))) {
        best = std::move(passage);
      } else if (best) {
        break;
      }
      if (best && best->defect < switch_settings.good_defect) break;
      if (ahead) direction = null_part(moved(ahead->orbit, -1, orbit_));
      if (!ahead) --patience;
    }
    if (best) add(*best);
  }

  bool is_parallel(const Orbit& a, const Orbit& b) const {
    return std::abs(product(a, b)) > switch_settings.same_direction * length(a) * length(b);
  }

  bool is_on_parent(const Orbit& orbit) const {
    return lies_on(corrector_, curve_, parent_, orbit);
  }

  // A continuous symmetry, as of two oscillators that are not coupled, sends out a whole family of
  // orbits at one value. They have a second multiplier 1.
  bool is_isolated(const Orbit& orbit) const {
    return count_neutral(
               floquet_multipliers(corrector_.observer(), corrector_.model(), orbit, 1)) == 0;
  }

  // It cannot be told if a variable leaves 0, since the step may be tiny in its true unit.
  bool seems_vertical(const Passage& passage) const {
    const Orbit change = moved(passage.sides[0], -1, orbit_);
    for (int k = 0; k < change.profile.components; ++k) {
      if (scales_.size[k] == 0 && largest_in(change, k) > 0) return false;
    }
    return std::abs(change.parameters[curve_.parameter]) <
           switch_settings.standstill * scales_.extra.back();
  }

  void add(const Passage& passage) {
    const auto is_same = [&](const Orbit& known) { return is_parallel(known, passage.step); };
    if (std::ranges::any_of(headings_, is_same)) return;
    headings_.push_back(passage.step);
    if ((multiplicity_ > 1 || seems_vertical(passage)) && !is_isolated(passage.sides[0])) {
      loss_ = "has a whole family of orbits next to it at one value, which is left out";
      return;
    }
    add_side(passage.sides[0], passage.step);
    add_side(passage.sides[1], multiple(-1, passage.step));
  }

  // As many unknowns as the point was located with: the first step feels any error of the mesh.
  BranchPoint first_point(const Orbit& step) const {
    const Mesh& located = orbit_.profile.mesh;
    const int parts = (located.degree + branch_degree - 1) / branch_degree;
    const Mesh mesh = located.similar(parts * located.intervals, branch_degree);
    BranchPoint first = make_branch_point(on_mesh(orbit_, mesh), on_mesh(step, mesh));
    first.is_singular = true;
    return first;
  }

  // A branch that bends sharply has to be followed some way before it can be told from the parent.
  std::optional<Orbit> clear_of_parent(const BranchPoint& first) {
    Tracer tracer(corrector_, curve_, first);
    for (int step = 0; step < switch_settings.most_steps_out && tracer.step(); ++step) {
      const BranchPoint& last = tracer.points().back();
      if (!last.is_singular && !is_on_parent(last.orbit)) return last.orbit;
    }
    return std::nullopt;
  }

  // Two ways out may differ only by a shift in time.
  void add_side(const Orbit& side, const Orbit& step) {
    BranchPoint first = first_point(step);
    const std::optional<Orbit> nearby = is_on_parent(side) ? clear_of_parent(first) : side;
    if (!nearby) loss_ = "has a way out that is left out, as it cannot be told from this branch";
    const auto is_known = [&](const Departure& known) {
      return is_same_orbit(corrector_.model(), known.nearby, *nearby);
    };
    if (nearby && std::ranges::none_of(departures_, is_known)) {
      departures_.push_back({curve_, std::move(first), *nearby});
    }
  }

  // Completes "the branch point at ..."; empty if nothing is missing.
  std::string shortfall() const {
    if (multiplicity_ > 1) {
      return "is multiple, with " + std::to_string(multiplicity_) +
             " multipliers at 1 beside the trivial one; " +
             (departures_.empty()
                  ? "no isolated branch was found that leaves it, and any that does is"
                  : "a search found " + counted(departures_.size(), "way") +
                        " out of it, and any others are") +
             " left out";
    }
    if (!loss_.empty()) return loss_;
    return departures_.empty() ? "was not left: no other orbits were found next to it" : "";
  }

  Corrector& corrector_;
  const Curve& curve_;
  const Branch& parent_;
  Orbit orbit_;
  std::vector<int> varied_;
  Scales scales_;
  Orbit along_;  // The parent's unit tangent
  int multiplicity_;
  std::vector<Orbit> basis_;     // Of the null directions
  std::vector<Orbit> headings_;  // The first step of each branch that was found
  std::string loss_;             // Why a branch that was found is not among the departures
  std::vector<Departure> departures_;
};

Curve curve_from(const Branch& parent, Curve curve) {
  curve.is_doubled = false;
  curve.passes_extinctions = true;
  curve.junctions.clear();
  for (const Bifurcation& point : parent.bifurcations) {
    if (point.type == BifurcationType::branch_point) curve.junctions.push_back(point.orbit);
  }
  return curve;
}

}  // namespace

Departures departures_at(Corrector& corrector, const Curve& curve, const Branch& parent,
                         const Bifurcation& point) {
  Departures departures;
  try {
    departures = BranchSwitch(corrector, curve_from(parent, curve), parent, point.orbit,
                              tangent_at(parent, point.arclength))
                     .run();
  } catch (const NumericalError& error) {
    departures.left_out = std::string("was not left: ") + error.what();
  }
  if (departures.left_out.empty()) return departures;
  const double unit = curve.span ? curve.span->second - curve.span->first : 0;
  departures.left_out = "the branch point at " +
                        place_text(corrector.model(), curve.parameter, point.orbit, unit) + " " +
                        departures.left_out;
  return departures;
}

}  // namespace ddesem
