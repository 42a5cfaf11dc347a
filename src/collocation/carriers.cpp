#include "carriers.hpp"

#include <algorithm>
#include <map>
#include <numeric>

#include "ddesem/detail/polynomial/basis.hpp"

namespace ddesem {

const SmallMatrix<double>& moment_matrix(int degree) {
  thread_local std::map<int, SmallMatrix<double>> matrices;
  const auto [place, fresh] = matrices.try_emplace(degree);
  if (fresh) {
    place->second = node_tables(NodeFamily::legendre, degree, degree).slope;
    for (int a = 0; a <= degree; ++a) {
      for (int i = 0; i < degree; ++i) place->second(i, a) *= gauss_weights<double>(degree)[i];
    }
  }
  return place->second;
}

const SmallMatrix<double>& transposed_moment_matrix(int degree) {
  thread_local std::map<int, SmallMatrix<double>> matrices;
  const auto [place, fresh] = matrices.try_emplace(degree);
  if (fresh) place->second = moment_matrix(degree).transposed();
  return place->second;
}

void append_carrier_slopes(const Functional<double>& functional, NodeFamily family,
                           Segments& slopes) {
  const BlockMoments<double>& moments = *functional.moments();
  const Convolutions& convolutions = *functional.convolutions();
  const Mesh& mesh = moments.mesh();
  const int q = mesh.degree;
  SmallMatrix<double> to_slopes =
      lagrange_matrix<double>(nodes<double>(NodeFamily::legendre, q), nodes<double>(family, q));
  for (int k = 0; k < q; ++k) {
    for (int i = 0; i < q; ++i) to_slopes(i, k) /= gauss_weights<double>(q)[k];
  }
  const SmallMatrix<double>& to_moments = moment_matrix(q);
  const std::size_t height = &to_moments(0, 1) - &to_moments(0, 0);
  SmallMatrix<double> transfer(q, q);
  std::vector<double> transferred(static_cast<std::size_t>(q + 1) * q + pack_slack);
  std::vector<double> columns(transferred.size());
  for (int w = 0; w < convolutions.convolved.size(); ++w) {
    for (const Block& whole : moments.composites()) {
      const int last = whole.end - 1;
      const std::size_t first_row =
          convolutions.carrier(w) * mesh.points() + static_cast<std::size_t>(last) * q;
      const double stretch = 1 / mesh.width(last);
      for (const Block& part : whole.parts()) {
        if (part.size() == 0) continue;
        moments.write_transfer(whole, part, transfer);
        transfer.apply(&to_moments(0, 0), height, transferred.data(), q + 1);
        to_slopes.apply(transferred.data(), q, columns.data(), q + 1);
        for (int i = 0; i < q; ++i) {
          const std::span<double> weights =
              slopes.append(first_row + i, window_of(convolutions, w, part), part.end - 1, 0);
          for (int a = 0; a <= q; ++a) weights[a] = stretch * columns[a * q + i];
        }
      }
    }
  }
}

// The values of a carrier count only through their differences within an interval, so each interval
// could start anywhere. It starts where the one before it ends, since they share that value.
void integrate_carriers(const Mesh& mesh, const Segments& slopes, double* windows) {
  const std::size_t q = mesh.degree;
  const SmallMatrix<double>& integration = integration_matrix<double>(NodeFamily::legendre, q);
  std::vector<double> samples(q);
  std::vector<double> rises(q + pack_slack);
  std::size_t s = 0;
  for (std::size_t step = 0; s < slopes.size(); ++step) {
    if (step % mesh.intervals == 0) step = slopes.row(s) / mesh.points() * mesh.intervals;
    std::ranges::fill(samples, 0.0);
    for (; s < slopes.size() && slopes.row(s) / q == step; ++s) {
      const std::span<const double> weights = slopes.weights(s);
      samples[slopes.row(s) - step * q] +=
          std::transform_reduce(weights.begin(), weights.end(), windows + slopes.column(s), 0.0);
    }
    integration.apply(samples.data(), q, rises.data(), 1);
    double* values = windows + step * q + step / mesh.intervals;
    const double h = mesh.width(static_cast<int>(step % mesh.intervals));
    for (std::size_t a = 0; a < q; ++a) values[a + 1] = values[0] + h * rises[a];
  }
}

void integrate_carriers_transposed(const Mesh& mesh, const Segments& slopes, double* windows) {
  if (slopes.size() == 0) return;
  const std::size_t q = mesh.degree;
  const SmallMatrix<double>& integration = transposed_integration_matrix(NodeFamily::legendre, q);
  std::vector<double> samples(q + pack_slack);
  const std::size_t first_step = slopes.row(0) / mesh.points() * mesh.intervals;
  std::size_t s = slopes.size();
  for (std::size_t step = slopes.row(s - 1) / q + 1; step-- > first_step;) {
    double* values = windows + step * q + step / mesh.intervals;
    const auto interval = static_cast<int>(step % mesh.intervals);
    integration.apply(values + 1, q, samples.data(), 1);
    values[0] = interval == 0 ? 0 : std::accumulate(values, values + q + 1, 0.0);
    std::fill_n(values + 1, q, 0.0);
    const double h = mesh.width(interval);
    for (; s > 0 && slopes.row(s - 1) / q == step; --s) {
      const double sample = h * samples[slopes.row(s - 1) - step * q];
      double* out = windows + slopes.column(s - 1);
      for (const double weight : slopes.weights(s - 1)) *out++ += sample * weight;
    }
  }
}

template <class Real>
BasicProfile<Real> carrier_rates(const BlockMoments<Real>& moments, int integrands) {
  const Mesh& mesh = moments.mesh();
  const std::size_t q = mesh.degree;
  BasicProfile<Real> rates(mesh, integrands);
  rates.values.resize(rates.values.size() + pack_slack);
  std::vector<Real> slopes(mesh.points());
  for (int w = 0; w < integrands; ++w) {
    for (const Block& block : moments.composites()) {
      Real* out = &slopes[(block.end - 1) * q];
      moments.of_slope(w, block, out);
      const Real squeeze =
          moments.period() * moments.width(block) / mesh.width<Real>(block.end - 1);
      for (std::size_t i = 0; i < q; ++i) out[i] *= squeeze / gauss_weights<Real>(mesh.degree)[i];
    }
    antiderivative(mesh, slopes.data(), rates.component(w).data());
  }
  return rates;
}

template Profile carrier_rates(const BlockMoments<double>&, int);
template BasicProfile<Quad> carrier_rates(const BlockMoments<Quad>&, int);

}  // namespace ddesem
