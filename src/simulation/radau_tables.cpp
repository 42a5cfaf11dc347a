#include "radau_tables.hpp"

#include "ddesem/detail/linalg/lapack.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem::radau {
namespace {

std::array<Piece, stages> lagrange_pieces(const std::vector<double>& points, bool zero_at_start) {
  const int size = zero_at_start ? stages + 1 : stages;
  std::vector<double> matrix;
  for (int k = 0; k < size; ++k) {
    Piece chebyshev{};
    chebyshev[k] = 1;
    for (const double x : points) matrix.push_back(Trajectory::piece_value(chebyshev, x));
    if (zero_at_start) matrix.push_back(Trajectory::piece_value(chebyshev, 0));
  }
  std::vector<int> pivots(size);
  lapack::factor(size, matrix.data(), pivots.data());
  std::array<Piece, stages> pieces{};
  for (int j = 0; j < stages; ++j) {
    pieces[j][j] = 1;
    lapack::solve(size, matrix.data(), pivots.data(), pieces[j].data());
  }
  return pieces;
}

// The Lagrange polynomial j of the nodes `x`, at `at`, without the factor of node `omitted`.
Quad lagrange_value(const std::vector<Quad>& x, int j, Quad at, int omitted = -1) {
  Quad value = 1;
  for (int m = 0; m < x.size(); ++m) {
    if (m != j) value *= (m == omitted ? Quad(1) : at - x[m]) / (x[j] - x[m]);
  }
  return value;
}

// An error in these would act as one in the unit of time, and add up. So they are computed in Quad.
void tabulate_calculus(RadauTables& tables) {
  const std::vector<Quad>& x = nodes<Quad>(NodeFamily::radau, stages);
  const std::vector<Quad>& gauss = nodes<Quad>(NodeFamily::legendre, stages);
  std::vector<Quad> with_start = x;
  with_start.push_back(0);
  for (int j = 0; j < stages; ++j) {
    for (int i = 0; i < stages; ++i) {
      Quad slope = 0;
      Quad mean = 0;
      for (int m = 0; m <= stages; ++m)
        slope += m == j ? Quad(0) : lagrange_value(with_start, j, x[i], m);
      for (int m = 0; m < stages; ++m) {
        mean += gauss_weights<Quad>(stages)[m] * lagrange_value(x, j, x[i] * gauss[m]);
      }
      tables.differentiation[j][i] = static_cast<double>(slope);
      tables.integration[j][i] = static_cast<double>(x[i] * mean);
    }
  }
}

void diagonalise(std::vector<double> matrix, RadauTables& tables) {
  std::vector<Complex> vectors;
  const std::vector<Complex> values = lapack::eigenvalues(stages, matrix.data(), &vectors);
  std::vector<Complex> factors = vectors;
  std::vector<Complex> inverse(vectors.size());
  for (int i = 0; i < stages; ++i) inverse[i * stages + i] = 1;
  std::array<int, stages> pivots{};
  lapack::factor(stages, factors.data(), pivots.data());
  lapack::solve(stages, factors.data(), pivots.data(), inverse.data(), lapack::Transpose::no,
                stages);
  std::size_t mode = 0;
  for (int j = 0; j < stages; ++j) {
    if (values[j].imag() < 0) continue;
    tables.eigenvalues[mode] = values[j];
    const double multiplicity = values[j].imag() > 0 ? 2 : 1;
    for (int i = 0; i < stages; ++i) {
      tables.to_modes[i][2 * mode] = multiplicity * inverse[i * stages + j].real();
      tables.to_modes[i][2 * mode + 1] = multiplicity * inverse[i * stages + j].imag();
      tables.from_modes[2 * mode][i] = vectors[j * stages + i].real();
      tables.from_modes[2 * mode + 1][i] = -vectors[j * stages + i].imag();
    }
    ++mode;
  }
}

}  // namespace

RadauTables::RadauTables()
    : points(nodes<double>(NodeFamily::radau, stages)),
      differential(lagrange_pieces(points, true)),
      algebraic(lagrange_pieces(points, false)) {
  std::vector<double> matrix;
  for (int j = 0; j < stages; ++j) {
    for (int i = 0; i < stages; ++i) {
      slopes[i][j] = Trajectory::piece_slope(differential[j], points[i]);
      matrix.push_back(slopes[i][j]);
    }
  }
  tabulate_calculus(*this);
  diagonalise(matrix, *this);
}

const RadauTables& radau_tables() {
  static const RadauTables tables;
  return tables;
}

}  // namespace ddesem::radau
