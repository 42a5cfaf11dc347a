// The Floquet multipliers of an orbit. All of it runs on the calling rank alone.
#pragma once

#include <string>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/detail/linalg/lapack.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

/// No multiplier above this modulus is left out, so neither the trivial one nor an unstable one is.
constexpr double inner_radius = 0.98;
/// An orbit with more unstable multipliers than this is *crowded*. Long delays give hundreds, whose
/// cost grows with the cube of their number.
constexpr int few_unstable = 24;
/// In place of the count of a crowded orbit that was not made. An unknown count is -1.
constexpr int many_unstable = -2;

/// Whether a count shows that an orbit is unstable.
constexpr bool shows_instability(int unstable) {
  return unstable > 0 || unstable == many_unstable;
}

struct Multipliers {
  /// By falling modulus: all on or outside the unit circle, and as many as were asked for if the
  /// equation has them. The trivial one is among them.
  std::vector<Complex> values;
  /// The same without the trivial one. Near a fold, where it shares its eigenfunction with another
  /// and errors push the two apart, that other is replaced by their product.
  std::vector<Complex> nontrivial;
  double trivial_error = 0;  ///< The distance of the trivial multiplier from 1.
  bool is_short = false;     ///< Whether some of those asked for did not converge.
  bool is_unresolved =
      false;  ///< Whether one near or outside the circle may be an artefact of the mesh.
  /// Whether the orbit is certainly crowded, but has no count. `values` may then be only the
  /// leading ones or none, and `trivial_error` how far one period moves the orbit's derivative.
  bool is_uncounted = false;

  /// The nontrivial ones outside the unit circle, not counting any within their errors of it; or
  /// -1, or `many_unstable`.
  int unstable() const;

  /// A short sentence if they should not be trusted; otherwise empty.
  std::string warning() const;
};

/// Throws NumericalError with a short reason if they cannot be computed.
Multipliers floquet_multipliers(const Model& model, const Orbit& orbit, int count);

/// The same, but a crowded orbit is left uncounted if it has more than a few hundred.
Multipliers affordable_multipliers(const Model& model, const Orbit& orbit, int count);

/// Those that decide stability. A crowded orbit is left uncounted if that saves work. Throws
/// NumericalError as above.
Multipliers deciding_multipliers(const Model& model, const Orbit& orbit);

/// An eigenfunction over one period, on the breakpoints of the orbit. It is not periodic, but gains
/// the factor `multiplier`.
struct FloquetMode {
  Complex multiplier;
  Profile real, imaginary;
};

/// That of the multiplier nearest to `near`, the trivial one passed over. Throws NumericalError as
/// above.
FloquetMode floquet_mode(const Model& model, const Orbit& orbit, Complex near);

/// Over one period, the eigenfunction of the real multiplier nearest to -1, on the breakpoints of
/// the orbit. Throws NumericalError as above.
Profile doubling_mode(const Model& model, const Orbit& orbit);

}  // namespace ddesem
