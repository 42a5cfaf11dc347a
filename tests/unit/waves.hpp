// An analytic history, and the checks that the tests of all kinds of model share.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "catch.hpp"
#include "ddesem/model/model.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

/// Component k is mean + amplitude sin(t + k), plus `nudge` times a direction of its own.
template <class Real>
struct Waves : History<Real> {
  Real mean = Real(1) / 2;
  Real amplitude = Real(1) / 4;
  Real nudge = 0;

  static Real direction(int k, Real t) { return 1 + math::cos(2 * t - k); }
  Real value(int k, Real t) const {
    return mean + amplitude * math::sin(t + k) + (nudge == 0 ? 0 : nudge * direction(k, t));
  }
  Real slope(int k, Real t) const {
    return amplitude * math::cos(t + k) - 2 * nudge * math::sin(2 * t - k);
  }

  void look_up(std::span<const int> components, std::span<const Real> times,
               std::span<Real* const> values, std::span<Real* const> slopes) const override {
    for (std::size_t c = 0; c < components.size(); ++c) {
      for (std::size_t i = 0; i < times.size(); ++i) {
        values[c][i] = value(components[c], times[i]);
        if (!slopes.empty()) slopes[c][i] = slope(components[c], times[i]);
      }
    }
  }
  void append_cuts(Real from, Real to, std::vector<Real>& cuts) const override {
    for (Real t = math::floor(from) + 1; t < to; t += 1) cuts.push_back(t);
  }
  int degree() const override { return 8; }
  double time_scale() const override { return 2 * math::pi<double>; }
};

template <class Real>
std::vector<Real> values_of(const Model& model, const History<Real>& history,
                            const std::vector<Real>& times, const std::vector<Real>& parameters) {
  std::vector<Real> g(model.size() * times.size());
  model.evaluate(Batch<Real>{history, times, parameters}, g);
  return g;
}

/// Applies the derivative of G to the direction of `Waves`.
struct DirectionalSink : DerivativeSink {
  DirectionalSink(const Model& model, const Waves<double>& waves, const std::vector<double>& at)
      : history(waves), times(at), result(model.size() * at.size()) {}

  void add_present(int equation, int component, std::size_t first,
                   std::span<const double> coefficients) override {
    ++calls;
    for (std::size_t i = 0; i < coefficients.size(); ++i) {
      add(equation, component, first + i, times[first + i], coefficients[i]);
    }
  }
  void add_delayed(const Terms& terms) override {
    ++calls;
    for (std::size_t i = 0; i < terms.points.size(); ++i) {
      const double time = times[terms.points[i]] - terms.delays[i];
      add(terms.equation, terms.component, terms.points[i], time, terms.coefficients[i]);
      slope_error += std::abs(terms.slopes[i] - history.slope(terms.component, time));
    }
  }
  void add(int equation, int component, std::size_t point, double time, double coefficient) {
    result[equation * times.size() + point] +=
        coefficient * Waves<double>::direction(component, time);
  }

  const Waves<double>& history;
  const std::vector<double>& times;
  std::vector<double> result;
  double slope_error = 0;
  int calls = 0;
};

/// Compares `linearize` with differences in Quad, along the history and each parameter.
inline void check_derivatives(const Model& model, const std::vector<double>& parameters,
                              const Waves<double>& history = {},
                              const std::vector<double>& times = {0.3, 4.1}) {
  const std::size_t size = model.size() * times.size();
  std::vector<int> varied(parameters.size());
  for (int q = 0; q < varied.size(); ++q) varied[q] = q;
  std::vector<double> g(size);
  std::vector<double> derivatives(size * varied.size(), NAN);
  DirectionalSink sink(model, history, times);
  model.linearize({history, times, parameters}, varied, g, derivatives, sink);
  CHECK(g == values_of(model, history, times, parameters));
  CHECK(sink.slope_error < 1e-10);
  derivatives.insert(derivatives.end(), sink.result.begin(), sink.result.end());

  const Quad step = 1e-18;
  const auto moved = [&](int q) {
    Waves<Quad> waves;
    waves.mean = history.mean;
    waves.amplitude = history.amplitude;
    std::vector<Quad> p(parameters.begin(), parameters.end());
    if (q >= 0) (q < p.size() ? p[q] : waves.nudge) += step;
    return values_of<Quad>(model, waves, {times.begin(), times.end()}, p);
  };
  const std::vector<Quad> base = moved(-1);
  for (int q = 0; q <= varied.size(); ++q) {
    const std::vector<Quad> ahead = moved(q);
    for (std::size_t i = 0; i < size; ++i) {
      CAPTURE(q, i);
      const auto difference = static_cast<double>((ahead[i] - base[i]) / step);
      CHECK(derivatives[q * size + i] == Approx(difference).epsilon(1e-11).margin(1e-11));
    }
  }
}

/// Compares the first equation with `exact(t)`, which takes and gives Quad, in both precisions.
template <class Exact>
void check_values(const Model& model, const std::vector<double>& parameters, const Exact& exact,
                  double roundings = 16) {
  const std::vector<double> times = {0.3, 4.1};
  const std::vector<double> low = values_of(model, Waves<double>(), times, parameters);
  const std::vector<Quad> high = values_of<Quad>(model, Waves<Quad>(), {times.begin(), times.end()},
                                                 {parameters.begin(), parameters.end()});
  for (std::size_t i = 0; i < times.size(); ++i) {
    const Quad expected = exact(Quad(times[i]));
    const auto error = [&](Quad value) {
      return static_cast<double>(math::abs(value - expected) / math::abs(expected));
    };
    CHECK(error(low[i]) < roundings * math::epsilon<double>);
    CHECK(error(high[i]) < roundings * math::epsilon<Quad>);
  }
}

/// Whether `action` throws an `Error` whose message has `part` in it.
template <class Error = RunError, class Action>
bool says(const Action& action, const std::string& part) {
  try {
    action();
  } catch (const Error& error) {
    UNSCOPED_INFO(error.what());
    return std::string(error.what()).find(part) != std::string::npos;
  }
  return false;
}

/// Component k of the default `Waves`.
inline Quad wave(Quad t, int k = 0) {
  return Waves<Quad>().value(k, t);
}

}  // namespace ddesem
