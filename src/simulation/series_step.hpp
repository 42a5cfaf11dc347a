// One Radau step of a time series. Its equations are those of RadauStep, and are solved by the
// cheapest iteration that converges: substitution, Newton's method with a frozen Jacobian, or
// RadauStep's own.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "ddesem/detail/simulation/radau_step.hpp"
#include "frozen_jacobian.hpp"
#include "radau_tables.hpp"
#include "stage_history.hpp"

namespace ddesem::radau {

/// How a component grows beyond all its earlier values.
struct Surge {
  double rate = 0;  ///< Of its logarithm; 0 if it does not
  int steps = 0;    ///< For which that has risen
};

class SeriesStep {
 public:
  /// The tolerance of a component is relative to its modulus in the step or, if that is smaller,
  /// to the width of its range since t = 0.
  SeriesStep(const Model& model, std::span<const double> parameters, Trajectory& path,
             WorkMeter& meter, double tolerance);
  SeriesStep(const SeriesStep&) = delete;
  SeriesStep& operator=(const SeriesStep&) = delete;

  /// Solves for the polynomials of the last step of the path. The result has no error yet.
  StepResult solve();

  /// Of the solved step, in units of the tolerance. It need not join the step before smoothly if it
  /// starts `on_kink`.
  double error(bool on_kink) const;

  /// The next step starts where the solved one ends.
  void accept();

  /// The values at the end of the last step accepted.
  std::span<const double> state() const { return first_; }

  Surge surge(int component) const { return gauges_[component].surge; }

  /// For a component that has been lost to underflow, the logarithm of the factor by which it has
  /// since multiplied itself; else 0. Its digits are gone, so that growth cannot be followed.
  double regrowth(int component) const { return gauges_[component].regrowth.value_or(0); }

  /// Whether a component has moved at one rate since t = 0, and so stands for the time.
  bool has_clock() const { return has_clock_; }

  /// Whether another step of the same width would save a factorisation.
  bool has_factors() const { return factors_serve_; }

 private:
  enum class Method { substitution, frozen };

  /// Of one component.
  struct Gauge {
    bool algebraic = false;
    ValueRange extent = {};                 ///< Since t = 0
    double slope = 0;                       ///< At the end of the last step accepted
    std::optional<double> clock_rate = {};  ///< Its G if that has never changed, and else 0
    Surge surge = {};
    std::optional<double> regrowth = {};
    double sensitivity = 0;  ///< To the rounding of its terms, when it was at `peak`
    double peak = 0;         ///< The greatest modulus since the Jacobian was renewed
    double modulus = 0;      ///< In the step
    double least_scale = 0;  ///< While it leaves 0
    double scale = 0;        ///< What the tolerance is relative to
    double rounding = 0;     ///< The change that the rounding of values could cause
  };

  void renew_jacobian();
  void predict();
  void store_piece(std::size_t component, const RadauTables& tables);
  void measure(std::size_t component);
  double noise(std::size_t component, double time_ratio) const;
  void find_corrections(Method method);
  double apply_corrections();
  bool corrections_are_noise() const;
  void watch_underflow(int component);
  void watch_clocks();
  StepResult iterate(Method method);
  StepResult solve_frozen();
  StepResult solve_in_full();
  StepResult solve_somehow();

  const Model* model_;
  std::span<const double> parameters_;
  Trajectory* path_;
  double tolerance_;
  bool has_algebraic_ = false;
  bool has_clock_ = false;
  std::vector<Gauge> gauges_;
  std::vector<double> first_, g_, sizes_;
  std::vector<Lanes> changes_, corrections_;  // Of the stages, from `first_`
  StageHistory history_;
  FrozenJacobian jacobian_;
  RadauStep full_;

  double start_ = 0;
  double width_ = 0;
  int tries_ = 0;  // From this start
  int iterations_ = 0;
  int age_ = 1;  // Of the Jacobian, in steps accepted
  bool factors_serve_ = false;
  int pause_ = 0;       // The tries for which substitution is left out,
  int next_pause_ = 1;  // and for which it will be if it fails again

  // The last step solved, whether or not it was accepted, predicts the next.
  std::vector<Piece> guide_;
  double guide_start_ = 0;
  double guide_width_ = 0;
};

}  // namespace ddesem::radau
