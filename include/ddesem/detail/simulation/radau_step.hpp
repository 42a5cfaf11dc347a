// One step of Radau IIA collocation. It is implicit in the step's own polynomial, so stiffness,
// algebraic equations and delays shorter than the step need no special care.
#pragma once

#include <limits>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/linalg/sparse_factors.hpp"
#include "ddesem/detail/simulation/trajectory.hpp"
#include "ddesem/model/model.hpp"

namespace ddesem {

struct StepResult {
  enum class Kind { solved, not_finite, not_converged };

  Kind kind = Kind::solved;
  double error = 0;  ///< In units of the tolerance.
  Reach reach;
};

class RadauStep final : private DerivativeSink {
 public:
  RadauStep(const Model& model, std::span<const double> parameters, Trajectory& path,
            WorkMeter& meter);

  /// Solves for the polynomials of the last step of the path. The tolerance of a component is
  /// relative to the width of its recent `extents` or, if smaller, to its modulus in the step.
  StepResult solve(std::span<const ValueRange> extents);

  /// In the noise from the rounding of times, the time counts as at most `time_ratio` steps long.
  void set_accuracy(double tolerance, double time_ratio) {
    tolerance_ = tolerance;
    greatest_time_ratio_ = time_ratio;
  }

  /// For each component, the change that rounding errors could cause in the last step.
  std::span<const double> noise() const { return noise_; }
  /// Gives the noise of the last step, if that was solved elsewhere.
  void set_noise(std::span<const double> noise) { noise_.assign(noise.begin(), noise.end()); }

 private:
  void add_present(int equation, int component, std::size_t first,
                   std::span<const double> coefficients) override;
  void add_delayed(const Terms& terms) override;
  void add_entry(int row, int column, double value);

  void predict();
  void store_pieces();
  bool linearize(Reach& reach);
  void measure_noise();
  double tolerance(int component) const;
  double estimate_error(int component) const;
  double find_correction();
  double algebraic_imbalance() const;
  StepResult::Kind iterate(Reach& reach, bool damped);

  const Model* model_;
  std::span<const double> parameters_;
  Trajectory* path_;
  WorkMeter* meter_;
  std::vector<bool> algebraic_;
  std::span<const ValueRange> extents_;

  double start_ = 0;
  double width_ = 0;
  int retries_ = 0;  // From this start
  // Entry k * stages + i belongs to component k at stage i.
  std::vector<double> times_, first_values_, values_, g_, correction_;
  std::vector<double> term_sizes_, own_rates_, noise_, previous_noise_, units_, row_sizes_;
  std::vector<MatrixPosition> positions_, factored_positions_;
  std::vector<double> entries_;
  SparseFactors<double> factors_;
  double tolerance_ = 1e-6;  // For the last coefficient; the error is well below it.
  double greatest_time_ratio_ = std::numeric_limits<double>::infinity();
};

}  // namespace ddesem
