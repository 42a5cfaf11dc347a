// Shows that a map has many eigenvalues outside the unit circle, long before any has converged.
#pragma once

#include <optional>
#include <vector>

#include "krylov_space.hpp"

namespace ddesem {

/// Ritz values alone prove nothing for a map that is not normal. But if fewer than n eigenvalues
/// lie outside, every subspace of dimension n has a vector that belongs to the others, and that
/// stays bounded under the map. So it is enough to find one whose vectors all grow by this factor.
/// A map with such a passing growth would also have false Ritz values that count as converged.
constexpr double conclusive_growth = 1e11;

/// Applies the map again and again to the span of `count` orthonormal vectors, which are given by
/// their `coordinates` in the space, one after the other. Each step extends the space by one
/// vector, up to the dimension `largest`. Returns an orthonormal basis of the image once all have
/// grown.
std::optional<std::vector<std::vector<double>>> grown_subspace(KrylovSpace& space, int size,
                                                               const double* coordinates, int count,
                                                               int largest);

}  // namespace ddesem
