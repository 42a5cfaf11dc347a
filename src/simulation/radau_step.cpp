#include "ddesem/detail/simulation/radau_step.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "ddesem/support/error.hpp"
#include "radau_tables.hpp"

namespace ddesem {
namespace {

using radau::Piece;
using radau::radau_tables;
using radau::RadauTables;
using radau::stages;

// The tolerance is at least this many times the rounding noise, which no step can get below.
constexpr double noise_tolerance = 100;
// The last coefficient alone may vanish by chance, so this share of the one before counts too.
constexpr double previous_coefficient_share = 0.02;

// The previous step predicts this one with its lowest coefficients, as extrapolation magnifies the
// others most, and only up to so many of its widths ahead.
constexpr int predicting_coefficients = 5;
constexpr double farthest_prediction = 3;

// A wild Newton iterate has huge terms, which must not excuse its error, so the noise may grow only
// by this factor in a step. After `tame_retries` shorter tries the iterates are tame, and a leap is
// real.
constexpr double greatest_noise_growth = 1e6;
constexpr int tame_retries = 3;
// Floors that keep products clear of underflow: of the noise, relative to the variable and
// absolute, of a variable that serves as its own unit, and of the size of a row.
constexpr double least_relative_noise = 1e-200;
constexpr double least_noise = 1e-290;
constexpr double least_unit = 1e-100;
constexpr double least_row_size = 1e-300;

// Newton's method; the sizes of its corrections are in units of the tolerance. A shorter step is
// cheaper than many iterations, except for the first step, which it cannot help.
constexpr int step_iterations = 10;
constexpr int first_step_iterations = 60;
// It ends with a correction below `small_correction`, or if the next is expected below
// `expected_correction`. From beyond `trusted_correction` the ratio of two says little about the
// rate.
constexpr double small_correction = 0.1;
constexpr double expected_correction = 0.01;
constexpr double trusted_correction = 30;
// Ratios of successive corrections at which the Jacobian is renewed, and the step is given up.
constexpr double slow_contraction = 0.05;
constexpr double diverging_ratio = 2;
// In the first step a larger correction is halved until the algebraic equations' imbalance does not
// grow by more than rounding.
constexpr double damped_correction = 1e3;
constexpr double imbalance_rounding = 1e-9;

}  // namespace

RadauStep::RadauStep(const Model& model, std::span<const double> parameters, Trajectory& path,
                     WorkMeter& meter)
    : model_(&model),
      parameters_(parameters),
      path_(&path),
      meter_(&meter),
      algebraic_(model.signature().algebraic),
      times_(stages),
      first_values_(algebraic_.size()),
      values_(algebraic_.size() * stages),
      g_(values_.size()),
      correction_(values_.size()),
      noise_(algebraic_.size()),
      previous_noise_(algebraic_.size()),
      units_(algebraic_.size()) {}

void RadauStep::add_entry(int row, int column, double value) {
  positions_.push_back({row, column});
  entries_.push_back(value);
}

void RadauStep::add_present(int equation, int component, std::size_t first,
                            std::span<const double> coefficients) {
  for (int i = 0; i < coefficients.size(); ++i) {
    const int stage = static_cast<int>(first) + i;
    const int column = component * stages + stage;
    add_entry(equation * stages + stage, column, -coefficients[i]);
    term_sizes_[equation] += std::abs(coefficients[i] * values_[column]) / stages;
    if (equation == component) own_rates_[equation] += coefficients[i] / stages;
  }
}

void RadauStep::add_delayed(const Terms& terms) {
  const RadauTables& tables = radau_tables();
  const auto& basis = algebraic_[terms.component] ? tables.algebraic : tables.differential;
  const double size = extents_[terms.component].modulus();
  for (std::size_t i = 0; i < terms.points.size(); ++i) {
    term_sizes_[terms.equation] += std::abs(terms.coefficients[i]) * size / stages;
    const double x = tables.points[terms.points[i]] - terms.delays[i] / width_;
    if (!(x > 0)) continue;
    for (int j = 0; j < stages; ++j) {
      add_entry(terms.equation * stages + terms.points[i], terms.component * stages + j,
                -terms.coefficients[i] * Trajectory::piece_value(basis[j], std::min(x, 1.0)));
    }
  }
}

void RadauStep::predict() {
  const std::size_t step = path_->steps() - 1;
  const double previous_width = step > 0 ? start_ - path_->times()[step - 1] : 0;
  const std::vector<double>& points = radau_tables().points;
  for (int k = 0; k < algebraic_.size(); ++k) {
    first_values_[k] = path_->value(k, start_);
    std::fill_n(&values_[k * stages], stages, first_values_[k]);
    if (width_ > farthest_prediction * previous_width) continue;
    Piece trend = path_->piece(step - 1, k);
    std::fill(trend.begin() + predicting_coefficients, trend.end(), 0);
    const double at_end = Trajectory::piece_value(trend, 1);
    for (int i = 0; i < stages; ++i) {
      const double x = 1 + points[i] * width_ / previous_width;
      values_[k * stages + i] += Trajectory::piece_value(trend, x) - at_end;
    }
  }
}

// Sums run over differences from one value, so that a constant stays exactly constant.
void RadauStep::store_pieces() {
  const RadauTables& tables = radau_tables();
  for (int k = 0; k < algebraic_.size(); ++k) {
    const auto& basis = algebraic_[k] ? tables.algebraic : tables.differential;
    const double base = algebraic_[k] ? values_[k * stages] : first_values_[k];
    Piece piece{};
    for (int j = 0; j < stages; ++j) {
      for (int d = 0; d <= stages; ++d) piece[d] += (values_[k * stages + j] - base) * basis[j][d];
    }
    piece[0] += base;
    path_->piece(path_->steps() - 1, k) = piece;
  }
}

void RadauStep::measure_noise() {
  for (int k = 0; k < algebraic_.size(); ++k) {
    const double stiffness = std::abs(own_rates_[k]) + (algebraic_[k] ? 0 : 1 / width_);
    const double from_terms = stiffness > 0 ? term_sizes_[k] / stiffness : 0;
    const double last = values_[k * stages + stages - 1];
    const double from_time =
        std::abs(last - values_[k * stages]) * std::min(start_ / width_, greatest_time_ratio_);
    noise_[k] = math::epsilon<double> * (std::abs(last) + from_terms + from_time) +
                least_relative_noise * extents_[k].modulus() + least_noise;
    if (start_ > 0 && retries_ < tame_retries)
      noise_[k] = std::min(noise_[k], greatest_noise_growth * previous_noise_[k]);
  }
}

double RadauStep::tolerance(int component) const {
  ValueRange recent = extents_[component];
  double modulus = std::abs(first_values_[component]);
  for (int i = 0; i < stages; ++i) {
    recent.include(values_[component * stages + i]);
    modulus = std::max(modulus, std::abs(values_[component * stages + i]));
  }
  return tolerance_ * std::min(recent.width(), modulus) + noise_tolerance * noise_[component];
}

bool RadauStep::linearize(Reach& reach) {
  const RadauTables& tables = radau_tables();
  const int n = static_cast<int>(algebraic_.size());
  positions_.clear();
  entries_.clear();
  term_sizes_.assign(n, 0);
  own_rates_.assign(n, 0);
  reach = in_model([&] {
    return model_->linearize({*path_, times_, parameters_}, {}, g_, {}, *this);
  });
  // A slope may be infinite where G is not, as that of sqrt is at 0.
  std::ranges::replace_if(
      entries_, [](double x) { return !std::isfinite(x); }, 0.0);
  for (int k = 0; k < n; ++k) {
    if (!std::isfinite(term_sizes_[k] + own_rates_[k])) term_sizes_[k] = own_rates_[k] = 0;
    for (int i = 0; i < stages && !algebraic_[k]; ++i) {
      for (int j = 0; j < stages; ++j) {
        add_entry(k * stages + i, k * stages + j, tables.slopes[i][j] / width_);
      }
    }
  }
  measure_noise();

  // Each row is divided by the size of its terms, so that pivots do not depend on units.
  for (int k = 0; k < n; ++k) {
    units_[k] = std::max(extents_[k].modulus(), std::abs(values_[k * stages + stages - 1]));
    if (!(units_[k] > least_unit)) units_[k] = 1;
  }
  row_sizes_.assign(values_.size(), least_row_size);
  for (std::size_t e = 0; e < entries_.size(); ++e) {
    row_sizes_[positions_[e].row] += std::abs(entries_[e]) * units_[positions_[e].column / stages];
  }
  for (std::size_t e = 0; e < entries_.size(); ++e) entries_[e] /= row_sizes_[positions_[e].row];
  if (positions_ != factored_positions_ || positions_.empty()) {
    factors_ = SparseFactors<double>(n * stages, positions_);
    factored_positions_ = positions_;
    meter_->used += 20.0 * static_cast<double>(positions_.size());
  }
  const bool regular = factors_.factor(entries_);
  meter_->used += 15.0 * static_cast<double>(entries_.size()) +
                  3.0 * static_cast<double>(factors_.operations());
  return regular;
}

// Returns the size of Newton's correction in units of the tolerance.
double RadauStep::find_correction() {
  const RadauTables& tables = radau_tables();
  for (int k = 0; k < algebraic_.size(); ++k) {
    for (int i = 0; i < stages; ++i) {
      double slope = 0;
      for (int j = 0; j < stages && !algebraic_[k]; ++j) {
        slope += tables.slopes[i][j] * (values_[k * stages + j] - first_values_[k]);
      }
      const int row = k * stages + i;
      correction_[row] = (g_[row] - slope / width_) / row_sizes_[row];
    }
  }
  factors_.solve(correction_);
  meter_->used += 400 + 80.0 * static_cast<double>(values_.size());
  double size = 0;
  for (int k = 0; k < algebraic_.size(); ++k) {
    const double allowed = tolerance(k);
    for (int i = 0; i < stages; ++i) {
      const double change = std::abs(correction_[k * stages + i]);
      if (!std::isfinite(change)) return std::numeric_limits<double>::infinity();
      size = std::max(size, change / (allowed + tolerance_ * change));
    }
  }
  return size;
}

double RadauStep::algebraic_imbalance() const {
  double sum = 0;
  for (std::size_t row = 0; row < g_.size(); ++row) {
    if (algebraic_[row / stages]) sum += std::abs(g_[row]);
  }
  return sum;
}

// Newton's method, keeping the Jacobian while it converges fast. A shorter step cannot help the
// first one, which may start far from the solution of the algebraic equations, so that one
// persists.
StepResult::Kind RadauStep::iterate(Reach& reach, bool damped) {
  const bool persistent = start_ == 0;
  double previous = 0;
  double last_imbalance = 0;
  bool stale = true;
  for (int iteration = 0; iteration < (persistent ? first_step_iterations : step_iterations);
       ++iteration) {
    store_pieces();
    bool regular = true;
    if (stale) {
      regular = linearize(reach);
    } else {
      reach = in_model([&] { return model_->evaluate({*path_, times_, parameters_}, g_); });
    }
    const bool finite = std::isfinite(std::accumulate(g_.begin(), g_.end(), 0.0));
    if (!finite && (!damped || iteration == 0)) return StepResult::Kind::not_finite;
    const double imbalance = algebraic_imbalance();
    if (damped && iteration > 0 && previous > damped_correction &&
        !(finite && imbalance <= last_imbalance)) {
      for (std::size_t i = 0; i < values_.size(); ++i) values_[i] -= correction_[i] /= 2;
      continue;
    }
    last_imbalance = imbalance + imbalance_rounding * std::max(imbalance, last_imbalance);
    if (!regular) break;
    const double size = find_correction();
    const double contraction = iteration > 0 ? size / previous : 1;
    if (!std::isfinite(size) || (!persistent && contraction > diverging_ratio && size > 1)) break;
    for (std::size_t i = 0; i < values_.size(); ++i) values_[i] += correction_[i];
    if (size < small_correction ||
        (size * contraction < expected_correction && size < trusted_correction)) {
      return StepResult::Kind::solved;
    }
    stale = persistent || (iteration > 0 && contraction > slow_contraction);
    previous = size;
  }
  return StepResult::Kind::not_converged;
}

// No coefficient shows a kink before the first stage, but the slope at the start then differs from
// that at the end of the previous step.
double RadauStep::estimate_error(int component) const {
  const Piece& piece = path_->piece(path_->steps() - 1, component);
  const int top = algebraic_[component] ? stages - 1 : stages;
  const double tail =
      std::max(std::abs(piece[top]), previous_coefficient_share * std::abs(piece[top - 1]));
  if (algebraic_[component] || start_ == 0) return tail;
  const double kink = Trajectory::piece_slope(piece, 0) - width_ * path_->slope(component, start_);
  return std::max(tail, radau_tables().points[0] * std::abs(kink));
}

StepResult RadauStep::solve(std::span<const ValueRange> extents) {
  extents_ = extents;
  const std::size_t step = path_->steps() - 1;
  retries_ = path_->times()[step] > start_ ? 0 : retries_ + 1;
  if (retries_ == 0) previous_noise_ = noise_;
  start_ = path_->times()[step];
  width_ = path_->end() - start_;
  for (int i = 0; i < stages; ++i) times_[i] = start_ + width_ * radau_tables().points[i];
  times_.back() = path_->end();
  predict();

  StepResult result;
  result.kind = iterate(result.reach, start_ == 0);
  // If the history fits the algebraic equations, any motion unbalances them, and damping stalls.
  if (start_ == 0 && result.kind == StepResult::Kind::not_converged &&
      std::ranges::find(algebraic_, true) != algebraic_.end()) {
    predict();
    if (iterate(result.reach, false) == StepResult::Kind::solved) {
      result.kind = StepResult::Kind::solved;
    }
  }
  if (result.kind != StepResult::Kind::solved) return result;
  store_pieces();
  for (int k = 0; k < algebraic_.size(); ++k) {
    result.error = std::max(result.error, estimate_error(k) / tolerance(k));
  }
  return result;
}

}  // namespace ddesem
