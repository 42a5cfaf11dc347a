#include "series_step.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "ddesem/detail/support/simd.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem::radau {
namespace {

// The tolerance is at least this many times the rounding noise, which no step can get below.
constexpr double noise_margin = 16;
// Floors of the noise that keep products clear of underflow: relative to the variable's greatest
// modulus, and absolute.
constexpr double relative_floor = 1e-200;
constexpr double absolute_floor = 1e-290;
// A variable whose tolerance they exceed is lost, until other terms lift it to this many times
// them.
constexpr double recovery = 1e100;
// The last coefficient alone may vanish by chance, so this share of the one before counts too.
constexpr double share_of_previous = 0.02;
// Where the coefficients hardly fall, as over a kink, the error is up to this many times their
// tail.
constexpr double rough_tail_factor = 20;
// A variable that leaves 0 as a high power of the time looks the same on every step, however short.
// So it counts as at least this share of the size that it reached in the first step tried.
constexpr double onset_share = 1e-6;

// A step predicts up to so many of its widths ahead. Above `rough_prediction_tolerance` its
// coefficients fall more slowly than extrapolation magnifies them, so only the lowest are used.
constexpr double prediction_reach = 3;
constexpr double rough_prediction_tolerance = 1e-6;
constexpr int rough_prediction_degree = 4;

// The error left by an iteration has one sign for many steps and adds up, unlike that of the
// polynomial. So it must be below this share of the tolerance, the unit of corrections here.
constexpr double iteration_share = 1e-3;
// Beyond this size the ratio of two corrections says little about the rate of convergence.
constexpr double telling_correction = 300;
// Two iterations must shrink the correction by `least_progress`, and one may not enlarge it by
// `wild_growth`. Single ratios swing where variables drive each other.
constexpr double least_progress = 0.5;
constexpr double wild_growth = 10;
// Up to `few_variables`, factors cost no more than a few iterations, which are then given up
// sooner.
constexpr std::size_t few_variables = 16;
constexpr int most_iterations_of_few = 14;
constexpr int most_iterations_of_many = 30;
// Factors are kept for the next step if they took no more iterations than this.
constexpr int brisk_iterations = 5;
// Substitution is tried again after pauses that double up to this many tries.
constexpr int longest_pause = 64;
// In the shortest steps, the rounding of times is a large share of the step, which would excuse any
// iterate. So the time counts as at most so many steps long.
constexpr double greatest_time_ratio = 1e11;
// A step that fails so often may be drowned in noise, which only the Jacobian shows. That is also
// renewed at `greatest_age` steps, as noise may shorten them without a failure.
constexpr int suspicious_tries = 2;
constexpr int greatest_age = 200;

constexpr Lanes chebyshev_at_start{1, -1, 1, -1, 1, -1, 1, -1};

// The slope of T_k(2 x - 1) is 2 k^2 at x = 1, and the same with alternating sign at 0.
double slope_at_end(const Piece& piece) {
  double slope = 0;
  for (int k = 1; k <= stages; ++k) slope += 2 * k * k * piece[k];
  return slope;
}

double slope_at_start(const Piece& piece) {
  double slope = 0;
  for (int k = 1; k <= stages; ++k) slope -= 2 * k * k * chebyshev_at_start[k] * piece[k];
  return slope;
}

// From the coefficients up to number `top`, whose rounding errors are below `noise`.
double truncation_error(const Piece& piece, int top, double noise) {
  const double last = std::abs(piece[top]);
  const double previous = std::abs(piece[top - 1]);
  const double tail = last + previous;
  const double before_tail = std::abs(piece[top - 2]) + std::abs(piece[top - 3]);
  const double decay = tail < before_tail ? tail / before_tail : 1;
  return std::max(
      {last, share_of_previous * previous, rough_tail_factor * decay * decay * (tail - noise)});
}

// NaN if an entry is.
double sum_of_moduli(const Lanes& x) {
  const auto pair = [&](int i) { return std::abs(x[i]) + std::abs(x[i + 4]); };
  return (pair(0) + pair(2)) + (pair(1) + pair(3));
}

}  // namespace

SeriesStep::SeriesStep(const Model& model, std::span<const double> parameters, Trajectory& path,
                       WorkMeter& meter, double tolerance)
    : model_(&model),
      parameters_(parameters),
      path_(&path),
      tolerance_(tolerance),
      first_(model.size()),
      g_(first_.size() * stages),
      sizes_(first_.size()),
      changes_(first_.size()),
      corrections_(first_.size()),
      history_(path, first_, changes_),
      jacobian_(model, parameters, path),
      full_(model, parameters, path, meter),
      guide_(first_.size()) {
  full_.set_accuracy(iteration_share * tolerance, greatest_time_ratio);
  for (int k = 0; k < model.size(); ++k) {
    first_[k] = path.value(k, 0);
    gauges_.push_back({model.signature().algebraic[k], {first_[k], first_[k]}});
    has_algebraic_ = has_algebraic_ || gauges_[k].algebraic;
  }
}

