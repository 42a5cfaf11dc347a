// At a branch point the Jacobian of the curve has a null space of two dimensions or more. A
// hyperplane across a null direction, a little way out, misses the parent and cuts the other
// branch.
#include "ddesem/detail/orbits/switching.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "ddesem/detail/orbits/departure.hpp"
#include "ddesem/detail/orbits/endings.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/orbits/logged_calls.hpp"
#include "ddesem/detail/orbits/orbit_identity.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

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
  // Over that step the tangent turns by no more than the first. A chord that misses the mean of two
  // tangents by more than the second joins two different branches.
  double largest_turn = 0.3;
  double largest_defect = 0.03;
  // At a pitchfork the parameter's rate is 0 but for this share of its change over the step.
  double resting_share = 0.01;
  // The Jacobian is taken this far along the parent, so that it is not singular to the last digit.
  double off_point = 1e-7;
  // Copies of a multiplier differ by the errors of the mesh, which are far below this.
  double same_multiplier = 1e-4;
  // At a multiple point, so many null directions are combined in pairs, at so many angles. Each is
  // one of many, so it gets fewer attempts.
  int most_directions = 4;
  int angles = 8;
  int attempts_of_many = 3;
  // Two branches through one point are the same if their tangents have this cosine.
  double same_direction = 0.995;
};
constexpr SwitchSettings switch_settings;

class BranchSwitch {
 public:
  BranchSwitch(Corrector& corrector, const Curve& curve, const Branch& parent, const Orbit& orbit,
               const Orbit& tangent)
      : corrector_(corrector),
        curve_(curve),
        parent_(parent),
        orbit_(orbit),
        varied_(varied_parameters(curve)),
        scales_(curve_scales(corrector.model(), curve, orbit, tangent)),
        along_(unit(on_mesh(tangent, orbit.profile.mesh))) {}

  std::vector<Departure> run(int multiplicity) {
    const std::vector<Orbit> basis =
        null_basis(std::min(multiplicity, switch_settings.most_directions));
    if (basis.size() == 1) seek(basis[0], switch_settings.most_attempts);
    for (std::size_t i = 1; i < basis.size(); ++i) {
      for (int j = 0; j < switch_settings.angles; ++j) {
        const double angle = math::pi<double> * j / switch_settings.angles;
        seek(combined(std::cos(angle), basis[i - 1], std::sin(angle), basis[i]),
             switch_settings.attempts_of_many);
      }
    }
    return std::move(departures_);
  }

 private:
  // A branch through the point: an orbit on either side, and the step from the point to the first.
  struct Passage {
    std::array<Orbit, 2> sides;
    Orbit step;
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
  std::optional<Passage> pass(const Orbit& direction, double offset) {
    std::optional<Landing> ahead = land(moved(orbit_, offset, direction), direction);
    if (!ahead) return std::nullopt;
    // The parabola through the point that has this orbit and its tangent, at -offset
    const Orbit forth = moved(ahead->orbit, -1, orbit_);
    std::optional<Landing> behind =
        land(moved(moved(orbit_, -3, forth), 2 * offset, ahead->tangent), direction);
    if (!behind) return std::nullopt;

    const Orbit back = moved(behind->orbit, -1, orbit_);
    const Orbit chord = combined(0.5 / offset, forth, -0.5 / offset, back);
    const Orbit mean = combined(0.5, ahead->tangent, 0.5, behind->tangent);
    const Orbit turn = combined(0.5, ahead->tangent, -0.5, behind->tangent);
    const Orbit miss = moved(combined(0.5, forth, 0.5, back), -offset / 2, turn);
    const double speed = length(chord);
    const double defect = std::max(length(moved(chord, -1, mean)), length(miss) / offset);
    if (!(length(turn) < switch_settings.largest_turn * speed &&
          defect < switch_settings.largest_defect * speed &&
          offset * speed < switch_settings.shortening * switch_settings.first_step)) {
      return std::nullopt;
    }
    // The slope of the cubic that has both orbits and both tangents
    Orbit step = combined(1.5 * offset, chord, -0.5 * offset, mean);
    double& rate = step.parameters[curve_.parameter];
    if (std::abs(rate) <
        switch_settings.resting_share * offset * std::abs(turn.parameters[curve_.parameter])) {
      rate = 0;
    }
    return Passage{{std::move(ahead->orbit), std::move(behind->orbit)}, std::move(step)};
  }

