// The model along a small oscillation about an equilibrium, as Fourier coefficients.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "ddesem/detail/equilibrium/equilibrium.hpp"
#include "ddesem/detail/equilibrium/hopf.hpp"
#include "ddesem/detail/linalg/lapack.hpp"

namespace ddesem {

/// Of one variable or equation: the real part of the sum over j of entry j times exp(i j omega t).
using Harmonics = std::array<Complex, 9>;

/// The history  equilibrium + a Re(mode exp(i omega t)) + a^2 (mean + Re(second exp(2 i omega t)))
/// for any amplitude a.
struct SmallWave {
  const Model& model;
  const HopfPoint& hopf;
  std::vector<Complex> mean, second;

  /// G along it, for each equation. None if it is not finite or looks into the future.
  std::optional<std::vector<Harmonics>> response(double amplitude) const;

  /// About the largest amplitude at which the Taylor series of G still converges fast.
  /// `terms` are those of the equilibrium.
  double gentle_amplitude(std::span<const LinearTerm> terms, double guess) const;
};

/// Resolves the harmonics that matter under an integral.
Sampling wave_sampling(double frequency);

}  // namespace ddesem