void SeriesStep::renew_jacobian() {
  jacobian_.renew(start_, width_);
  age_ = 0;
  for (Gauge& gauge : gauges_) gauge.peak = 0;
}

void SeriesStep::store_piece(std::size_t component, const RadauTables& tables) {
  Piece piece = combine(gauges_[component].algebraic ? tables.algebraic : tables.differential,
                        changes_[component].data());
  piece[0] += first_[component];
  path_->piece(path_->steps() - 1, static_cast<int>(component)) = piece;
}

void SeriesStep::predict() {
  const RadauTables& tables = radau_tables();
  const bool guided = width_ <= prediction_reach * guide_width_;
  const int degree = tolerance_ > rough_prediction_tolerance ? rough_prediction_degree : stages;
  vectorised([&] {
    // The change of each Chebyshev polynomial of the guide from the start, which has the spare
    // lane.
    std::array<Lanes, stages + 1> rises{};
    if (guided) {
      Lanes u{};
      for (int i = 0; i < stages; ++i) u[i] = tables.points[i];
      const double stretch = 2 * width_ / guide_width_;
      for (double& x : u) x = stretch * x + (start_ > guide_start_ ? 1 : -1);
      Lanes before = u;
      Lanes value{1, 1, 1, 1, 1, 1, 1, 1};
      for (int d = 1; d <= degree; ++d) {
        Lanes next{};
        for (int i = 0; i <= stages; ++i) next[i] = 2 * u[i] * value[i] - before[i];
        for (int i = 0; i <= stages; ++i) rises[d][i] = next[i] - next[stages];
        before = value;
        value = next;
      }
    }
    for (std::size_t k = 0; k < first_.size(); ++k) {
      changes_[k] = combine(rises, guide_[k].data());
      store_piece(k, tables);
    }
  });
}

// Three stages show the size well enough. The terms are taken to have shrunk with the variable
// since they were measured, so that their noise never hides a decay.
void SeriesStep::measure(std::size_t component) {
  Gauge& gauge = gauges_[component];
  const double first = first_[component];
  ValueRange range{first, first};
  for (const int i : {1, stages / 2, stages - 1}) range.include(first + changes_[component][i]);
  gauge.modulus = range.modulus();
  range.include(gauge.extent.low);
  range.include(gauge.extent.high);
  gauge.scale = std::max(std::min(gauge.modulus, range.width()), gauge.least_scale);
  const double shrinkage = gauge.modulus < gauge.peak ? gauge.modulus / gauge.peak : 1;
  gauge.rounding = math::epsilon<double> * (gauge.modulus + shrinkage * gauge.sensitivity) +
                   relative_floor * range.modulus() + absolute_floor;
}

// With the rounding of times, which are `time_ratio` steps long.
double SeriesStep::noise(std::size_t component, double time_ratio) const {
  const double change = changes_[component][stages - 1] - changes_[component][0];
  return gauges_[component].rounding + math::epsilon<double> * std::abs(change) * time_ratio;
}

// The changes z of the stages obey E D z / width = G.
void SeriesStep::find_corrections(Method method) {
  const RadauTables& tables = radau_tables();
  if (method == Method::substitution) {
    vectorised([&] {
      for (std::size_t k = 0; k < first_.size(); ++k) {
        Lanes sum = combine(tables.integration, &g_[k * stages]);
        for (int i = 0; i <= stages; ++i) sum[i] = width_ * sum[i] - changes_[k][i];
        corrections_[k] = sum;
      }
    });
    return;
  }
  vectorised([&] {
    for (std::size_t k = 0; k < first_.size(); ++k) {
      const Lanes slopes = combine(tables.differentiation, changes_[k].data());
      const double rate = gauges_[k].algebraic ? 0 : 1 / width_;
      for (int i = 0; i < stages; ++i) corrections_[k][i] = g_[k * stages + i] - rate * slopes[i];
    }
  });
  jacobian_.solve(corrections_);
}

