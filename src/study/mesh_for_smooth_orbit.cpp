// A tolerance for a smooth orbit: lean meshes are fitted to an accurate orbit until one passes.
#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/adaptation.hpp"
#include "ddesem/detail/accuracy/polish.hpp"
#include "mesh_trials.hpp"

namespace ddesem {
namespace {

// An ill-conditioned orbit can meet the tolerance and still be far off. The period shows it.
bool has_same_period(const MeshTrial& trial, const MeshTrial& accurate) {
  const auto period = [](const Solution& s) {
    return s.precise ? s.precise->period : Quad(s.orbit.period);
  };
  const Quad change = period(trial.solution) / period(accurate.solution) - 1;
  return math::abs(change) <= trial.relative_tolerance;
}

class SmoothSearch {
 public:
  explicit SmoothSearch(const MeshTrials& trials)
      : trials_(trials), start_(trials.start()), study_(trials.study()) {}

  Mesh run() {
    if (const std::optional<MeshTrial> cheap = polished_seed()) {
      if (std::optional<Mesh> mesh = lean_mesh(*cheap, attempts_from_seed)) return *mesh;
    }
    const std::optional<MeshTrial> accurate = refined_seed();
    if (!accurate) return start_.mesh();
    // A leaner mesh would not hold the values of a trough to relative accuracy.
    if (trials_.seed().logarithmic) return accurate->mesh();
    if (accurate->is_at_floor() && !is_worth_chances(*accurate)) return accurate->mesh();
    if (std::optional<Mesh> mesh = lean_mesh(*accurate, most_attempts)) return *mesh;
    const double excess = trials_.verified_excess(*accurate);
    if (excess >= passing_excess) {
      if (std::optional<Mesh> mesh = mesh_of_higher_degree(*accurate)) return *mesh;
      if (std::optional<Mesh> mesh = mesh_below_rounding(*accurate)) return *mesh;
    }
    return excess <= std::max(closest_excess_, passing_excess) ? accurate->mesh() : closest_;
  }

 private:
  static constexpr int attempts_from_seed = 2;
  static constexpr int most_attempts = 7;
  static constexpr std::size_t most_points = 200000;

  // At the rounding floor of G other meshes do better only by chance, and by little. That is tried
  // where solves are cheap.
  static bool is_worth_chances(const MeshTrial& trial) {
    constexpr double luckiest_gain = 2;
    constexpr std::size_t most_unknowns = 2000;
    return trial.excess < luckiest_gain &&
           trial.solution.orbit.profile.values.size() <= most_unknowns;
  }

  // The degree at which the seed's breakpoints should do, if convergence is geometric.
  Mesh first_mesh() const {
    const bool quad = study_.solver.quad;
    const double reached = std::clamp(start_.excess * start_.relative_tolerance, 1e-14, 1e-3);
    // The guess is rough, so it aims well below the tolerance, but not far below the floor of G.
    const double aim = std::max(0.01, 0.1 * trials_.floor_excess());
    const double wanted = std::max(aim * reached / start_.excess, quad ? 1e-32 : 1e-14);
    Mesh mesh = start_.mesh();
    const double needed = std::ceil(mesh.degree * std::log(wanted) / std::log(reached));
    if (needed > mesh.degree) mesh.degree = static_cast<int>(std::min(needed, quad ? 48.0 : 20.0));
    return mesh;
  }

  // An orbit to fit meshes to that takes no solve, if Picard's iteration gives one. What is left of
  // its residual is mostly slow, and hardly shows in the coefficients that a fit reads.
  std::optional<MeshTrial> polished_seed() const {
    constexpr int most_steps = 3;
    constexpr double worthwhile_gain = 3;
    constexpr double usable_excess = 3;
    const std::vector<bool>& algebraic = study_.model->signature().algebraic;
    if (study_.solver.quad || trials_.seed().logarithmic) return std::nullopt;
    if (start_.excess <= ample_excess) return start_;
    if (std::ranges::count(algebraic, true) > 0) return std::nullopt;
    Orbit orbit = on_mesh(start_.solution.orbit, first_mesh());
    double excess = start_.excess;
    for (int step = 0; step < most_steps; ++step) {
      MeshTrial trial = trials_.measure(polished(*study_.model, std::move(orbit)));
      if (trial.excess <= usable_excess) return trial;
      if (!(worthwhile_gain * trial.excess < excess)) break;
      excess = trial.excess;
      orbit = std::move(trial.solution.orbit);
    }
    return std::nullopt;
  }

