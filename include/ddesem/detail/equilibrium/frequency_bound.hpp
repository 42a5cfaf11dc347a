// A bound on the frequency of the unstable roots of a characteristic matrix.
#pragma once

#include <span>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"

namespace ddesem {

/// For Re z >= 0, the Laplace transform of a measure is at most mass + variation / |z| in modulus,
/// if it is split into any part of that mass and a density of that total variation.
struct MeasureSplit {
  double mass = 0;
  double variation = 0;
};

/// Bounds what the delayed and off-diagonal terms add to an entry of the matrix.
struct EntryBound {
  int row = 0;
  int column = 0;
  std::vector<MeasureSplit> splits;
};

/// `resampled` is the term's linearisation with different quadrature nodes: what the two share are
/// discrete delays, and the rest samples a kernel.
bool is_discrete(const LinearTerm& term, std::span<const LinearTerm> resampled);

/// `terms` and `resampled` are as for `is_discrete`.
std::vector<EntryBound> bound_entries(std::span<const LinearTerm> terms,
                                      std::span<const LinearTerm> resampled);

/// A frequency w, within 20% of the least, such that Delta(z) is an H-matrix (diagonally dominant
/// in some units), and so regular, wherever Re z >= 0 and |Im z| >= w. It is 0 if that holds in the
/// whole half-plane, and infinite if it holds for no w. `diagonal` has the undelayed coefficient of
/// each variable in its own equation, and `rate` is a first guess.
double dominance_frequency(std::span<const EntryBound> entries, std::span<const double> diagonal,
                           const std::vector<bool>& algebraic, double rate);

}  // namespace ddesem
