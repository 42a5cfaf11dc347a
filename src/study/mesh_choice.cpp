#include "ddesem/detail/study/mesh_choice.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// What the tolerance allows the residual of each component.
std::vector<double> allowances(const MeshOptions& options, const Residuals& residuals) {
  std::vector<double> allowed = residuals.reference;
  for (double& a : allowed)
    a = options.tolerance ? *options.tolerance : *options.relative_tolerance * a;
  return allowed;
}

// A solution in the user's variables. If it was found in logarithms, it has the relative residuals
// of their equations on each interval too, which see the errors that a trough hides.
struct MeshSolution {
  Solution solution;
  std::vector<double> logarithmic_residuals;
};

MeshSolution solve_on_mesh(SeedSolver& solver, const Seed& seed, const Seed* logarithmic,
                           const Mesh& mesh) {
  Solution solution = solver.solve(logarithmic != nullptr ? *logarithmic : seed, mesh);
  if (logarithmic == nullptr || !solution.is_solved()) return {std::move(solution), {}};
  const IntervalResiduals measured = solver.measure_intervals(*logarithmic, solution);
  return {in_user_variables(std::move(solution), logarithmic->formulation.peaks),
          measured.in_units(measured.whole.reference)};
}

void raise_to(std::vector<double>& values, const std::vector<double>& others, double unit) {
  for (std::size_t j = 0; j < others.size(); ++j) values[j] = std::max(values[j], others[j] / unit);
}

// First finds an orbit that is more accurate than the tolerance asks, whatever its mesh. Then fits
// lean meshes to that orbit, until one of them is seen to meet the tolerance.
class MeshSearch {
 public:
  MeshSearch(SeedSolver& solver, const Seed& seed)
      : solver_(solver), seed_(seed), study_(solver.study()) {}

  Mesh run() {
    std::optional<Trial> accurate = refine();
    if (!accurate) return seed_.orbit.profile.mesh;
    // A leaner mesh would not hold the values of a trough to relative accuracy.
    if (seed_.logarithmic) return accurate->mesh();
    std::optional<Mesh> leanest;  // Of those that pass.
    Mesh closest = accurate->mesh();
    double closest_excess = HUGE_VAL;
    // Near the rounding floor a lean mesh, with its wider intervals, can beat the refined one.
    double allowance = std::max(1.0, accurate->excess / 30);
    for (int attempt = 0; attempt < 7; ++attempt) {
      std::optional<Mesh> mesh =
          fit(*accurate, allowance, leanest ? leanest->points() - 1 : accurate->mesh().points());
      if (!mesh && attempt > 0) break;
      if (!mesh) {
        allowance *= 10;
        continue;
      }
      std::optional<Trial> trial = solve(*mesh);
      double excess = trial ? verified_excess(*trial) : HUGE_VAL;
      // A mesh that just misses may pass once its intervals share the residual evenly.
      if (excess >= margin && excess < 2 * margin && mesh->intervals > 1) {
        mesh = equidistribute(*mesh, demands(*mesh, trial->excesses, 3), mesh->intervals,
                              mesh->degree);
        trial = solve(*mesh);
        excess = trial ? verified_excess(*trial) : HUGE_VAL;
      }
      if (excess < margin && has_same_period(*trial, *accurate)) {
        const bool is_second = leanest.has_value();
        leanest = mesh;
        // One degree less about doubles the residual, so below half there is room for a leaner
        // mesh.
        if (is_second || excess > margin / 2) break;
        allowance *= std::min(0.7 / excess, 5.0);
        continue;
      }
      if (leanest) break;
      if (excess < closest_excess) {
        closest_excess = excess;
        closest = *mesh;
      }
      allowance /= std::clamp(1.3 * excess, 2.0, 30.0);
    }
    if (leanest) return *leanest;
    return verified_excess(*accurate) <= std::max(closest_excess, margin) ? accurate->mesh()
                                                                          : closest;
  }

 private:
  // Leaves room for the different rounding of several ranks on one case.
  static constexpr double margin = 0.9;
  static constexpr std::size_t most_points = 200000;

  struct Trial {
    Solution solution;
    std::vector<double> allowed;
    std::vector<double> excesses;  // Of each interval.
    double excess = 0;
    double relative_tolerance = 0;  // What the tolerance comes to.

    const Mesh& mesh() const { return solution.orbit.profile.mesh; }
  };

  std::optional<Trial> solve(const Mesh& mesh) {
    MeshSolution found = solve_on_mesh(solver_, seed_, seed_.logarithmic.get(), mesh);
    Trial trial{std::move(found.solution), {}, {}, 0, 0};
    if (!trial.solution.is_solved()) return std::nullopt;
    const IntervalResiduals residuals = solver_.measure_intervals(seed_, trial.solution);
    trial.allowed = allowances(study_.mesh, residuals.whole);
    trial.excesses = residuals.in_units(trial.allowed);
    for (std::size_t k = 0; k < trial.allowed.size(); ++k) {
      trial.relative_tolerance =
          std::max(trial.relative_tolerance, trial.allowed[k] / residuals.whole.reference[k]);
    }
    // Logarithms of some hundreds raise the rounding floor of their equations.
    const double floor = 1e7 * (study_.solver.quad ? math::epsilon<Quad> : math::epsilon<double>);
    raise_to(trial.excesses, found.logarithmic_residuals,
             std::max(trial.relative_tolerance, floor));
    trial.excess = max_norm(trial.excesses.size(), trial.excesses.data());
    if (std::isinf(trial.excess)) return std::nullopt;
    return trial;
  }