  // Halves the worst intervals until the tolerance is met with room to spare, or until only the
  // rounding errors of G are left, or until halving has stopped helping, as those of the slopes
  // grow.
  std::optional<MeshTrial> refined_seed() const {
    Mesh mesh = first_mesh();
    std::optional<MeshTrial> best;
    for (int round = 0, idle = 0; round < 40 && idle < 3 && mesh.points() <= most_points; ++round) {
      std::optional<MeshTrial> trial = trials_.solve(mesh);
      if (!trial) break;
      mesh = trial->mesh();
      std::vector<bool> marked;
      const double worst = std::ranges::max(trial->reducible);
      for (const double excess : trial->reducible) {
        marked.push_back(excess > ample_excess && excess > 0.02 * worst);
      }
      idle = !best || trial->excess < 0.8 * best->excess ? 0 : idle + 1;
      if (!best || trial->excess < best->excess) best = std::move(trial);
      if (worst <= ample_excess) break;
      mesh = bisect(mesh, marked);
    }
    return best;
  }

  // The first fitted mesh that passes. Each that fails makes the next one stricter.
  std::optional<Mesh> lean_mesh(const MeshTrial& accurate, int attempts) {
    // Near the rounding floor a lean mesh, with its wider intervals, can beat the refined one.
    double allowance = std::max(1.0, accurate.excess / 30);
    for (int attempt = 0; attempt < attempts; ++attempt) {
      std::optional<Mesh> mesh = fit(accurate, allowance, accurate.mesh().points());
      if (!mesh && attempt > 0) break;
      if (!mesh) {
        allowance *= 10;
        continue;
      }
      std::optional<MeshTrial> trial = mended(trials_.solve(*mesh));
      if (trial) mesh = trial->mesh();
      double excess = judged_excess(trial);
      // A mesh that just misses may pass once its intervals share the residual evenly.
      if (excess >= passing_excess && excess < 2 * passing_excess && mesh->intervals > 1) {
        mesh = equidistribute(*mesh, demands(*mesh, trial->excesses, 3), mesh->intervals,
                              mesh->degree);
        trial = trials_.solve(*mesh);
        if (trial) mesh = trial->mesh();
        excess = judged_excess(trial);
      }
      if (excess < passing_excess && has_same_period(*trial, accurate)) {
        return leaner_mesh(*trial, accurate).value_or(*mesh);
      }
      note_failure(*mesh, excess);
      allowance /= std::clamp(1.3 * excess, 2.0, 30.0);
    }
    return std::nullopt;
  }

  // The rounding errors of the slopes go as m^2 / h, so a lower degree may get below them though it
  // needs more points. They also differ by chance from one mesh to the next.
  std::optional<Mesh> mesh_below_rounding(const MeshTrial& accurate) {
    constexpr double near_miss = 4;
    for (const int degree : {30, 24, 20, 17, 15, 13, 11}) {
      if (std::min(closest_excess_, accurate.excess) > near_miss) break;
      std::optional<Mesh> mesh = fit(accurate, 1, 2 * accurate.mesh().points(), degree);
      if (!mesh) continue;
      if (std::optional<Mesh> passed = if_passing(*mesh, accurate)) return passed;
    }
    return std::nullopt;
  }

  // Near the rounding floor the errors of `accurate` drown what a stricter fit would read. A fitted
  // mesh that missed can still take a higher degree, and each about halves its residual.
  std::optional<Mesh> mesh_of_higher_degree(const MeshTrial& accurate) {
    constexpr double farthest_miss = 16;
    constexpr int tries = 3;
    if (closest_excess_ > farthest_miss) return std::nullopt;
    Mesh mesh = closest_;
    mesh.degree += static_cast<int>(std::log2(std::max(closest_excess_, 1.0)));
    for (int attempt = 0; attempt < tries; ++attempt) {
      ++mesh.degree;
      if (std::optional<Mesh> passed = if_passing(mesh, accurate)) return passed;
    }
    return std::nullopt;
  }

