// The roots of a characteristic matrix that have been found so far, each once.
#pragma once

#include <optional>
#include <vector>

#include "ddesem/detail/equilibrium/characteristic.hpp"

namespace ddesem {

/// Of a conjugate pair it is the upper one. Roots that rounding cannot tell apart are one multiple
/// root at their mean.
struct KnownRoot : CharacteristicRoot {
  int multiplicity = 1;
  double radius = 0;         ///< They lie well within this distance, and all others well beyond.
  bool is_measured = false;  ///< Otherwise it is presumed to be simple.

  /// With the conjugate and the multiplicity.
  int copies() const { return value.imag() > 0 ? 2 * multiplicity : multiplicity; }
};

class KnownRoots {
 public:
  /// It takes only roots right of `leftmost` and of a modulus up to `resolution`.
  KnownRoots(Characteristic& matrix, double leftmost, double resolution);

  /// By falling real part.
  const std::vector<KnownRoot>& roots() const { return roots_; }

  /// The frequency over which the matrix changes markedly.
  double unit() const { return unit_; }

  /// The copies of all roots with a greater real part.
  int right_of(double line) const;

  /// The root at this place from the right, counting copies from 1; null if fewer are known.
  const KnownRoot* at_place(int place) const;

  /// Whether the root lies on the imaginary axis, for all that rounding lets one tell.
  bool is_neutral(const KnownRoot& root) const;

  /// Whether rounding errors move the root much more than its multiplicity explains.
  bool is_blurred(const KnownRoot& root) const;

  /// Adds the root that Newton's method reaches, and returns whether more are known than before.
  bool add(Complex guess);

  /// The same for a root of a nearby matrix. If it converges fast and meets no other root, its
  /// multiplicity is not measured.
  bool follow(CharacteristicRoot guess);

  /// The same by the secant method on `log_remainder`, which no known root attracts.
  bool add_other(Complex guess, Complex second_guess);

  /// The logarithm of the determinant divided by z - root for each copy.
  Complex log_remainder(Complex z);

  /// Its argument, as for `Characteristic::outer_argument`.
  double outer_argument(Complex z);

 private:
  enum class Convergence { none, fast, slow };

  Convergence converge(CharacteristicRoot& root);
  bool insert(CharacteristicRoot guess, bool presume_simple);
  bool measure(KnownRoot& root);
  std::optional<int> roots_within(Complex centre, double radius);
  std::optional<Complex> mean_within(Complex centre, double radius, int count);
  double scale_at(Complex z) const;

  Characteristic* matrix_;
  double leftmost_, resolution_, unit_;
  std::vector<KnownRoot> roots_;
};

}  // namespace ddesem
