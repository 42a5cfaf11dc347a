#include "ddesem/detail/collocation/functional.hpp"

#include <algorithm>

#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

int window_degree(int m) {
  return std::min(2 * m + 1, m + 16);
}

template <class Real>
void antiderivative(const Mesh& mesh, const Real* samples, Real* out) {
  const std::size_t q = mesh.degree;
  integration_matrix<Real>(NodeFamily::legendre, mesh.degree)
      .apply(samples, q, out + 1, mesh.intervals);
  out[0] = 0;
  for (int j = 0; j < mesh.intervals; ++j, out += q) {
    const Real h = mesh.width<Real>(j);
    for (std::size_t a = 1; a <= q; ++a) out[a] = out[0] + h * out[a];
  }
}

void antiderivative_transposed(const Mesh& mesh, double* in, double* samples) {
  const std::size_t q = mesh.degree;
  for (int j = mesh.intervals - 1; j >= 0; --j) {
    double* block = in + j * q;
    const double h = mesh.width(j);
    for (std::size_t a = 1; a <= q; ++a) {
      block[0] += block[a];
      block[a] *= h;
    }
  }
  transposed_integration_matrix(NodeFamily::legendre, mesh.degree)
      .apply(in + 1, q, samples, mesh.intervals);
}

template <class Real>
void Functional<Real>::assign(const Model& model, const BasicOrbit<Real>& orbit,
                              int window_degree) {
  series_.assign(orbit.profile);
  period_ = orbit.period;
  parameters_ = orbit.parameters;
  reach_ = {};
  failure_.clear();
  const Windows windows = window_degree > 0 ? model.windows() : Windows{};
  model_ = windows.outer != nullptr ? windows.outer : &model;
  integrands_ = windows.integrands;
  if (integrands_ != nullptr) integrate_windows(window_degree);
}

template <class Real>
void Functional<Real>::integrate_windows(int degree) {
  Mesh fine = mesh();
  fine.degree = degree;
  const std::size_t count = fine.points();
  Places<Real> places;
  places.assign(0, fine.intervals, nodes<Real>(NodeFamily::legendre, degree));
  Buffer<Real> times(count);
  places.write_times(fine, period_, times.data());
  Buffer<Real> samples(count * integrands_->size());
  evaluate(*integrands_, times, Equations::all, samples);
  for (Real& w : samples) w *= period_;

  BasicProfile<Real> antiderivatives(fine, integrands_->size());
  antiderivatives.values.resize(antiderivatives.values.size() + pack_slack);
  for (int j = 0; j < antiderivatives.components; ++j) {
    antiderivative(fine, samples.data() + j * count, antiderivatives.component(j).data());
  }
  windows_.assign(antiderivatives);
}

template <class Real>
void Functional<Real>::evaluate(std::span<const Real> times, Equations equations,
                                std::span<Real> g) {
  evaluate(*model_, times, equations, g);
}

template <class Real>
void Functional<Real>::evaluate(const Model& model, std::span<const Real> times,
                                Equations equations, std::span<Real> g) {
  if (failure_.empty()) {
    try {
      const Reach reach = model.evaluate(Batch<Real>{*this, times, parameters_, equations}, g);
      reach_.shortest = std::min(reach_.shortest, reach.shortest);
      reach_.longest = std::max(reach_.longest, reach.longest);
      return;
    } catch (const RunError& error) {
      failure_ = error.what();
    }
  }
  std::fill(g.begin(), g.end(), Real(NAN));
}

template <class Real>
void Functional<Real>::look_up(std::span<const int> components, std::span<const Real> times,
                               std::span<Real* const> values, std::span<Real* const> slopes) const {
  const std::size_t count = times.size();
  const Real frequency = 1 / period_;
  const auto times_frequency = [=](const Real* in, Real* out) {
    vectorised_for<Real>([=] {
      for (std::size_t i = 0; i < count; ++i) out[i] = in[i] * frequency;
    });
  };
  phases_.resize(count);
  times_frequency(times.data(), phases_.data());
  places_.assign(mesh(), phases_);
  const int n = series_.components();
  for (std::size_t c = 0; c < components.size(); ++c) {
    const Series<Real>& source = components[c] < n ? series_ : windows_;
    const int k = components[c] < n ? components[c] : components[c] - n;
    source.values(k, places_, values[c]);
    if (slopes.empty()) continue;
    source.slopes(k, places_, slopes[c]);
    times_frequency(slopes[c], slopes[c]);
  }
}

template <class Real>
void Functional<Real>::append_cuts(Real from, Real to, std::vector<Real>& cuts) const {
  constexpr double most_cuts = 1e7;
  const Real phase = from / period_;
  if (!(period_ > 0 && from < to && math::abs(phase) < 1e9)) return;
  if ((to - from) / period_ * mesh().intervals > most_cuts) {
    throw NumericalError("an integral spans more than ten million mesh intervals");
  }
  int interval = 0;
  int turn = 0;
  Real local = 0;
  locate(mesh(), 1, &phase, &interval, &local, &turn);
  while (true) {
    if (++interval == mesh().intervals) {
      interval = 0;
      ++turn;
    }
    const Real cut = (turn + mesh().template breakpoint<Real>(interval)) * period_;
    if (cut >= to) return;
    if (cut > from) cuts.push_back(cut);
  }
}

template class Functional<double>;
template class Functional<Quad>;
template void antiderivative(const Mesh&, const double*, double*);

}  // namespace ddesem