  std::optional<Mesh> if_passing(const Mesh& mesh, const MeshTrial& accurate) {
    const std::optional<MeshTrial> trial = mended(trials_.solve(mesh));
    if (!trial) return std::nullopt;
    const double excess = judged_excess(trial);
    if (excess < passing_excess && has_same_period(*trial, accurate)) return trial->mesh();
    note_failure(trial->mesh(), excess);
    return std::nullopt;
  }

  void note_failure(const Mesh& mesh, double excess) {
    if (excess >= closest_excess_) return;
    closest_excess_ = excess;
    closest_ = mesh;
  }

  // The prediction errs most on intervals that span many time constants. If few fail, halving them
  // costs fewer points than a stricter fit.
  std::optional<MeshTrial> mended(std::optional<MeshTrial> trial) const {
    constexpr int most_rounds = 2;
    constexpr double few = 0.2;
    for (int round = 0; trial && round < most_rounds; ++round) {
      std::vector<bool> marked;
      for (const double excess : trial->excesses) marked.push_back(excess >= passing_excess);
      const auto failing = static_cast<double>(std::ranges::count(marked, true));
      if (failing == 0 || failing > few * trial->mesh().intervals) break;
      std::optional<MeshTrial> finer = trials_.solve(bisect(trial->mesh(), marked));
      if (!finer || finer->excess >= trial->excess) break;
      trial = std::move(finer);
    }
    return trial;
  }

  // A mesh that passes with much to spare was fitted to the errors of `accurate`. Its own orbit has
  // smaller ones.
  std::optional<Mesh> leaner_mesh(const MeshTrial& passed, const MeshTrial& accurate) const {
    constexpr double wasteful_excess = 0.1;
    if (passed.excess > wasteful_excess) return std::nullopt;
    std::optional<Mesh> mesh = fit(passed, 1, passed.mesh().points() - 1);
    const std::optional<MeshTrial> trial = mesh ? trials_.solve(*mesh) : std::nullopt;
    const bool passes = judged_excess(trial) < passing_excess && has_same_period(*trial, accurate);
    return passes ? std::optional(trial->mesh()) : std::nullopt;
  }

  double judged_excess(const std::optional<MeshTrial>& trial) const {
    if (!trial) return HUGE_VAL;
    // A mesh that misses by little may be the closest, and is then compared by its Err.
    return trial->excess < 2 * passing_excess ? trials_.verified_excess(*trial) : trial->excess;
  }

  std::optional<Mesh> fit(const MeshTrial& accurate, double allowance, std::size_t limit,
                          std::optional<int> highest_degree = {}) const {
    // The prediction leaves out what the error of the orbit does to G.
    constexpr double aim = 0.7;
    const Solution& solution = accurate.solution;
    MeshTarget target{study_.mesh.nodes, study_.model->signature().algebraic, accurate.allowed,
                      highest_degree.value_or(solution.precise ? 64 : 44)};
    const Scales& scales = trials_.seed().residual_scales();
    for (std::size_t k = 0; k < target.allowed.size(); ++k) {
      // From the residual to the slope in rescaled time, or to the value that causes it.
      const double conversion = scales.value[k] / scales.row[k];
      target.allowed[k] *= aim * allowance * solution.orbit.period * conversion;
    }
    return solution.precise ? fit_mesh(Series<Quad>(solution.precise->profile), target, limit)
                            : fit_mesh(Series<double>(solution.orbit.profile), target, limit);
  }

  const MeshTrials& trials_;
  const MeshTrial& start_;
  const Study& study_;
  Mesh closest_;  // Of the fitted meshes that failed.
  double closest_excess_ = HUGE_VAL;
};

}  // namespace

Mesh mesh_for_smooth_orbit(const MeshTrials& trials) {
  return SmoothSearch(trials).run();
}

}  // namespace ddesem
