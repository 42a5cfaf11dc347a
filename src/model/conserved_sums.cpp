#include "ddesem/detail/model/conserved_sums.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <random>
#include <utility>

#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// What is left of terms that cancel, relative to their size: some thousand rounding errors.
constexpr double cancellation_remainder = 1e-12;

// Each component lies at its level at t = 0. With a rate, it has another value after any delay,
// whatever the unit of time.
class ScatteredHistory final : public History<double> {
 public:
  ScatteredHistory(std::vector<double> levels, std::vector<double> rates)
      : levels_(std::move(levels)), rates_(std::move(rates)) {}

  void look_up(std::span<const int> components, std::span<const double> times,
               std::span<double* const> values, std::span<double* const> slopes) const override {
    for (std::size_t c = 0; c < components.size(); ++c) {
      for (std::size_t i = 0; i < times.size(); ++i) {
        const double angle = rates_[components[c]] * std::log1p(1e15 * std::abs(times[i]));
        values[c][i] = levels_[components[c]] * (1 + 0.3 * std::sin(angle));
        if (!slopes.empty()) slopes[c][i] = 0;
      }
    }
  }
  void append_cuts(double /*from*/, double /*to*/, std::vector<double>& /*cuts*/) const override {}
  int degree() const override { return 12; }
  double time_scale() const override { return 1; }

 private:
  std::vector<double> levels_, rates_;
};

using SparseRow = std::vector<std::pair<int, double>>;

// G on one history, and its changes when each component changes by a random share of its level.
struct ModelSample final : DerivativeSink {
  std::vector<double> g;
  std::vector<double> terms;  // The size of the terms of each equation, before they cancel.
  std::vector<SparseRow> changes;
  std::vector<double> shares;

  void add_present(int equation, int component, std::size_t /*first*/,
                   std::span<const double> coefficients) override {
    double sum = 0;
    for (const double coefficient : coefficients) {
      sum += coefficient * shares[component];
      terms[equation] += std::abs(coefficient * shares[component]);
    }
    changes[equation].emplace_back(component, sum);
  }
  void add_delayed(const Terms& delayed) override {
    add_present(delayed.equation, delayed.component, 0, delayed.coefficients);
  }

  bool cancels(const SumWeights& weights) const {
    double sum = 0;
    double size = 0;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      sum += weights[k] * g[k];
      size += std::abs(weights[k]) * terms[k];
    }
    return std::abs(sum) <= 100 * cancellation_remainder * size;
  }
};

using ModelSamples = std::vector<ModelSample>;

class ModelSampler {
 public:
  enum class Kind {
    constant,
    varying,
    far  // Varying, of any size and sign: a leak may open only beyond a threshold.
  };

  ModelSampler(const Model& model, std::span<const double> state) : model_(model), state_(state) {}

  // Histories on which the model is not finite are left out.
  void add(Kind kind, int count, const std::vector<double>& parameters, ModelSamples& samples) {
    for (int i = 0; i < count; ++i) {
      if (std::optional<ModelSample> sample = draw(kind, i, parameters)) {
        samples.push_back(std::move(*sample));
      }
    }
  }

 private:
  double uniform(double low, double high) { return low + (high - low) * 0x1p-31 * engine_(); }

  std::optional<ModelSample> draw(Kind kind, int number, const std::vector<double>& parameters) {
    const std::size_t n = state_.size();
    const double common = kind == Kind::far ? std::pow(10.0, uniform(-0.5, 0.5) * number) : 1;
    std::vector<double> levels;
    std::vector<double> rates;
    ModelSample sample;
    for (const double value : state_) {
      double factor = kind == Kind::far ? std::pow(10.0, uniform(-1, 1)) : uniform(0.6, 1.1);
      if (kind == Kind::far && number % 3 == 2 && uniform(0, 1) < 0.5) factor = -factor;
      levels.push_back(common * factor * (value != 0 ? value : 0.1));
      rates.push_back(kind == Kind::constant ? 0 : uniform(0.3, 1));
      sample.shares.push_back(levels.back() * uniform(0.3, 1));
    }
    sample.g.resize(n);
    sample.terms.resize(n);
    sample.changes.resize(n);
    const ScatteredHistory history(std::move(levels), std::move(rates));
    const double now = 0;
    try {
      model_.linearize({history, {&now, 1}, parameters}, {}, sample.g, {}, sample);
    } catch (const RunError&) {
      return std::nullopt;
    }
    for (std::size_t k = 0; k < n; ++k) {
      sample.terms[k] += std::abs(sample.g[k]);
      if (!std::isfinite(sample.terms[k])) return std::nullopt;
    }
    return sample;
  }

  const Model& model_;
  std::span<const double> state_;
  std::minstd_rand engine_;  // The standard fixes its sequence.
};

// Gaussian elimination, one equation at a time, on a matrix whose row k holds the changes of G_k,
// added over the samples, and then its value in each sample. Rows are in units of their terms.
class RowElimination {
 public:
  RowElimination(const ModelSamples& samples, int size)
      : samples_(samples), size_(size), work_(size + samples.size()) {}