  void seek(const Orbit& direction, int attempts) {
    double offset = switch_settings.first_step;
    for (int attempt = 0; attempt < attempts; ++attempt, offset /= switch_settings.shortening) {
      corrector_.report(TraceReport::Stage::correcting, orbit_.parameters);
      const std::optional<Passage> passage = pass(direction, offset);
      if (passage && !lies_on(corrector_, curve_, parent_, passage->sides[0])) return add(*passage);
    }
  }

  void add(const Passage& passage) {
    const Orbit heading = unit(passage.step);
    const auto is_parallel = [&](const Orbit& known) {
      return std::abs(product(known, heading)) > switch_settings.same_direction;
    };
    if (std::ranges::any_of(headings_, is_parallel)) return;
    headings_.push_back(heading);
    add_side(passage.sides[0], passage.step);
    add_side(passage.sides[1], multiple(-1, passage.step));
  }

  // Two ways out may differ only by a shift in time.
  void add_side(const Orbit& nearby, const Orbit& step) {
    const auto is_known = [&](const Departure& known) {
      return is_same_orbit(corrector_.model(), known.nearby, nearby);
    };
    if (std::ranges::any_of(departures_, is_known)) return;
    // As many unknowns as the point was located with: the first step feels any error of the mesh.
    const Mesh& located = orbit_.profile.mesh;
    const int parts = (located.degree + branch_degree - 1) / branch_degree;
    const Mesh mesh = located.similar(parts * located.intervals, branch_degree);
    BranchPoint first = make_branch_point(on_mesh(orbit_, mesh), on_mesh(step, mesh));
    first.is_singular = true;
    departures_.push_back({curve_, std::move(first), nearby});
  }

  Corrector& corrector_;
  const Curve& curve_;
  const Branch& parent_;
  const Orbit& orbit_;
  std::vector<int> varied_;
  Scales scales_;
  Orbit along_;                  // The parent's unit tangent
  std::vector<Orbit> headings_;  // The same of each branch that was found
  std::vector<Departure> departures_;
};

// The nontrivial multipliers at 1, of which a branch point has at least one.
int multiplicity_at(const Corrector& corrector, const Orbit& orbit) {
  const Multipliers multipliers =
      floquet_multipliers(corrector.observer(), corrector.model(), orbit, 1);
  const auto is_one = [](Complex z) { return std::abs(z - 1.0) < switch_settings.same_multiplier; };
  return std::max(1, static_cast<int>(std::ranges::count_if(multipliers.nontrivial, is_one)));
}

Curve curve_from(const Branch& parent, Curve curve) {
  curve.is_doubled = false;
  curve.junctions.clear();
  for (const Bifurcation& point : parent.bifurcations) {
    if (point.type == BifurcationType::branch_point) curve.junctions.push_back(point.orbit);
  }
  return curve;
}

}  // namespace

Departures departures_at(Corrector& corrector, const Curve& curve, const Branch& parent,
                         const Bifurcation& point) {
  const std::string name =
      "the branch point at " + place_text(corrector.model(), curve.parameter, point.orbit, 0);
  Departures departures;
  int multiplicity = 1;
  try {
    multiplicity = multiplicity_at(corrector, point.orbit);
    departures.starts = BranchSwitch(corrector, curve_from(parent, curve), parent, point.orbit,
                                     tangent_at(parent, point.arclength))
                            .run(multiplicity);
  } catch (const NumericalError& error) {
    return {{}, name + " was not left: " + error.what()};
  }
  if (multiplicity > 1) {
    departures.left_out = name + " is multiple, with " + std::to_string(multiplicity) +
                          " multipliers at 1 beside the trivial one; a search found " +
                          counted(departures.starts.size(), "way") +
                          " out of it, and any others are left out";
  } else if (departures.starts.empty()) {
    departures.left_out = name + " was not left: no other orbits were found next to it";
  }
  return departures;
}

}  // namespace ddesem
