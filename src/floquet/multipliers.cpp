#include "ddesem/detail/floquet/multipliers.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/floquet/monodromy.hpp"
#include "ddesem/detail/linalg/outer_spectrum.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"
#include "mode_resolution.hpp"

namespace ddesem {
namespace {

// Above this modulus, a multiplier's rounding errors would show in the others.
constexpr double huge_multiplier = 1e4;
// Those within this factor of a huge one are deflated with it.
constexpr double huge_spread = 100;
constexpr int fewest_multipliers = 4;
constexpr int most_multipliers = 2000;

// A candidate this near to the pair (1, y') may be the trivial one, or its partner at a fold.
constexpr double near_trivial = 0.1;
constexpr int most_mode_refinements = 4;
// The modes of smaller multipliers are not expected to be resolved.
constexpr double faint_multiplier = 0.1;
// A refined mesh shows the cluster that a long delay has inside the circle. To separate its
// multipliers takes about half as many iterations as the delay has time constants, at a cubic cost.
constexpr int cluster_patience = 500;
// The iterations that are spent on the count of a crowded orbit. They find about half as many.
constexpr int crowd_effort = 500;
// If one period moves the orbit's derivative by more than this share, growth proves nothing.
constexpr double largest_drift_error = 0.01;

using Cut = OuterSpectrum::Cut;

// Where a search may end early; see SpectrumRequest.
struct SearchLimits {
  int crowd = INT_MAX;
  int effort = INT_MAX;
  int patience = INT_MAX;
};

struct Candidate {
  Complex value;
  double sine = 1;        // Of the angle between its eigenfunction and the orbit's derivative.
  bool is_rough = false;  // Whether the mesh was seen not to resolve that eigenfunction.
};

// How far a candidate is from being the pair (1, y').
double distance_from_trivial(const Candidate& candidate) {
  return std::abs(candidate.value - 1.0) + candidate.sine;
}

double sine_between(const std::vector<Complex>& vector, const std::vector<double>& drift) {
  Complex product = 0;
  double vector_square = 0;
  double drift_square = 0;
  for (std::size_t i = 0; i < drift.size(); ++i) {
    product += vector[i] * drift[i];
    vector_square += std::norm(vector[i]);
    drift_square += drift[i] * drift[i];
  }
  const double square = 1 - std::norm(product) / (vector_square * drift_square);
  return std::isfinite(square) ? std::sqrt(std::max(square, 0.0)) : 1;
}

// The real part of an eigenvector, or the imaginary part for the lower one of a pair.
std::vector<double> real_vector(const Eigenpair& pair) {
  std::vector<double> part(pair.vector.size());
  std::ranges::transform(pair.vector, part.begin(),
                         [&](Complex z) { return pair.value.imag() < 0 ? z.imag() : z.real(); });
  return part;
}

class MultiplierSearch {
 public:
  MultiplierSearch(const Model& model, const Orbit& orbit, SearchLimits limits = {})
      : monodromy_(model, orbit),
        drift_(monodromy_.equation().drift()),
        resolution_(model, orbit),
        limits_(limits) {}

  const ModeResolution& resolution() const { return resolution_; }
  Monodromy& monodromy() { return monodromy_; }
  Cut cut() const { return cut_; }

  // How far one period moves the orbit's derivative, as a share of its length.
  double drift_error() {
    const std::size_t size = drift_.size();
    std::vector<double> change(size);
    monodromy_.apply(drift_.data(), change.data());
    add_multiple(size, -1.0, drift_.data(), change.data());
    return std::sqrt(dot(size, change.data(), change.data()) /
                     dot(size, drift_.data(), drift_.data()));
  }

  // At least `count` if they converge, and all down to the inner radius unless one is huge.
  Eigenpairs reach_inside(int count, double huge = HUGE_VAL) {
    std::optional<OuterSpectrum> found =
        outer({inner_radius, count, fewest_multipliers, huge, huge_spread, 0, limits_.patience,
               limits_.crowd, limits_.effort});
    if (!found) return reach_with_restarts(std::max(count, fewest_multipliers), huge);
    cut_ = found->cut;
    return {std::move(found->pairs), std::move(found->basis)};
  }

