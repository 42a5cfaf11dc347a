#include "ddesem/detail/study/case_memory.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "ddesem/detail/collocation/functional.hpp"
#include "ddesem/detail/orbits/interpolation.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

bool has_integral(const Model& model) {
  return std::ranges::count(model.signature().delays, DelayKind::distributed, &Delay::kind) > 0;
}

// Counted in doubles for each unknown: copies of the whole orbit, the rank's share of the Krylov
// and work vectors, and the segments of its row of the Jacobian. There is one segment for each
// delay that an equation has, and `spanned` more for the intervals under its integrals.
double memory_with_span(const Study& study, const Mesh& mesh, int ranks, double spanned) {
  const double unknowns = static_cast<double>(mesh.points()) * study.model->size();
  const double whole = study.solver.quad ? 24 : 10;
  const auto delays =
      std::min<double>(static_cast<double>(study.model->signature().delays.size()), 4);
  double shared = 28 + (delays + spanned) * (mesh.degree + 5);
  if (study.solver.linear == LinearMethod::direct) shared += 30.0 * (mesh.degree + 1);
  return sizeof(double) * unknowns * (whole + shared / ranks);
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
  return memory_with_span(study, mesh, ranks, has_quadrature ? mesh.intervals : 0);
}

double case_memory(const Study& study, const Family& family, const Crossing& crossing,
                   const Mesh& mesh, int ranks) {
  // A case that needs less than this with full rows fits anywhere, so its spans are not measured.
  constexpr double negligible_bytes = 4e6;
  if (!crossing.met || !has_integral(*study.model) ||
      memory_with_span(study, mesh, ranks, mesh.intervals) < negligible_bytes) {
    return case_memory(study, mesh, ranks);
  }
  try {
    const Orbit orbit = orbit_at(family.branches[crossing.branch_index], crossing.arclength);
    return memory_with_span(study, mesh, ranks, mean_span(*study.model, orbit, mesh));
  } catch (const NumericalError&) {
    return case_memory(study, mesh, ranks);
  }
}

}  // namespace ddesem
