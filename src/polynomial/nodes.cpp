#include "ddesem/detail/polynomial/nodes.hpp"

#include <algorithm>
#include <boost/math/tools/minima.hpp>
#include <deque>
#include <map>
#include <utility>

#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// P_n, P_{n-1} and their derivatives at x in [-1, 1], for n >= 1.
struct Legendre {
  Quad value, previous, slope, previous_slope;
};

Legendre legendre_at(int n, Quad x) {
  Legendre p{x, 1, 1, 0};
  for (int k = 1; k < n; ++k) {
    p = {((2 * k + 1) * x * p.value - k * p.previous) / (k + 1), p.value,
         p.previous_slope + (2 * k + 1) * p.value, p.slope};
  }
  return p;
}

// Newton's method from x = -cos(pi * angle); `step` returns f / f'.
template <class Step>
Quad refined_root(double angle, const Step& step) {
  Quad x = -std::cos(math::pi<double> * angle);
  for (int iteration = 0; iteration < 20; ++iteration) {
    const Quad change = step(x);
    x -= change;
    if (math::abs(change) < 1e-22) break;
  }
  return (1 + x) / 2;
}

// (1 - cos(pi * angle)) / 2, without cancellation near 0.
Quad cosine_point(Quad angle) {
  const Quad s = math::sin(math::pi<Quad> * angle / 2);
  return s * s;
}

Quad node(NodeFamily family, int n, int j) {
  if (family == NodeFamily::radau) {
    if (j == n - 1) return 1;
    return refined_root((j + 0.75) / n, [n](Quad x) {
      const Legendre p = legendre_at(n, x);
      return (p.value - p.previous) / (p.slope - p.previous_slope);
    });
  }
  if (2 * j + 1 == n) return 0.5;
  if (family == NodeFamily::chebyshev) return cosine_point((j + Quad(0.5)) / n);
  if (family == NodeFamily::chebyshev2) return cosine_point(Quad(j) / (n - 1));
  if (family == NodeFamily::lobatto) {
    if (j == 0) return 0;
    return refined_root((j + 0.25) / (n - 0.5), [n](Quad x) {
      const Legendre p = legendre_at(n - 1, x);
      return (x * p.value - p.previous) / (n * p.value);
    });
  }
  return refined_root((j + 0.75) / (n + 0.5), [n](Quad x) {
    const Legendre p = legendre_at(n, x);
    return p.value / p.slope;
  });
}

}  // namespace

template <class Real>
const std::vector<Real>& nodes(NodeFamily family, int count) {
  // Every evaluation asks, so this is no map. A deque keeps its entries in place as it grows.
  constexpr std::size_t families = static_cast<std::size_t>(NodeFamily::radau) + 1;
  static std::deque<std::vector<Real>> known;
  const std::size_t index = families * count + static_cast<std::size_t>(family);
  if (index >= known.size()) known.resize(index + 1);
  std::vector<Real>& points = known[index];
  if (!points.empty()) return points;
  if constexpr (std::is_same_v<Real, Quad>) {
    for (int j = 0; j < count; ++j) {
      const bool mirrored = family != NodeFamily::radau && 2 * j >= count;
      points.push_back(mirrored ? 1 - points[count - 1 - j] : node(family, count, j));
    }
  } else {
    for (const Quad x : nodes<Quad>(family, count)) points.push_back(static_cast<Real>(x));
  }
  return points;
}

template <class Real>
const std::vector<Real>& gauss_weights(int count) {
  static std::map<int, std::vector<Real>> known;
  std::vector<Real>& weights = known[count];
  if (!weights.empty()) return weights;
  for (const Quad t : nodes<Quad>(NodeFamily::legendre, count)) {
    const Quad slope = legendre_at(count, 2 * t - 1).slope;
    weights.push_back(static_cast<Real>(1 / (4 * t * (1 - t) * slope * slope)));
  }
  return weights;
}

double lebesgue_constant(NodeFamily family, int count) {
  static std::map<std::pair<NodeFamily, int>, double> known;
  double& constant = known[{family, count}];
  if (constant > 0) return constant;

  // Differences are scaled by 4, the inverse capacity of [0, 1], so that products stay in range.
  const std::vector<double>& x = nodes<double>(family, count);
  std::vector<double> denominators(count, 1.0);
  for (int j = 0; j < count; ++j) {
    for (int k = 0; k < count; ++k) denominators[j] *= k == j ? 1 : 4 * (x[j] - x[k]);
  }
  const auto negated_sum = [&](double t) {
    double product = 1;
    double sum = 0;
    for (int j = 0; j < count; ++j) {
      if (t == x[j]) return -1.0;
      product *= 4 * (t - x[j]);
      sum += 1 / std::abs(4 * (t - x[j]) * denominators[j]);
    }
    return -std::abs(product) * sum;
  };
  // The sum has one maximum between two nodes, and grows outside them.
  constant = -std::min(negated_sum(0), negated_sum(1));
  for (int j = 0; j + 1 < count; ++j) {
    const auto peak = boost::math::tools::brent_find_minima(negated_sum, x[j], x[j + 1], 26);
    constant = std::max(constant, -peak.second);
  }
  return constant;
}

template const std::vector<double>& nodes(NodeFamily, int);
template const std::vector<Quad>& nodes(NodeFamily, int);
template const std::vector<double>& gauss_weights(int);
template const std::vector<Quad>& gauss_weights(int);

}  // namespace ddesem