  std::vector<Candidate> run(int count, bool may_repeat) {
    Eigenpairs found = reach_inside(count, huge_multiplier);
    while (cut_ == Cut::nowhere && std::abs(found.pairs[0].value) > huge_multiplier) {
      deflate_largest(found);
      found = reach_inside(count, huge_multiplier);
    }
    project_out(monodromy_.deflated(), drift_.data());
    for (const Eigenpair& pair : found.pairs) keep(pair, count);
    if (cut_ == Cut::at_crowd && resolution_.is_at_risk()) {
      for (const std::vector<double>& state : found.basis) {
        resolution_.resolves(monodromy_.equation().solution(state.data()));
      }
    }
    if (may_repeat && cut_ == Cut::nowhere) add_copies(std::move(found), count);
    std::ranges::stable_sort(candidates_, is_more_dominant, &Candidate::value);
    // Each deflation has left a 0 behind.
    candidates_.resize(std::min<std::size_t>(candidates_.size(), monodromy_.size()));
    return candidates_;
  }

 private:
  // The monodromy operator without the known multipliers.
  LinearMap remainder() {
    return [this](const double* in, double* out) {
      monodromy_.apply(in, out);
      project_out(known_.basis, out);
    };
  }

  // One period changes little of a state that spans many, so the multipliers crowd at the circle.
  std::optional<OuterSpectrum> outer(const SpectrumRequest& request) {
    const LinearMap map = [this](const double* in, double* out) { monodromy_.apply(in, out); };
    return outer_eigenpairs(map, monodromy_.size(), request,
                            monodromy_.equation().remembered_periods(), known_);
  }

  Eigenpairs reach_with_restarts(int count, double huge) {
    std::optional<Eigenpairs> found = solve(count);
    while (!found && count > fewest_multipliers) {
      count = std::max(count / 2, fewest_multipliers);
      found = solve(count);
    }
    while (found && !found->basis.empty() && std::abs(found->pairs[0].value) <= huge &&
           std::abs(found->pairs.back().value) > inner_radius) {
      count *= 2;
      found = count > most_multipliers ? std::nullopt : solve(count);
    }
    if (!found) throw NumericalError("the Arnoldi iteration does not converge");
    return std::move(*found);
  }

  std::optional<Eigenpairs> solve(int count) {
    return dominant_eigenpairs(remainder(), monodromy_.size(), count, known_.basis.size());
  }

  void keep(const Eigenpair& pair, int count) {
    Candidate candidate{pair.value, sine_between(pair.vector, drift_)};
    const double least = candidates_.size() < count ? faint_multiplier : inner_radius;
    if (std::abs(pair.value) > least && distance_from_trivial(candidate) > near_trivial &&
        resolution_.is_at_risk()) {
      candidate.is_rough =
          !resolution_.resolves(monodromy_.equation().solution(real_vector(pair).data()));
    }
    candidates_.push_back(candidate);
  }

  void deflate_largest(const Eigenpairs& found) {
    const double least = std::abs(found.pairs[0].value) / huge_spread;
    Monodromy::Vectors vectors;
    for (const Eigenpair& pair : found.pairs) {
      if (std::abs(pair.value) < least) break;
      vectors.push_back(real_vector(pair));
      candidates_.push_back({pair.value, 1});
    }
    monodromy_.deflate(std::move(vectors));
    if (candidates_.size() >= monodromy_.size()) throw NumericalError("none of them is near 1");
  }

  // A symmetric system has multiple multipliers, of which a Krylov space holds one copy each. The
  // others lead the spectrum of what remains when the known ones are projected out.
  void add_copies(Eigenpairs found, int count) {
    constexpr double distinct = 1 + 1e-8;  // A copy of the last one would add nothing.
    constexpr double negligible = 1e-9;
    const Complex last = found.pairs[std::min<std::size_t>(count, found.pairs.size()) - 1].value;
    const double least = std::clamp(std::abs(last) * distinct, negligible, inner_radius);
    while (!found.basis.empty()) {
      known_.basis.insert(known_.basis.end(), found.basis.begin(), found.basis.end());
      known_.largest = std::max(known_.largest, std::abs(found.pairs[0].value));
      std::optional<Eigenpairs> more =
          outer({.radius = least, .seed = static_cast<unsigned>(known_.basis.size())});
      if (!more) more = solve(fewest_multipliers);
      if (!more || more->pairs.empty() || std::abs(more->pairs[0].value) < least) return;
      found = std::move(*more);
      for (const Eigenpair& pair : found.pairs) {
        if (std::abs(pair.value) >= least) keep(pair, count);
      }
    }
  }

