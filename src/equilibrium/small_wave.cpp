#include "small_wave.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// An even number, so that a change of the amplitude's sign maps the samples onto each other.
constexpr int wave_samples = 2 * (std::tuple_size_v<Harmonics> - 1);
// A wave is gentle while the terms of fourth order stay below this share of an equation's terms.
constexpr double gentle_share = 1e-3;
// The search for such an amplitude takes so many steps of this factor at most.
constexpr int amplitude_steps = 24;
constexpr double amplitude_factor = 4;
constexpr double most_wave_panels = 4096;  // As for an equilibrium

class WaveHistory final : public History<double> {
 public:
  WaveHistory(const SmallWave& wave, double amplitude)
      : wave_(wave), amplitude_(amplitude), sampling_(wave_sampling(wave.hopf.frequency)) {}

  void look_up(std::span<const int> components, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    const double frequency = wave_.hopf.frequency;
    for (std::size_t i = 0; i < times.size(); ++i) {
      const Complex turn = std::polar(amplitude_, frequency * times[i]);
      for (std::size_t c = 0; c < components.size(); ++c) {
        const int k = components[c];
        const Complex first = wave_.hopf.mode[k] * turn;
        const Complex second = wave_.second[k] * turn * turn;
        values[c][i] = wave_.hopf.equilibrium[k] +
                       (first + second + wave_.mean[k] * amplitude_ * amplitude_).real();
        if (!slopes.empty()) slopes[c][i] = -frequency * (first + 2.0 * second).imag();
      }
    }
  }

  void append_cuts(double from, double to, std::vector<double>& cuts) const override {
    const double panels = std::min(std::ceil((to - from) / sampling_.panel), most_wave_panels);
    for (int i = 1; i < panels; ++i) cuts.push_back(from + (to - from) * i / panels);
  }

  int degree() const override { return sampling_.degree; }
  double time_scale() const override { return sampling_.panel; }

 private:
  const SmallWave& wave_;
  double amplitude_;
  Sampling sampling_;
};

// About the terms of fourth and higher order in the amplitude. An even harmonic has only even
// powers and an odd one only odd powers, so smaller amplitudes can cancel the lower orders.
double taylor_remainder(const Harmonics& whole, const Harmonics& half, const Harmonics& quarter) {
  double sum = 0;
  for (std::size_t j = 0; j < whole.size(); ++j) {
    sum += std::abs(j % 2 == 0 ? whole[j] - 4.0 * half[j]
                               : whole[j] - 10.0 * half[j] + 16.0 * quarter[j]);
  }
  return sum;
}

}  // namespace

Sampling wave_sampling(double frequency) {
  constexpr int degree = 24;  // Exact to rounding for the third harmonic over half a period
  return {std::numbers::pi / frequency, degree};
}

std::optional<std::vector<Harmonics>> SmallWave::response(double amplitude) const {
  constexpr double angle = 2 * std::numbers::pi / wave_samples;
  std::array<double, wave_samples> times{};
  std::array<Complex, wave_samples> phases{};
  for (int i = 0; i < wave_samples; ++i) {
    times[i] = i * angle / hopf.frequency;
    phases[i] = std::polar(2.0 / wave_samples, -i * angle);
  }
  std::vector<double> g(times.size() * model.size());
  try {
    const WaveHistory history(*this, amplitude);
    if (model.evaluate(Batch<double>{history, times, hopf.parameters}, g).shortest < 0) return {};
  } catch (const NumericalError&) {
    return {};
  }
  if (!std::ranges::all_of(g, [](double value) { return std::isfinite(value); })) return {};
  std::vector<Harmonics> result(model.size());
  for (std::size_t k = 0; k < result.size(); ++k) {
    for (int j = 0; j < result[k].size(); ++j) {
      for (int i = 0; i < wave_samples; ++i) {
        result[k][j] += g[k * wave_samples + i] * phases[i * j % wave_samples];
      }
    }
    result[k][0] /= 2;
  }
  return result;
}

double SmallWave::gentle_amplitude(std::span<const LinearTerm> terms, double guess) const {
  const auto is_gentle = [&](double amplitude) {
    const std::optional<std::vector<Harmonics>> found = response(amplitude);
    const std::optional<std::vector<Harmonics>> half = response(amplitude / 2);
    const std::optional<std::vector<Harmonics>> quarter = response(amplitude / 4);
    if (!found || !half || !quarter) return false;
    std::vector<double> sizes(found->size());
    for (const LinearTerm& term : terms) {
      const int k = term.component;
      const double rounding = math::epsilon<double> * std::abs(hopf.equilibrium[k]) / gentle_share;
      sizes[term.equation] += std::abs(term.coefficient) *
                              (amplitude * std::abs(hopf.mode[k]) + wave_samples * rounding);
    }
    for (std::size_t k = 0; k < sizes.size(); ++k) {
      for (const Complex entry : (*found)[k]) sizes[k] += std::abs(entry);
      if (taylor_remainder((*found)[k], (*half)[k], (*quarter)[k]) > gentle_share * sizes[k])
        return false;
    }
    return true;
  };
  const bool may_grow = is_gentle(guess);
  double amplitude = guess;
  for (int step = 0; step < amplitude_steps; ++step) {
    const double next = may_grow ? amplitude * amplitude_factor : amplitude / amplitude_factor;
    if (is_gentle(next) != may_grow) return std::min(amplitude, next);
    amplitude = next;
  }
  return guess;  // As for a polynomial, for which any will do
}

}  // namespace ddesem
