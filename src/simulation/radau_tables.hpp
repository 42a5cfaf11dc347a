// The constant matrices of Radau IIA collocation on a step from 0 to 1.
#pragma once

#include <array>
#include <complex>
#include <vector>

#include "ddesem/detail/simulation/trajectory.hpp"

namespace ddesem::radau {

using Piece = Trajectory::Piece;

inline constexpr int stages = Trajectory::piece_degree;

/// One number for each stage, and a spare 0 that fills a vector register.
using Lanes = std::array<double, stages + 1>;

/// The sum of `weights[j] * columns[j]`.
template <std::size_t count>
Lanes combine(const std::array<Lanes, count>& columns, const double* weights) {
  Lanes sum{};
  for (std::size_t j = 0; j < count; ++j) {
#pragma omp simd
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += weights[j] * columns[j][i];
  }
  return sum;
}

struct RadauTables {
  RadauTables();

  std::vector<double> points;

  /// The Lagrange polynomials of the stages. A differential variable also passes through its value
  /// at the start of the step. An algebraic one may jump there, and has one degree less.
  std::array<Piece, stages> differential, algebraic;

  /// The matrix D: `slopes[i][j]` is the slope of differential polynomial j at stage i.
  std::array<std::array<double, stages>, stages> slopes{};
  /// The columns of D, and of its inverse.
  std::array<Lanes, stages> differentiation{}, integration{};

  /// D has one real eigenvalue and three pairs, of each of which one is listed. A real vector is
  /// the real part of a sum of their eigenvectors. The columns below map it to the coefficients of
  /// that sum, as real and imaginary parts in turn, and back.
  static constexpr int modes = (stages + 1) / 2;
  std::array<std::complex<double>, modes> eigenvalues{};
  std::array<Lanes, stages> to_modes{};
  std::array<Lanes, stages + 1> from_modes{};
};

const RadauTables& radau_tables();

}  // namespace ddesem::radau