  Monodromy monodromy_;
  std::vector<double> drift_;
  ModeResolution resolution_;
  SearchLimits limits_;
  Cut cut_ = Cut::nowhere;
  KnownSubspace known_;
  std::vector<Candidate> candidates_;
};

// Of a search that was cut short. Where multipliers may be multiple, copies could be missing among
// the leading ones.
Multipliers leading_multipliers(MultiplierSearch& search, const std::vector<Candidate>& found,
                                bool may_repeat) {
  Multipliers result;
  result.is_uncounted = true;
  result.is_short = true;
  result.trivial_error = search.drift_error();
  for (const Candidate& candidate : found) {
    if (may_repeat || candidate.is_rough || distance_from_trivial(candidate) < near_trivial) break;
    result.values.push_back(candidate.value);
  }
  result.nontrivial = result.values;
  return result;
}

Multipliers multipliers_of(MultiplierSearch& search, int count, bool may_repeat) {
  std::vector<Candidate> found = search.run(std::max(count, 1), may_repeat);
  if (search.cut() != Cut::nowhere) return leading_multipliers(search, found, may_repeat);
  Multipliers result;
  const auto rough = std::ranges::find_if(found, &Candidate::is_rough);
  const double doubtful = rough == found.end() ? -1 : std::abs(rough->value);
  for (const Candidate& candidate : found) result.values.push_back(candidate.value);

  const auto nearest = [&] { return std::ranges::min_element(found, {}, distance_from_trivial); };
  const Complex trivial = nearest()->value;
  result.trivial_error = std::abs(trivial - 1.0);
  found.erase(nearest());
  if (!found.empty()) {
    Candidate& partner = *nearest();
    const bool is_conjugate = trivial.imag() != 0 && partner.value == std::conj(trivial);
    const bool is_parallel =
        partner.value.imag() == 0 && distance_from_trivial(partner) < near_trivial;
    if (is_conjugate || is_parallel) partner.value = (partner.value * trivial).real();
  }
  for (const Candidate& candidate : found) result.nontrivial.push_back(candidate.value);
  std::ranges::stable_sort(result.nontrivial, is_more_dominant);

  // An artefact inside the circle cannot change the count, but it and those after it are not given.
  result.is_unresolved = doubtful > inner_radius || doubtful >= std::abs(result.values[0]);
  const auto is_withheld = [&](Complex z) {
    return !result.is_unresolved && std::abs(z) <= doubtful;
  };
  std::erase_if(result.values, is_withheld);
  std::erase_if(result.nontrivial, is_withheld);
  result.is_short = result.values.size() < std::min(count, search.monodromy().size());
  return result;
}

// Refines the mesh until it resolves the modes. `finer` is the orbit on the last mesh, if that is
// not its own.
Multipliers resolved_multipliers(const Model& model, const Orbit& orbit, int count,
                                 SearchLimits limits, std::optional<Orbit>& finer) {
  for (int round = 0;; ++round) {
    if (finer) limits.patience = cluster_patience;
    MultiplierSearch search(model, finer ? *finer : orbit, limits);
    Multipliers result = multipliers_of(search, count, model.size() > 1);
    if (search.cut() == Cut::at_effort) return result;
    std::optional<Orbit> next = search.resolution().refined_orbit();
    if (next && round < most_mode_refinements) {
      finer = std::move(next);
      continue;
    }
    if (result.is_uncounted && (next || !(result.trivial_error < largest_drift_error))) {
      throw NumericalError("many seem unstable, but the mesh is too coarse to tell");
    }
    return result;
  }
}

}  // namespace

// The trivial multiplier shows how large the errors are. One of the others that lies near it, as at
// a fold, magnifies its error by the inverse of their distance, and their product is spared that.
int Multipliers::unstable() const {
  constexpr double negligible_error = 1e-6;  // A multiplier this near to the circle is on it.
  constexpr double useless_error = 0.1;
  if (is_uncounted) return many_unstable;
  double separation = 1;
  for (const Complex value : nontrivial) separation = std::min(separation, std::abs(value - 1.0));
  const double error = 10 * trivial_error * std::min(1.0, separation + trivial_error);
  const auto is_in_doubt = [=](Complex value) { return std::abs(std::abs(value) - 1) < error; };
  if (!(error < useless_error) || is_unresolved) return -1;
  if (error > negligible_error && std::ranges::any_of(nontrivial, is_in_doubt)) return -1;
  const double radius = 1 + std::clamp(10 * trivial_error, 1e-11, negligible_error);
  return static_cast<int>(
      std::ranges::count_if(nontrivial, [=](Complex value) { return std::abs(value) > radius; }));
}

std::string Multipliers::warning() const {
  if (is_uncounted) {
    return "the orbit is unstable with more than " + std::to_string(few_unstable) +
           " multipliers, which are not counted";
  }
  if (is_unresolved)
    return "the multipliers are inaccurate: a leading mode is too fast for the mesh";
  const double largest = std::abs(values[0]);
  const std::string error = "the trivial one is off by " + to_text(trivial_error, 2);
  if (largest > huge_multiplier && trivial_error > 1e-7) {
    return "small multipliers are inaccurate beside " + to_text(largest, 2) + ": " + error;
  }
  if (trivial_error > 1e-4 || unstable() < 0)
    return "the multipliers are inaccurate: " + error + "; refine the mesh";
  if (!is_short) return "";
  return "only " + std::to_string(values.size()) +
         (values.size() == 1 ? " multiplier" : " multipliers") + " converged";
}

Multipliers floquet_multipliers(const Model& model, const Orbit& orbit, int count) {
  std::optional<Orbit> finer;
  return resolved_multipliers(model, orbit, count, {}, finer);
}

Multipliers affordable_multipliers(const Model& model, const Orbit& orbit, int count) {
  if (count > few_unstable) return floquet_multipliers(model, orbit, count);
  std::optional<Orbit> finer;
  Multipliers first = resolved_multipliers(model, orbit, count, {.crowd = few_unstable}, finer);
  if (!first.is_uncounted) return first;
  try {
    Multipliers all = resolved_multipliers(model, orbit, count, {.effort = crowd_effort}, finer);
    if (all.is_unresolved) return first;
    all.is_uncounted = all.unstable() < 0;
    return all;
  } catch (const NumericalError&) {
    return first;
  }
}

Multipliers deciding_multipliers(const Model& model, const Orbit& orbit) {
  std::optional<Orbit> finer;
  return resolved_multipliers(model, orbit, 1, {.crowd = few_unstable}, finer);
}

FloquetMode floquet_mode(const Model& model, const Orbit& orbit, Complex near) {
  MultiplierSearch search(model, orbit);
  VariationalEquation& equation = search.monodromy().equation();
  std::vector<Eigenpair> pairs = search.reach_inside(1).pairs;
  const std::vector<double> drift = equation.drift();
  if (pairs.size() > 1) {
    pairs.erase(std::ranges::min_element(pairs, {}, [&](const Eigenpair& pair) {
      return distance_from_trivial({pair.value, sine_between(pair.vector, drift)});
    }));
  }
  const Eigenpair& nearest = *std::ranges::min_element(
      pairs, {}, [&](const Eigenpair& pair) { return std::abs(pair.value - near); });
  std::vector<double> real;
  std::vector<double> imaginary;
  for (const Complex entry : nearest.vector) {
    real.push_back(entry.real());
    imaginary.push_back(entry.imag());
  }
  return {nearest.value, equation.solution(real.data()), equation.solution(imaginary.data())};
}

Profile doubling_mode(const Model& model, const Orbit& orbit) {
  return floquet_mode(model, orbit, -1).real;
}

}  // namespace ddesem