  // The equidistant times of Err may find more than those of the intervals did.
  double verified_excess(const Trial& trial) const {
    const Residuals residuals = solver_.measure_err(seed_, trial.solution);
    return std::max(trial.excess, excess_over_tolerance(study_.mesh, residuals));
  }

  // An ill-conditioned orbit can meet the tolerance and still be far off. The period shows it.
  static bool has_same_period(const Trial& trial, const Trial& accurate) {
    const auto period = [](const Solution& s) {
      return s.precise ? s.precise->period : Quad(s.orbit.period);
    };
    const Quad change = period(trial.solution) / period(accurate.solution) - 1;
    return math::abs(change) <= trial.relative_tolerance;
  }

  // The degree at which the seed's breakpoints should do, if convergence is geometric.
  int first_degree() const {
    const Residuals residuals =
        measure_intervals(*study_.model, seed_.orbit, seed_.residual_scales()).whole;
    const double reached = std::clamp(residuals.relative_err(), 1e-14, 1e-3);
    const double wanted = std::max(0.01 * reached / excess_over_tolerance(study_.mesh, residuals),
                                   study_.solver.quad ? 1e-32 : 1e-14);
    const int degree = seed_.orbit.profile.mesh.degree;
    const double needed = std::ceil(degree * std::log(wanted) / std::log(reached));
    return needed > degree ? static_cast<int>(std::min(needed, study_.solver.quad ? 48.0 : 20.0))
                           : degree;
  }

  // Halves the worst intervals until the tolerance is met with room to spare, or until that has
  // stopped helping, as it does at the rounding floor.
  std::optional<Trial> refine() {
    constexpr double wanted = 0.3;
    Mesh mesh = seed_.orbit.profile.mesh;
    mesh.degree = first_degree();
    std::optional<Trial> best;
    for (int round = 0, idle = 0; round < 40 && idle < 3 && mesh.points() <= most_points; ++round) {
      std::optional<Trial> trial = solve(mesh);
      if (!trial) break;
      std::vector<bool> marked;
      for (const double excess : trial->excesses) {
        marked.push_back(excess > wanted && excess > 0.02 * trial->excess);
      }
      idle = !best || trial->excess < 0.8 * best->excess ? 0 : idle + 1;
      if (!best || trial->excess < best->excess) best = std::move(trial);
      if (best->excess <= wanted) break;
      mesh = bisect(mesh, marked);
    }
    return best;
  }

  std::optional<Mesh> fit(const Trial& accurate, double allowance, std::size_t limit) const {
    const Solution& solution = accurate.solution;
    MeshTarget target{study_.mesh.nodes, study_.model->signature().algebraic, accurate.allowed,
                      solution.precise ? 64 : 44};
    for (std::size_t k = 0; k < target.allowed.size(); ++k) {
      // From the residual to the slope in rescaled time, or to the value that causes it.
      const Scales& scales = seed_.residual_scales();
      const double conversion = scales.value[k] / scales.row[k];
      target.allowed[k] *= margin * allowance * solution.orbit.period * conversion;
    }
    return solution.precise ? fit_mesh(Series<Quad>(solution.precise->profile), target, limit)
                            : fit_mesh(Series<double>(solution.orbit.profile), target, limit);
  }

  SeedSolver& solver_;
  const Seed& seed_;
  const Study& study_;
};

Mesh equidistributed_mesh(SeedSolver& solver, const Seed& seed, const Seed* logarithmic,
                          int intervals, int degree) {
  constexpr int rounds = 4;
  Mesh best = Mesh::uniform(intervals, degree);
  double smallest = HUGE_VAL;
  Mesh mesh = best;
  for (int round = 0; round <= rounds && intervals > 1; ++round) {
    if (round == 1) mesh = seed.orbit.profile.mesh.similar(intervals, degree);
    const auto [solution, in_logarithms] = solve_on_mesh(solver, seed, logarithmic, mesh);
    if (!solution.is_solved()) {
      if (round == 0) continue;
      break;
    }
    const IntervalResiduals measured = solver.measure_intervals(seed, solution);
    std::vector<double> residuals = measured.in_units(measured.whole.reference);
    raise_to(residuals, in_logarithms, 1);
    const double largest = max_norm(residuals.size(), residuals.data());
    if (!std::isnormal(largest)) break;
    if (largest < smallest) {
      smallest = largest;
      best = mesh;
    }
    set_multiple(residuals.size(), 1 / largest, residuals.data(), residuals.data());
    mesh = equidistribute(mesh, demands(mesh, residuals, 3), intervals, degree);
  }
  return best;
}

}  // namespace

Mesh place_breakpoints(SeedSolver& solver, const Seed& seed, int intervals, int degree) {
  return equidistributed_mesh(solver, seed, nullptr, intervals, degree);
}

Mesh place_breakpoints_in_logarithms(SeedSolver& solver, const Seed& seed, int intervals,
                                     int degree) {
  return equidistributed_mesh(solver, seed, seed.logarithmic.get(), intervals, degree);
}

double excess_over_tolerance(const MeshOptions& options, const Residuals& residuals) {
  return options.tolerance ? residuals.err() / *options.tolerance
                           : residuals.relative_err() / *options.relative_tolerance;
}

Mesh mesh_for_tolerance(SeedSolver& solver, const Seed& seed) {
  return MeshSearch(solver, seed).run();
}

}  // namespace ddesem
