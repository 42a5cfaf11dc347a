#include "ddesem/detail/solvers/transfer.hpp"

#include <algorithm>
#include <array>

#include "ddesem/detail/polynomial/basis.hpp"
#include "ddesem/detail/polynomial/series.hpp"

namespace ddesem {
namespace {

using Quartic = std::array<double, coarse_degree + 1>;

// Row k maps the values of a coarse interval to the coefficient of x^k on [-1, 1].
const std::array<Quartic, coarse_degree + 1>& monomial_matrix() {
  static const auto matrix = [] {
    const SmallMatrix<double>& c = chebyshev_matrix<double>(coarse_degree);
    std::array<Quartic, coarse_degree + 1> rows{};
    for (int a = 0; a <= coarse_degree; ++a) {
      rows[0][a] = c(0, a) - c(2, a) + c(4, a);
      rows[1][a] = c(1, a) - 3 * c(3, a);
      rows[2][a] = 2 * c(2, a) - 8 * c(4, a);
      rows[3][a] = 4 * c(3, a);
      rows[4][a] = 8 * c(4, a);
    }
    return rows;
  }();
  return matrix;
}

}  // namespace

void Transfer::assign(const Layout& layout, const Mesh& fine, const Mesh& coarse) {
  if (layout == layout_ && fine == fine_ && coarse == coarse_) return;
  layout_ = layout;
  fine_ = fine;
  coarse_ = coarse;
  coarse_points_ = coarse.points();
  const std::size_t m = fine.degree;

  Places<double> places;
  places.assign(fine, std::span<const double>(coarse.times()).first(coarse_points_));
  const SmallMatrix<double> basis = lagrange_matrix<double>(
      representation_points<double>(fine.degree), {places.local.data(), coarse_points_});
  restriction_.entries.clear();
  for (int i = 0; i < coarse_points_; ++i) {
    for (int a = 0; a <= m; ++a) {
      const std::size_t point = places.interval[i] * m + a;
      const std::size_t column = point < fine.points() ? point : 0;
      if (column >= layout.first_point() && column < layout.first_point() + layout.points()) {
        restriction_.entries.push_back(
            {static_cast<std::size_t>(i), column - layout.first_point(), basis(i, a)});
      }
    }
  }

  const std::vector<double>& points = representation_points<double>(fine.degree);
  local_.resize(layout.points());
  for (std::size_t j = 0; j < layout.intervals(); ++j) {
    const double start = fine.breakpoint(layout.first_interval() + static_cast<int>(j));
    const double h = fine.width(layout.first_interval() + static_cast<int>(j));
    for (std::size_t a = 0; a < m; ++a) local_[j * m + a] = start + h * points[a];
  }
  runs_.assign(1, 0);
  for (int j = 0; j < coarse.intervals; ++j) {
    const double start = coarse.breakpoint(j);
    const double end = j + 1 < coarse.intervals ? coarse.breakpoint(j + 1) : 2;
    const double stretch = 2 / coarse.width(j);
    std::size_t i = runs_.back();
    for (; i < local_.size() && local_[i] < end; ++i) local_[i] = (local_[i] - start) * stretch - 1;
    runs_.push_back(i);
  }
}

void Transfer::gather_extras(const double* fine, double* coarse) const {
  std::copy(fine + layout_.extras_start(), fine + layout_.size(),
            coarse + coarse_points_ * layout_.components());
  layout_.sum({coarse, coarse_size()});
}

void Transfer::add_extras(const double* coarse, double* fine) const {
  coarse += coarse_points_ * layout_.components();
  for (std::size_t i = layout_.extras_start(); i < layout_.size(); ++i) fine[i] += *coarse++;
}

void Transfer::restrict(const double* fine, double* coarse) const {
  std::fill_n(coarse, coarse_size(), 0.0);
  for (int k = 0; k < layout_.components(); ++k) {
    restriction_.add_product(fine + k * layout_.points(), coarse + k * coarse_points_);
  }
  gather_extras(fine, coarse);
}

void Transfer::add_restricted_transposed(const double* coarse, double* fine) const {
  for (int k = 0; k < layout_.components(); ++k) {
    restriction_.add_transposed_product(coarse + k * coarse_points_, fine + k * layout_.points());
  }
  add_extras(coarse, fine);
}

void Transfer::add_prolonged(const double* coarse, double* fine) const {
  const auto& monomials = monomial_matrix();
  for (int k = 0; k < layout_.components(); ++k) {
    vectorised([&, in = coarse + k * coarse_points_, out = fine + k * layout_.points(),
                x = local_.data()] {
      for (std::size_t j = 0; j + 1 < runs_.size(); ++j) {
        Quartic c{};
        for (std::size_t a = 0; a <= coarse_degree; ++a) {
          const std::size_t i = j * coarse_degree + a;
          const double value = in[i < coarse_points_ ? i : 0];
          for (int p = 0; p <= coarse_degree; ++p) c[p] += monomials[p][a] * value;
        }
        const std::size_t end = runs_[j + 1];
#pragma omp simd
        for (std::size_t i = runs_[j]; i < end; ++i) {
          out[i] += c[0] + x[i] * (c[1] + x[i] * (c[2] + x[i] * (c[3] + x[i] * c[4])));
        }
      }
    });
  }
  add_extras(coarse, fine);
}

void Transfer::add_moments(const double* fine, double* coarse) const {
  const auto& monomials = monomial_matrix();
  vectorised([&, x = local_.data()] {
    for (std::size_t j = 0; j + 1 < runs_.size(); ++j) {
      Pack4 sums[coarse_degree + 1] = {};
      Quartic moments{};
      std::size_t i = runs_[j];
      for (; i + 4 <= runs_[j + 1]; i += 4) {
        auto term = load_pack<Pack4>(fine + i);
        for (Pack4& sum : sums) {
          sum += term;
          term *= load_pack<Pack4>(x + i);
        }
      }
      for (; i < runs_[j + 1]; ++i) {
        double term = fine[i];
        for (double& moment : moments) {
          moment += term;
          term *= x[i];
        }
      }
      for (int p = 0; p <= coarse_degree; ++p) {
        moments[p] += (sums[p][0] + sums[p][2]) + (sums[p][1] + sums[p][3]);
      }
      for (std::size_t a = 0; a <= coarse_degree; ++a) {
        const std::size_t to = j * coarse_degree + a;
        double sum = 0;
        for (int p = 0; p <= coarse_degree; ++p) sum += monomials[p][a] * moments[p];
        coarse[to < coarse_points_ ? to : 0] += sum;
      }
    }
  });
}

void Transfer::prolong_transposed(const double* fine, double* coarse) const {
  std::fill_n(coarse, coarse_size(), 0.0);
  for (int k = 0; k < layout_.components(); ++k) {
    add_moments(fine + k * layout_.points(), coarse + k * coarse_points_);
  }
  gather_extras(fine, coarse);
}

}  // namespace ddesem