  // The weights that combine this equation and earlier ones to 0, if there are such.
  std::optional<SumWeights> add(int equation) {
    Row row{equation, load(equation), 0, {}, {}};
    for (int i = 0; i < rows_.size(); ++i) {
      const double factor = work_[rows_[i].pivot];
      if (factor == 0) continue;
      for (const auto& [column, entry] : rows_[i].entries) work_[column] -= factor * entry;
      row.subtracted.emplace_back(i, factor);
    }
    const auto modulus = [](double x) { return std::abs(x); };
    auto pivot = std::ranges::max_element(work_, {}, modulus);
    if (std::abs(*pivot) <= cancellation_remainder) return weights_of(row);
    // A pivot among the values, whose columns are full, would fill in every later row.
    const auto sparse = std::ranges::max_element(work_.begin(), work_.begin() + size_, {}, modulus);
    if (std::abs(*sparse) >= 0.05 * std::abs(*pivot)) pivot = sparse;
    row.pivot = static_cast<int>(pivot - work_.begin());
    for (int column = 0; column < work_.size(); ++column) {
      if (work_[column] != 0) row.entries.emplace_back(column, work_[column] / *pivot);
    }
    row.divisor = *pivot;
    rows_.push_back(std::move(row));
    return std::nullopt;
  }

 private:
  // entries = (the equation's row / unit - the earlier rows that were subtracted) / divisor
  struct Row {
    int equation = 0;
    double unit = 1;
    int pivot = 0;
    SparseRow entries, subtracted;
    double divisor = 1;
  };

  double load(int equation) {
    double unit = 0;
    for (const ModelSample& sample : samples_) unit = std::max(unit, sample.terms[equation]);
    if (unit == 0) unit = 1;
    std::ranges::fill(work_, 0.0);
    for (std::size_t s = 0; s < samples_.size(); ++s) {
      for (const auto& [k, change] : samples_[s].changes[equation]) work_[k] += change / unit;
      work_[size_ + s] = samples_[s].g[equation] / unit;
    }
    return unit;
  }

  SumWeights weights_of(const Row& dependent) const {
    SumWeights weights(size_);
    weights[dependent.equation] = 1 / dependent.unit;
    std::vector<double> shares(rows_.size());
    for (const auto& [i, factor] : dependent.subtracted) shares[i] = -factor;
    for (std::size_t i = rows_.size(); i-- > 0;) {
      const double share = shares[i] / rows_[i].divisor;
      if (std::abs(share) <= cancellation_remainder) continue;
      weights[rows_[i].equation] = share / rows_[i].unit;
      for (const auto& [earlier, factor] : rows_[i].subtracted) shares[earlier] -= share * factor;
    }
    return weights;
  }

  const ModelSamples& samples_;
  int size_;
  std::vector<double> work_;
  std::vector<Row> rows_;
};

// Most sums have whole weights, which are then made exact.
void normalise_weights(SumWeights& weights) {
  double smallest = HUGE_VAL;
  for (const double weight : weights) {
    if (weight != 0) smallest = std::min(smallest, std::abs(weight));
  }
  const double first = *std::ranges::find_if(weights, [](double weight) { return weight != 0; });
  for (double& weight : weights) {
    weight /= std::copysign(smallest, first);
    const double half = std::round(2 * weight) / 2;
    if (std::abs(weight - half) <= 10 * cancellation_remainder * std::abs(weight)) weight = half;
  }
}

bool cancels_in_all(const ModelSamples& samples, const SumWeights& weights) {
  return std::ranges::all_of(samples, [&](const ModelSample& s) { return s.cancels(weights); });
}

std::vector<SumWeights> cancelling_weights(const Model& model, const ModelSamples& samples) {
  std::vector<SumWeights> basis;
  if (samples.size() < 2) return basis;
  RowElimination elimination(samples, model.size());
  for (int k = 0; k < model.size(); ++k) {
    if (model.signature().algebraic[k]) continue;
    std::optional<SumWeights> weights = elimination.add(k);
    if (!weights) continue;
    normalise_weights(*weights);
    if (cancels_in_all(samples, *weights)) basis.push_back(std::move(*weights));
  }
  return basis;
}

// Of the candidates that do not cancel in these samples, the one with the fewest variables.
SumWeights simplest_failing(const std::vector<SumWeights>& candidates,
                            const ModelSamples& samples) {
  SumWeights simplest;
  for (const SumWeights& weights : candidates) {
    const bool is_simpler =
        simplest.empty() || std::ranges::count(weights, 0.0) > std::ranges::count(simplest, 0.0);
    if (is_simpler && !cancels_in_all(samples, weights)) simplest = weights;
  }
  return simplest;
}

}  // namespace

ConservedSums find_conserved_sums(const Model& model, std::span<const double> state,
                                  const std::vector<std::vector<double>>& parameter_sets) {
  using enum ModelSampler::Kind;
  constexpr int near_samples = 4;
  constexpr int far_samples = 16;
  ModelSampler sampler(model, state);
  ModelSamples samples;
  std::vector<SumWeights> of_last_set;
  std::size_t fewest = state.size();
  for (const std::vector<double>& parameters : parameter_sets) {
    ModelSamples own;
    sampler.add(constant, near_samples, parameters, own);
    of_last_set = cancelling_weights(model, own);
    if (of_last_set.empty()) return {};
    fewest = std::min(fewest, of_last_set.size());
    samples.insert(samples.end(), own.begin(), own.end());
  }

  ConservedSums found;
  const std::vector<SumWeights> at_rest = cancelling_weights(model, samples);
  if (at_rest.size() < fewest) found.changing = simplest_failing(of_last_set, samples);
  ModelSamples checks;
  for (const std::vector<double>& parameters : parameter_sets) {
    sampler.add(varying, near_samples, parameters, samples);
    sampler.add(far, far_samples, parameters, checks);
  }
  found.sums = cancelling_weights(model, samples);
  if (found.sums.size() < at_rest.size()) found.with_memory = simplest_failing(at_rest, samples);
  std::erase_if(found.sums, [&](const SumWeights& sum) { return !cancels_in_all(checks, sum); });
  return found;
}

}  // namespace ddesem
