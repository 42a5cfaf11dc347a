#include "ddesem/detail/collocation/functional.hpp"

#include <algorithm>

#include "carriers.hpp"
#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// Summing by blocks overtakes quadrature where an integral spans this many mesh intervals. With
// fewer than `fewest_blocked_intervals` in a period, a block holds too few of them.
constexpr double fewest_blocked_span = 128;
constexpr int fewest_blocked_intervals = 32;

// With fewer points in a block, only narrow blocks would resolve a kernel to rounding.
template <class Real>
constexpr int fewest_block_points = sizeof(Real) == sizeof(double) ? 16 : 32;

}  // namespace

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
  moments_.reset();
  carrier_drifts_.reset();
  const auto* convolving = dynamic_cast<const ConvolvingModel*>(&model);
  convolutions_ = window_degree > 0 && convolving != nullptr ? convolving->convolutions() : nullptr;
  if (convolutions_ != nullptr && !blocks_pay(model)) convolutions_ = nullptr;
  reach_ = {};
  failure_.clear();
  Windows windows = window_degree > 0 ? model.windows() : Windows{};
  if (convolutions_ != nullptr) {
    windows = convolutions_->windows;
    // A degree above the usual one stays above it.
    const int excess = std::max(window_degree - ddesem::window_degree(mesh().degree), 0);
    window_degree = std::max(window_degree, fewest_block_points<Real> + excess);
  }
  model_ = windows.outer != nullptr ? windows.outer : &model;
  integrands_ = windows.integrands;
  if (integrands_ != nullptr) integrate_windows(window_degree);
}

// The reach at one time stands for the length of the integrals.
template <class Real>
bool Functional<Real>::blocks_pay(const Model& model) {
  if (mesh().intervals < fewest_blocked_intervals) return false;
  reach_ = {};
  failure_.clear();
  const Real now = 0;
  std::vector<Real> g(model.size());
  evaluate(model, {&now, 1}, Equations::all, g);
  // Quadrature refuses a range of very many intervals, which blocks may still sum.
  return !failure_.empty() ||
         (reach_.longest - reach_.shortest) / time_scale() * mesh().intervals >=
             fewest_blocked_span;
}

template <class Real>
void Functional<Real>::integrate_windows(int degree) {
  Mesh fine = mesh();
  fine.degree = degree;
  Places<Real> places;
  places.assign(0, fine.intervals, nodes<Real>(NodeFamily::legendre, degree));
  Buffer<Real> times(fine.points());
  places.write_times(fine, period_, times.data());
  for (int j = 0; convolutions_ != nullptr && j < fine.intervals; ++j) {
    times.push_back(fine.breakpoint<Real>(j) * period_);
  }
  const std::size_t count = times.size();
  Buffer<Real> samples(count * integrands_->size());
  evaluate(*integrands_, times, Equations::all, samples);
  if (convolutions_ != nullptr) {
    std::vector<const Real*> rows;
    for (const int window : convolutions_->convolved) rows.push_back(&samples[window * count]);
    moments_ = std::make_shared<BlockMoments<Real>>(fine, period_, rows);
  }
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
const Series<Real>& Functional<Real>::carrier_drifts() const {
  if (!carrier_drifts_) {
    carrier_drifts_ = std::make_shared<Series<Real>>(
        carrier_rates(*moments_, static_cast<int>(convolutions_->convolved.size())));
  }
  return *carrier_drifts_;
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
    if (convolutions_ != nullptr && components[c] >= n + convolutions_->carrier(0)) {
      carrier_drifts().values(k - convolutions_->carrier(0), places_, slopes[c]);
      continue;
    }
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
template void antiderivative(const Mesh&, const Quad*, Quad*);

}  // namespace ddesem
