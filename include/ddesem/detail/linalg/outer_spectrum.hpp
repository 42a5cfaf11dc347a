// The eigenvalues of a real operator that lie outside a circle, without resolving those inside.
#pragma once

#include <climits>
#include <cmath>
#include <optional>

#include "ddesem/detail/linalg/arnoldi.hpp"

namespace ddesem {

struct SpectrumRequest {
  double radius = 1;  ///< All eigenvalues of at least this modulus are wanted,
  int count = 0;      ///< and at least this many,
  int welcome = 0;    ///< or this many if that takes few iterations.
  /// If the largest exceeds this, only those within the factor `spread` of it are wanted.
  double huge = HUGE_VAL;
  double spread = 1;
  unsigned seed = 0;  ///< Chooses the starting vector.
  /// In a space of this dimension `count` is given up, and those outside the circle are enough.
  int patience = INT_MAX;
  /// The search may end once it is certain that more than this many lie outside the unit circle.
  int crowd = INT_MAX;
  /// It ends in a space of this dimension, unless `count` needs a larger one.
  int effort = INT_MAX;
};

/// If a search was cut short, `pairs` are only the leading ones that have converged, if any.
struct OuterSpectrum : Eigenpairs {
  /// At `crowd`, `basis` spans more than so many vectors that the map makes grow.
  enum class Cut { nowhere, at_crowd, at_effort };
  Cut cut = Cut::nowhere;
};

/// By Arnoldi's method without restarts, with the accuracy and the properties of
/// `dominant_eigenpairs`. The iteration ends once it shows that it has missed nothing outside the
/// circle, so that a cluster inside costs little. None if that takes too large a space.
std::optional<OuterSpectrum> outer_eigenpairs(const LinearMap& map, int size,
                                              const SpectrumRequest& request);

/// An invariant subspace that is left out of a search.
struct KnownSubspace {
  std::vector<std::vector<double>> basis;  ///< Orthonormal.
  double largest = 0;                      ///< The greatest modulus of its eigenvalues.
};

/// The same beside a known subspace, and for a map that has to be applied about `power` times
/// before its eigenvalues' moduli differ much. It uses an odd power of the map where that works.
std::optional<OuterSpectrum> outer_eigenpairs(const LinearMap& map, int size,
                                              const SpectrumRequest& request, int power,
                                              const KnownSubspace& known = {});

}  // namespace ddesem
