#include "ddesem/detail/study/case_memory.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/detail/linalg/block_kernels.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/detail/solvers/method_choice.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

bool has_integral(const Model& model) {
  return std::ranges::count(model.signature().delays, DelayKind::distributed, &Delay::kind) > 0;
}

// What the memory of a case depends on, beside its mesh.
struct OrbitTraits {
  double spanned = 0;    // The intervals under the integrals of one equation
  double stiffness = 0;  // As in `Scales`
};

// The delays that one equation is taken to have at most, and the variables it is coupled to once
// elimination has filled in.
constexpr double typical_terms = 4;

// Doubles for each unknown. Every block has a padded column for each value of an interval. The
// factors of an interval have one for each coupled variable. The delayed times of an interval fall
// into two others, and its integrals span more. The rest are the vectors of a sweep.
double marching_doubles(const Model& model, int degree, double delays, double spanned) {
  constexpr double vectors = 8;
  const double height = blocks::padded(degree);
  const double coupled = std::min<double>(model.size(), typical_terms);
  return vectors + height * (degree + 1) / degree * (coupled + 2 * delays + spanned);
}

// Convolutions are summed by blocks where they span many intervals, and then need about as much as
// this span would for each integrand.
double most_span(const Model& model) {
  constexpr double span_of_blocks = 200;
  const auto* convolving = dynamic_cast<const ConvolvingModel*>(&model);
  const Convolutions* found = convolving == nullptr ? nullptr : convolving->convolutions();
  return found == nullptr ? HUGE_VAL
                          : span_of_blocks * static_cast<double>(found->convolved.size());
}

// Counted in doubles for each unknown: copies of the whole orbit, the rank's share of the Krylov
// and work vectors, and the segments of its row of the Jacobian. There is one segment for each
// delay that an equation has, and more for the intervals under its integrals.
double memory_with_traits(const Study& study, const Mesh& mesh, int ranks, OrbitTraits traits) {
  const Model& model = *study.model;
  traits.spanned = std::min(traits.spanned, most_span(model));
  const SystemSize size{mesh.points(), mesh.degree, model.size(),
                        static_cast<int>(study.solver.free.size()) + 1};
  const double delays =
      std::min(static_cast<double>(model.signature().delays.size()), typical_terms);
  const double segments = (delays + traits.spanned) * (mesh.degree + 5);
  double whole = study.solver.quad ? 24 : 10;
  double shared = 28 + segments;
  if (study.solver.linear == LinearMethod::direct) shared += 30.0 * (mesh.degree + 1);
  if (study.solver.linear == LinearMethod::automatic &&
      starts_by_marching(model, size, traits.stiffness)) {
    // Every rank marches through all rows, so in a group it assembles them a second time.
    whole += marching_doubles(model, mesh.degree, delays, traits.spanned);
    if (ranks > 1) whole += segments;
  }
  return sizeof(double) * static_cast<double>(size.unknowns()) * (whole + shared / ranks);
}

// Adds up the breakpoints of a mesh that lie between the quadrature nodes of an integral.
class SpanCounter final : public DerivativeSink {
 public:
  SpanCounter(const Mesh& mesh, std::span<const double> times, double period)
      : mesh_(mesh), times_(times), period_(period) {}

  void add_present(int /*equation*/, int /*component*/, std::size_t /*first*/,
                   std::span<const double> /*coefficients*/) override {}

  void add_delayed(const Terms& terms) override {
    for (std::size_t i = 1; i < terms.points.size(); ++i) {
      if (terms.points[i] != terms.points[i - 1]) continue;
      const double now = times_[terms.points[i]];
      count_ +=
          std::abs(interval_at(now - terms.delays[i]) - interval_at(now - terms.delays[i - 1]));
    }
  }

  double count() const { return count_; }

 private:
  // Numbered on through the periods.
  double interval_at(double time) const {
    const double phase = time / period_;
    int interval = 0;
    int turn = 0;
    double local = 0;
    locate(mesh_, 1, &phase, &interval, &local, &turn);
    return static_cast<double>(turn) * mesh_.intervals + interval;
  }

  const Mesh& mesh_;
  std::span<const double> times_;
  double period_;
  double count_ = 0;
};

// The mean number of intervals of `mesh` under the integrals of one equation, windows left out.
double mean_span(const Model& model, const Orbit& orbit, const Mesh& mesh) {
  // A span varies along the orbit only with the state and with the density of the mesh.
  constexpr std::size_t samples = 16;
  std::array<double, samples> times{};
  for (std::size_t i = 0; i < samples; ++i) {
    times[i] = orbit.period * mesh.breakpoint(static_cast<int>(i * mesh.intervals / samples));
  }
  Functional<double> functional;
  functional.assign(model, orbit, window_degree(orbit.profile.mesh.degree));
  SpanCounter counter(mesh, times, orbit.period);
  std::vector<double> g(samples * model.size());
  functional.model().linearize({functional, times, orbit.parameters}, {}, g, {}, counter);
  return counter.count() / static_cast<double>(g.size());
}

}  // namespace

double case_memory(const Study& study, const Mesh& mesh, int ranks) {
  const bool has_quadrature = has_integral(*study.model) && study.model->windows().outer == nullptr;
  return memory_with_traits(study, mesh, ranks, {has_quadrature ? mesh.intervals : 0.0, 0});
}

double least_case_memory(const Study& study, const Mesh& mesh, int ranks) {
  return memory_with_traits(study, mesh, ranks, {});
}

double case_memory(const Study& study, const Family& family, const Crossing& crossing,
                   const Mesh& mesh, int ranks) {
  // A case that needs less than this at the worst fits anywhere, so its orbit is not looked at.
  constexpr double negligible_bytes = 4e6;
  const Model& model = *study.model;
  const OrbitTraits worst{has_integral(model) ? mesh.intervals : 0.0, HUGE_VAL};
  if (!crossing.met || memory_with_traits(study, mesh, ranks, worst) < negligible_bytes) {
    return case_memory(study, mesh, ranks);
  }
  try {
    const Orbit orbit = orbit_at(family.branches[crossing.branch_index], crossing.arclength);
    return memory_with_traits(study, mesh, ranks,
                              {has_integral(model) ? mean_span(model, orbit, mesh) : 0,
                               measure_scales(model, orbit, {}).stiffness});
  } catch (const NumericalError&) {
    return case_memory(study, mesh, ranks);
  }
}

}  // namespace ddesem
