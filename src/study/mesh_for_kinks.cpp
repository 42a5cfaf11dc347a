// A tolerance for an orbit with kinks: a low degree, and a breakpoint on each kink that matters.
#include <algorithm>
#include <cmath>

#include "ddesem/detail/accuracy/kink_mesh.hpp"
#include "mesh_trials.hpp"

namespace ddesem {
namespace {

// Each delay passes a kink on to a higher derivative, so a smaller tolerance has more of them to
// mind, and they leave little room for high degrees between them.
int degree_between_kinks(double relative_tolerance) {
  constexpr double degrees_per_digit = 0.8;
  constexpr double lowest = 5;
  constexpr double highest = 12;
  return static_cast<int>(
      std::clamp(std::round(-degrees_per_digit * std::log10(relative_tolerance)), lowest, highest));
}

// Kinks multiply with every digit, so the search is given up at a number of unknowns. A large model
// may have a multiple of those of its seed.
int most_intervals_between_kinks(const Profile& seed, int degree) {
  constexpr std::size_t most_unknowns = 100000;
  constexpr std::size_t times_the_seed = 2;
  const std::size_t unknowns = std::max(most_unknowns, times_the_seed * seed.values.size());
  return static_cast<int>(unknowns / seed.components / degree);
}

bool passes(const MeshTrials& trials, const MeshTrial& trial) {
  return trial.excess < passing_excess && trials.verified_excess(trial) < passing_excess;
}

std::vector<double> allowed_times(double factor, const MeshTrial& trial) {
  std::vector<double> allowed = trial.allowed;
  for (double& residual : allowed) residual *= factor;
  return allowed;
}

// The kinks were located on a rougher orbit. One that lies a little before its breakpoint does not
// show in Err, but costs the multipliers all but two or three digits.
Mesh fit_for_multipliers(const MeshTrials& trials, const MeshTrial& passed) {
  Mesh mesh = before_kinks(*trials.study().model, passed.solution.orbit,
                           allowed_times(ample_excess, passed));
  if (mesh == passed.mesh()) return mesh;
  const std::optional<MeshTrial> trial = trials.solve(mesh);
  return trial && passes(trials, *trial) ? trial->mesh() : passed.mesh();
}

}  // namespace

// G along one orbit shows where the kinks are, and what the next mesh needs between them.
std::optional<Mesh> mesh_for_kinks(const MeshTrials& trials) {
  constexpr int most_rounds = 20;
  // At the rounding floor, and at a jump of G, rounds stop halving the residual.
  constexpr int most_idle_rounds = 3;
  const Study& study = trials.study();
  const MeshTrial& start = trials.start();
  const int degree = degree_between_kinks(start.relative_tolerance);
  const int most_intervals = most_intervals_between_kinks(start.solution.orbit.profile, degree);
  Mesh mesh = skeleton_of(start.mesh(), degree);
  std::optional<Mesh> best;
  double least_excess = HUGE_VAL;
  MeshTrial last = start;
  for (int round = 0, idle = 0; round < most_rounds && idle < most_idle_rounds; ++round) {
    const double level = std::max(last.excess / split_foresight, ample_excess);
    // Err may have failed where the residuals of the intervals are ample.
    const double marking = std::min(level, last.excess / 2);
    std::vector<bool> marked(round == 0 ? 0 : mesh.intervals);
    for (std::size_t j = 0; j < marked.size(); ++j) marked[j] = last.excesses[j] >= marking;
    const SplitTarget target{study.mesh.nodes, allowed_times(level, last), most_intervals};
    mesh = split_at_kinks(*study.model, last.solution.orbit, mesh, marked, target);
    const bool is_full = mesh.intervals >= most_intervals;
    std::optional<MeshTrial> trial = is_full && best ? std::nullopt : trials.solve(mesh);
    if (!trial) break;
    last = std::move(*trial);
    mesh = last.mesh();
    if (passes(trials, last)) return fit_for_multipliers(trials, last);
    idle = last.excess < least_excess / 2 ? 0 : idle + 1;
    if (last.excess < least_excess) {
      least_excess = last.excess;
      best = mesh;
    }
    if (last.is_at_floor()) break;
  }
  return best;
}

}  // namespace ddesem