// Returns the size of the corrections, which is not finite if one of them is not.
double SeriesStep::apply_corrections() {
  const RadauTables& tables = radau_tables();
  double size = 0;
  double zero = 0;
  vectorised([&] {
    for (std::size_t k = 0; k < first_.size(); ++k) {
      Lanes sum = changes_[k];
      for (int i = 0; i <= stages; ++i) sum[i] += corrections_[k][i];
      changes_[k] = sum;
      store_piece(k, tables);
      measure(k);
      const double mean = sum_of_moduli(corrections_[k]) * (1.0 / stages);
      const double unit = iteration_share * tolerance_ * gauges_[k].scale + gauges_[k].rounding;
      size = std::max(size, mean / unit);
      zero += 0 * mean;
    }
  });
  return size + zero;
}

bool SeriesStep::corrections_are_noise() const {
  const double time_ratio = std::min(start_ / width_, greatest_time_ratio);
  for (std::size_t k = 0; k < first_.size(); ++k) {
    const double allowed =
        iteration_share * tolerance_ * gauges_[k].scale + noise_margin * noise(k, time_ratio);
    if (!(sum_of_moduli(corrections_[k]) <= stages * allowed)) return false;
  }
  return true;
}

StepResult SeriesStep::iterate(Method method) {
  const int most =
      first_.size() <= few_variables ? most_iterations_of_few : most_iterations_of_many;
  for (int k = 0; k < gauges_.size(); ++k)
    gauges_[k].sensitivity = jacobian_.sensitivity(k, width_);
  predict();
  StepResult result;
  double last = std::numeric_limits<double>::infinity();
  double before_last = last;
  for (iterations_ = 1; iterations_ <= most; ++iterations_) {
    result.reach = in_model([&] {
      return model_->evaluate({history_, history_.begin_evaluation(), parameters_}, g_);
    });
    find_corrections(method);
    const double size = apply_corrections();
    if (!std::isfinite(size)) {
      const bool has_value = std::ranges::all_of(g_, [](double g) { return std::isfinite(g); });
      if (iterations_ > 1 || has_value) break;
      result.kind = StepResult::Kind::not_finite;
      return result;
    }
    // What is left is size * rate / (1 - rate). An old Jacobian may be far too stiff and make all
    // corrections small, so it must show its rate.
    const bool trusted = method == Method::substitution || age_ == 0;
    if (trusted ? size <= 1 : size == 0) return result;
    if (iterations_ > 1 && size < telling_correction && size * size < last - size) return result;
    if (size > least_progress * before_last || size > wild_growth * last) {
      if (trusted && corrections_are_noise()) return result;
      // Corrections also grow as a kink reaches one tiny variable after another. A shorter step is
      // the cheaper cure, until there is hardly one.
      if (greatest_time_ratio * width_ > start_) break;
    }
    before_last = last;
    last = size;
  }
  result.kind = StepResult::Kind::not_converged;
  return result;
}

StepResult SeriesStep::solve_frozen() {
  if (factors_serve_ && jacobian_.fits(width_)) {
    const StepResult result = iterate(Method::frozen);
    if (result.kind != StepResult::Kind::not_converged) return result;
  }
  renew_jacobian();
  for (std::size_t k = 0; k < first_.size(); ++k) sizes_[k] = gauges_[k].extent.modulus();
  if (!jacobian_.factor(width_, sizes_)) return {StepResult::Kind::not_converged, 0, {}};
  return iterate(Method::frozen);
}

StepResult SeriesStep::solve_in_full() {
  std::vector<ValueRange> ranges;
  for (std::size_t k = 0; k < first_.size(); ++k) {
    const double size = std::min(std::abs(first_[k]), gauges_[k].extent.width());
    ranges.push_back({first_[k] - size / 2, first_[k] + size / 2});
    sizes_[k] =
        math::epsilon<double> * (std::abs(first_[k]) + gauges_[k].sensitivity) + absolute_floor;
  }
  full_.set_noise(sizes_);
  const StepResult result = full_.solve(ranges);
  if (result.kind != StepResult::Kind::solved) return result;
  const std::vector<double>& points = radau_tables().points;
  for (int k = 0; k < first_.size(); ++k) {
    const Piece& piece = path_->piece(path_->steps() - 1, k);
    for (int i = 0; i < stages; ++i) {
      changes_[k][i] = Trajectory::piece_value(piece, points[i]) - first_[k];
    }
    // The history of an algebraic variable need not fit, and then says nothing of its noise.
    if (start_ == 0) gauges_[k].sensitivity = full_.noise()[k] / math::epsilon<double>;
    measure(k);
  }
  return {StepResult::Kind::solved, 0, result.reach};
}

