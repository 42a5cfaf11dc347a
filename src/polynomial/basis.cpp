#include "ddesem/detail/polynomial/basis.hpp"

#include <algorithm>
#include <map>
#include <tuple>

#include "ddesem/support/real.hpp"

namespace ddesem {
namespace {

// Each call site has its own store, as each lambda has its own type.
template <class Key, class Compute>
const auto& remembered(const Key& key, const Compute& compute) {
  static std::map<Key, decltype(compute())> known;
  const auto found = known.find(key);
  return found != known.end() ? found->second : known.emplace(key, compute()).first->second;
}

// T_k(2x - 1) at the representation point a of this degree: (-1)^k cos(pi k a / degree).
template <class Real>
Real chebyshev_at_point(const std::vector<Real>& points, int k, int a) {
  const int degree = static_cast<int>(points.size()) - 1;
  const int angle = k * a % (2 * degree);
  const Real cosine = 1 - 2 * points[std::min(angle, 2 * degree - angle)];
  return k % 2 == 0 ? cosine : -cosine;
}

// Values to those of the integral from 0, without the first. Exact up to degree m - 1.
template <class Real>
SmallMatrix<Real> antiderivative_matrix(int m) {
  const std::vector<Real>& x = representation_points<Real>(m);
  const auto rise = [&](int k, int a) {
    return k == 0 ? Real(0) : (chebyshev_at_point(x, k, a) - chebyshev_at_point(x, k, 0)) / (4 * k);
  };
  SmallMatrix<Real> integrals(m, m + 1);
  for (int a = 1; a <= m; ++a) {
    integrals(a - 1, 0) = x[a];
    for (int k = 1; k < m; ++k) integrals(a - 1, k) = rise(k + 1, a) - rise(k - 1, a);
  }
  return integrals * chebyshev_matrix<Real>(m);
}

}  // namespace

template <class Real>
SmallMatrix<Real> lagrange_matrix(std::span<const Real> points, std::span<const Real> at) {
  const int n = static_cast<int>(points.size());
  // Differences are scaled by 4, the inverse capacity of [0, 1], so that products stay in range.
  std::vector<Real> weights(n, Real(1));
  for (int j = 0; j < n; ++j) {
    for (int k = 0; k < n; ++k) weights[j] *= k == j ? Real(1) : 4 * (points[j] - points[k]);
    weights[j] = 1 / weights[j];
  }
  SmallMatrix<Real> matrix(static_cast<int>(at.size()), n);
  for (int i = 0; i < matrix.rows(); ++i) {
    const auto hit = std::find(points.begin(), points.end(), at[i]);
    if (hit != points.end()) {
      matrix(i, static_cast<int>(hit - points.begin())) = 1;
      continue;
    }
    Real sum = 0;
    for (int j = 0; j < n; ++j) sum += matrix(i, j) = weights[j] / (at[i] - points[j]);
    for (int j = 0; j < n; ++j) matrix(i, j) /= sum;
  }
  return matrix;
}

template <class Real>
const SmallMatrix<Real>& chebyshev_matrix(int degree) {
  return remembered(degree, [m = degree] {
    const std::vector<Real>& x = representation_points<Real>(m);
    const auto halved = [m](int i) { return i == 0 || i == m ? 2 : 1; };
    SmallMatrix<Real> matrix(m + 1, m + 1);
    for (int k = 0; k <= m; ++k) {
      for (int a = 0; a <= m; ++a) {
        matrix(k, a) = 2 * chebyshev_at_point(x, k, a) / (m * halved(k) * halved(a));
      }
    }
    return matrix;
  });
}

template <class Real>
const SmallMatrix<Real>& chebyshev_slope_matrix(int degree) {
  return remembered(degree, [m = degree] {
    // The recurrence sums m terms of size m, so it runs in Quad for either type.
    const SmallMatrix<Quad>& coefficients = chebyshev_matrix<Quad>(m);
    SmallMatrix<Real> matrix(m + 1, m + 1);
    std::vector<Quad> slope(m + 2);
    for (int a = 0; a <= m; ++a) {
      for (int k = m; k >= 1; --k) slope[k - 1] = slope[k + 1] + 4 * k * coefficients(k, a);
      slope[0] /= 2;
      for (int k = 0; k < m; ++k) matrix(k, a) = static_cast<Real>(slope[k]);
    }
    return matrix;
  });
}

template <class Real>
const SmallMatrix<Real>& integration_matrix(NodeFamily family, int degree) {
  return remembered(std::pair(family, degree), [=] {
    return antiderivative_matrix<Real>(degree) *
           lagrange_matrix<Real>(nodes<Real>(family, degree), representation_points<Real>(degree));
  });
}

const SmallMatrix<double>& transposed_integration_matrix(NodeFamily family, int degree) {
  return remembered(std::pair(family, degree),
                    [=] { return integration_matrix<double>(family, degree).transposed(); });
}

template <class Real>
const std::vector<Real>& integration_weights(int degree) {
  return remembered(degree, [m = degree] {
    const SmallMatrix<Real>& coefficients = chebyshev_matrix<Real>(m);
    std::vector<Real> weights(m + 1);
    for (int a = 0; a <= m; ++a) {
      for (int k = 0; k <= m; k += 2) weights[a] += coefficients(k, a) / (1 - k * k);
    }
    return weights;
  });
}

const NodeTables& node_tables(NodeFamily family, int count, int degree) {
  return remembered(std::tuple(family, count, degree), [=] {
    const std::vector<double>& at = nodes<double>(family, count);
    SmallMatrix<double> chebyshev(count, degree + 1);
    for (int i = 0; i < count; ++i) {
      const double angle = std::acos(2 * at[i] - 1);
      for (int k = 0; k <= degree; ++k) chebyshev(i, k) = std::cos(k * angle);
    }
    NodeTables tables;
    tables.value = lagrange_matrix<double>(representation_points<double>(degree), at);
    tables.slope = chebyshev * chebyshev_slope_matrix<double>(degree);
    tables.value_transposed = tables.value.transposed();
    tables.slope_transposed = tables.slope.transposed();
    return tables;
  });
}

template SmallMatrix<double> lagrange_matrix(std::span<const double>, std::span<const double>);
template SmallMatrix<Quad> lagrange_matrix(std::span<const Quad>, std::span<const Quad>);
template const SmallMatrix<double>& chebyshev_matrix(int);
template const SmallMatrix<Quad>& chebyshev_matrix(int);
template const SmallMatrix<double>& chebyshev_slope_matrix(int);
template const SmallMatrix<Quad>& chebyshev_slope_matrix(int);
template const SmallMatrix<double>& integration_matrix(NodeFamily, int);
template const SmallMatrix<Quad>& integration_matrix(NodeFamily, int);
template const std::vector<double>& integration_weights(int);
template const std::vector<Quad>& integration_weights(int);

}  // namespace ddesem
