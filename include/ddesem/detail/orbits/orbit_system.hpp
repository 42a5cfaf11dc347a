// A branch of orbits as a defining system for the continuation engine.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/continuation/defining_system.hpp"
#include "ddesem/detail/orbits/corrector.hpp"

namespace ddesem {

/// A place where a branch has to stop.
struct Boundary {
  std::function<double(const Orbit&)> test;  ///< Positive where the branch may go.
  std::string ending;                        ///< Completes "The branch ...", up to the place.
  std::function<void(Orbit&)> snap{};        ///< Optional: puts a located orbit exactly on it.
};

/// The coordinates are the breakpoints, the values, the period, and the parameters with the curve's
/// own once more. So a tangent moves the mesh, and its values are those seen from the moving mesh.
class OrbitSystem final : public engine::DefiningSystem {
 public:
  OrbitSystem(Corrector& corrector, Curve curve, std::vector<Boundary> boundaries,
              const BranchPoint& first);

  const Curve& curve() const { return curve_; }
  const Scales& scales() const { return scales_; }
  const Boundary& boundary(int which) const { return boundaries_[which]; }
  /// The unknowns of all corrections so far.
  double work() const { return work_; }

  /// An orbit and its change at fixed times, as a node from which a step can start.
  engine::Node node_at(const Orbit& orbit, Orbit tangent, bool is_singular) const;

  Orbit orbit_of(const engine::Node& node) const;

  struct Tangent {
    Orbit change;      ///< At fixed times, and with no part along y'.
    double drift = 0;  ///< The multiple of y' that the node's tangent has beside it.
  };
  Tangent tangent_of(const engine::Node& node) const;

  /// The multiple of `drift`, which is y', in a change; 0 if constraints fix the phase.
  double drift_in(const Orbit& change, const Orbit& drift) const;

  /// Whether the node's tangent moves the mesh.
  bool moves_mesh(const engine::Node& node) const;

  std::optional<engine::Node> correct(const engine::Node& from,
                                      const engine::Coordinates& guess) override;
  double product(const engine::Coordinates& a, const engine::Coordinates& b) const override;
  double largest(const engine::Coordinates& direction) const override;
  double parameter_unit() const override { return scales_.extra.back(); }
  bool adopt(engine::Node& node) override;
  bool refine(engine::Node& node) override;
  double longest_step(const engine::Node& from) const override;
  int tests() const override { return static_cast<int>(boundaries_.size()); }
  double test(int which, const engine::Node& node) const override {
    return boundaries_[which].test(orbit_of(node));
  }

  /// Why the model could not be evaluated in the last correction; usually empty.
  const std::string& failure() const { return failure_; }

 private:
  bool has_free_phase() const {
    return curve_.closure.constraints.empty() && !curve_.closure.phase;
  }
  std::span<const double> breakpoints_of(const engine::Coordinates& x) const;
  Mesh mesh_of(const engine::Coordinates& state) const;
  Orbit unpack(const engine::Coordinates& x, const Mesh& mesh) const;
  engine::Coordinates pack(const Orbit& orbit, std::span<const double> breakpoints) const;
  Scales scales_at(const Orbit& orbit, const Orbit& tangent) const;
  Scales with_floors(Scales scales) const;
  std::optional<Landing> land(const Orbit& guess, const Orbit& direction, const Scales& scales);
  bool adapt(Landing& landing, const Scales& scales, double tolerance);
  void start_from(const Landing& landing, engine::Node& node);

  Corrector& corrector_;
  Curve curve_;
  std::vector<Boundary> boundaries_;
  std::vector<int> varied_;
  int degree_;
  Scales scales_;
  std::vector<double> widest_;  // The largest scale that each component has had
  Mesh mesh_;                   // Of the node from which steps start
  bool is_at_singular_start_;
  double tolerance_ = branch_tolerance;
  // Whether the last new mesh hardly moved the orbit, so that the next needs no correction.
  bool is_insensitive_ = false;
  double work_ = 0;
  std::string failure_;
};

}  // namespace ddesem