StepResult SeriesStep::solve_somehow() {
  if (has_algebraic_ && start_ == 0) return solve_in_full();
  const bool suspicious = tries_ == suspicious_tries || age_ == greatest_age;
  if (suspicious && age_ > 0) renew_jacobian();
  if (pause_ > 0) {
    --pause_;
  } else if (!has_algebraic_) {
    const StepResult result = iterate(Method::substitution);
    if (result.kind != StepResult::Kind::not_converged) {
      next_pause_ = 1;
      factors_serve_ = false;
      return result;
    }
    pause_ = next_pause_;
    next_pause_ = std::min(2 * next_pause_, longest_pause);
  }
  const StepResult result = solve_frozen();
  factors_serve_ = result.kind == StepResult::Kind::solved && iterations_ <= brisk_iterations;
  // A shorter step is the cheaper cure, but none helps a jump, and a short delay should not limit
  // it.
  const bool needs_more = has_algebraic_ || jacobian_.reaches_into_step();
  return result.kind == StepResult::Kind::not_converged && needs_more ? solve_in_full() : result;
}

StepResult SeriesStep::solve() {
  const std::size_t step = path_->steps() - 1;
  start_ = path_->times()[step];
  width_ = path_->end() - start_;
  history_.begin_step(start_, path_->end());
  const StepResult result = solve_somehow();
  ++tries_;
  if (result.kind == StepResult::Kind::solved) {
    for (int k = 0; k < guide_.size(); ++k) {
      guide_[k] = path_->piece(step, k);
      Gauge& gauge = gauges_[k];
      if (first_[k] == 0 && gauge.least_scale == 0) gauge.least_scale = onset_share * gauge.modulus;
    }
    guide_start_ = start_;
    guide_width_ = width_;
  } else {
    guide_width_ = 0;  // The prediction may be to blame.
  }
  return result;
}

// No coefficient shows a kink before the first stage, but the polynomial then does not join the
// one before.
double SeriesStep::error(bool on_kink) const {
  const double blind_share = radau_tables().points[0];
  double error = 0;
  for (std::size_t k = 0; k < first_.size(); ++k) {
    const Gauge& gauge = gauges_[k];
    const Piece& piece = guide_[k];
    const double floor = noise_margin * noise(k, start_ / width_);
    double estimate = truncation_error(piece, gauge.algebraic ? stages - 1 : stages, floor);
    if (!on_kink) {
      const double misfit = gauge.algebraic
                                ? Trajectory::piece_value(piece, 0) - first_[k]
                                : blind_share * (slope_at_start(piece) - width_ * gauge.slope);
      estimate = std::max(estimate, std::abs(misfit));
    }
    // Noise does not fall with the width, so it must not pass for an error that nearly counts.
    if (estimate < floor) estimate *= (estimate / floor) * (estimate / floor);
    error = std::max(error, estimate / (tolerance_ * gauge.scale + floor));
  }
  return error;
}

void SeriesStep::watch_underflow(int component) {
  Gauge& gauge = gauges_[component];
  const double size = std::abs(first_[component]);
  const double floor = relative_floor * gauge.extent.modulus() + absolute_floor;
  if (gauge.regrowth) {
    if (age_ > 0) renew_jacobian();
    gauge.regrowth = std::max(*gauge.regrowth + width_ * jacobian_.diagonal(component), 0.0);
    if (size > recovery * floor) gauge.regrowth.reset();
  } else if (tolerance_ * size < noise_margin * floor &&
             gauge.extent.modulus() > recovery * floor && !gauge.algebraic) {
    gauge.regrowth = 0;
  }
}

// The first step may have been solved in full, which leaves no G here.
void SeriesStep::watch_clocks() {
  if (start_ == 0) return;
  has_clock_ = false;
  for (std::size_t k = 0; k < gauges_.size(); ++k) {
    std::optional<double>& rate = gauges_[k].clock_rate;
    const double now = g_[k * stages + stages - 1];
    rate = !gauges_[k].algebraic && now == rate.value_or(now) ? now : 0;
    has_clock_ = has_clock_ || *rate != 0;
  }
}

void SeriesStep::accept() {
  for (int k = 0; k < first_.size(); ++k) {
    Gauge& gauge = gauges_[k];
    first_[k] += changes_[k][stages - 1];
    gauge.slope = slope_at_end(guide_[k]) / width_;
    const double rate = std::abs(first_[k]) > gauge.extent.modulus() ? gauge.slope / first_[k] : 0;
    gauge.surge = {rate, rate > gauge.surge.rate ? gauge.surge.steps + 1 : 0};
    gauge.extent.include(first_[k]);
    if (std::abs(first_[k]) > gauge.least_scale) gauge.least_scale = 0;
    gauge.peak = std::max(gauge.peak, gauge.modulus);
    watch_underflow(k);
  }
  watch_clocks();
  tries_ = 0;
  ++age_;
}

}  // namespace ddesem::radau
