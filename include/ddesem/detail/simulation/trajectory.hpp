// The solution of an initial value problem: a polynomial on each time step, after a given history.
#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/detail/simulation/simulation.hpp"
#include "ddesem/detail/support/work_meter.hpp"
#include "ddesem/model/history.hpp"

namespace ddesem {

/// The least and the greatest of some values.
struct ValueRange {
  double low = 0;
  double high = 0;

  double width() const { return high - low; }
  double modulus() const { return high > -low ? high : -low; }
  void include(double value) {
    low = value < low ? value : low;
    high = value > high ? value : high;
  }
};

class Trajectory final : public History<double> {
 public:
  static constexpr int piece_degree = 7;

  /// The coefficients of T_k(2 x - 1), for x from 0 to 1 over a step.
  using Piece = std::array<double, piece_degree + 1>;
  static double piece_value(const Piece& piece, double x);
  static double piece_slope(const Piece& piece, double x);

  Trajectory(int components, InitialHistory initial, WorkMeter& meter);

  int components() const { return components_; }

  /// The ends of the steps that are kept. Step i covers (times()[i], times()[i + 1]].
  std::span<const double> times() const { return times_; }
  double end() const { return times_.back(); }
  std::size_t steps() const { return times_.size() - 1; }

  /// The step that holds `time`, or the nearest one. There must be a step.
  std::size_t step_at(double time) const;

  Piece& piece(std::size_t step, int component) { return pieces_[step * components_ + component]; }
  const Piece& piece(std::size_t step, int component) const {
    return pieces_[step * components_ + component];
  }

  void add_step(double end);
  void remove_last_step();

  /// Drops the steps that end before `time`. Their values become that of the oldest one kept.
  void forget_before(double time);

  double value(int component, double time) const;
  double slope(int component, double time) const;

  /// Of a component between two times within the steps kept.
  ValueRange extent(int component, double from, double to) const;

  void set_time_scale(double scale) { time_scale_ = scale; }

  void look_up(std::span<const int> components, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override;
  void append_cuts(double from, double to, std::vector<double>& cuts) const override;
  int degree() const override { return piece_degree; }
  double time_scale() const override { return time_scale_; }

 private:
  bool is_initial(double time) const { return !(time > 0) || steps() == 0; }
  double local(std::size_t step, double time) const;

  int components_;
  InitialHistory initial_;
  WorkMeter* meter_;
  double time_scale_ = 1;
  std::vector<double> times_{0};
  std::vector<Piece> pieces_;
  mutable std::size_t last_found_ = 0;
};

}  // namespace ddesem
