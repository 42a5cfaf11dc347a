#include "ddesem/detail/collocation/sampled_derivative.hpp"

#include <algorithm>
#include <numeric>

#include "carriers.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

void add_blocks(const double* blocks, std::size_t intervals, std::size_t degree, double* values) {
  for (std::size_t j = 0; j < intervals; ++j) {
    for (std::size_t a = 0; a <= degree; ++a)
      values[j * degree + a] += blocks[j * (degree + 1) + a];
  }
}

void SampledDerivative::compute(const Model& model, const Functional<double>& functional,
                                const SampleRequest& sampling) {
  const Mesh& mesh = functional.mesh();
  sampling_ = sampling;
  functional_ = &functional;
  degree_ = mesh.degree;
  tables_ = &node_tables(sampling.nodes, sampling.count, degree_);
  points_ = static_cast<std::size_t>(sampling.intervals) * sampling.count;
  rows_ = points_ * model.size();
  stride_ = mesh.points() + 1;
  for (auto& [entry, coefficients] : present_) coefficients.assign(points_, 0.0);
  extras_.assign(rows_ * sampling.extra_factors.size(), 0.0);
  delayed_.reset(mesh);
  const Mesh window_mesh = Mesh::uniform(mesh.intervals, functional.window_degree());
  windows_.reset(window_mesh);
  window_stride_ = window_mesh.points() + 1;

  const int tile = std::max(1, 1024 / sampling.count);
  Buffer<double> g;
  Buffer<double> dg_dp;
  for (int first = 0; first < sampling.intervals; first += tile) {
    places_.assign(sampling.first_interval + first, std::min(tile, sampling.intervals - first),
                   nodes<double>(sampling.nodes, sampling.count));
    tile_start_ = static_cast<std::size_t>(first) * sampling.count;
    times_.resize(places_.count);
    places_.write_times(mesh, functional.period(), times_.data());
    g.resize(times_.size() * model.size());
    dg_dp.resize(g.size() * sampling.free.size());
    try {
      model.linearize({functional, times_, functional.parameters(), sampling.equations},
                      sampling.free, g, dg_dp, *this);
    } catch (const RunError&) {
      std::fill(extras_.begin(), extras_.end(), NAN);
      return;
    }
    add_extra_columns(model, g, dg_dp);
    if (first == 0 && sampling.intervals > tile) {
      delayed_.reserve_multiple(1.02 * sampling.intervals / tile);
      // The number of blocks in a row varies along the orbit.
      windows_.reserve_multiple(1.25 * sampling.intervals / tile);
    }
  }
  if (&model == functional.integrands() && functional.convolutions() != nullptr) {
    append_carrier_slopes(functional, sampling.nodes, windows_);
  }
}

// d(T G)/dT = G + T dG/dT, whose second part comes with the delayed terms.
void SampledDerivative::add_extra_columns(const Model& model, std::span<const double> g,
                                          std::span<const double> dg_dp) {
  const std::size_t count = times_.size();
  for (int k = 0; k < model.size(); ++k) {
    if (sampling_.equations != Equations::all &&
        model.signature().algebraic[k] != (sampling_.equations == Equations::algebraic)) {
      continue;
    }
    for (std::size_t e = 0; e < sampling_.extra_factors.size(); ++e) {
      const double factor = sampling_.row_factors[k] * sampling_.extra_factors[e] *
                            (e == 0 ? 1 : functional_->period());
      const double* source = (e == 0 ? g.data() : &dg_dp[(e - 1) * g.size()]) + k * count;
      add_multiple(count, factor, source, &extras_[e * rows_ + k * points_ + tile_start_]);
    }
  }
}

void SampledDerivative::add_present(int equation, int component, std::size_t first,
                                    std::span<const double> coefficients) {
  const std::size_t count = coefficients.size();
  if (component >= functional_->series().components()) {
    // A window that ends at the present time.
    std::vector<int> points(count);
    std::iota(points.begin(), points.end(), static_cast<int>(first));
    const std::vector<double> zeros(count);
    return add_delayed({equation, component, points, zeros, coefficients, zeros});
  }
  std::vector<double>& sum = present_[{component, equation}];
  sum.resize(points_);
  const double factor =
      functional_->period() * sampling_.row_factors[equation] * sampling_.column_factors[component];
  add_multiple(count, factor, coefficients.data(), sum.data() + tile_start_ + first);
}

void SampledDerivative::add_delayed(const Terms& terms) {
  const std::size_t count = terms.points.size();
  const std::size_t first_row = terms.equation * points_ + tile_start_;
  const double period = functional_->period();
  const double row_factor = sampling_.row_factors[terms.equation];
  const double frequency = 1 / period;
  const double period_factor = row_factor * sampling_.extra_factors[0];
  phases_.resize(count);
  for (std::size_t i = 0; i < count; ++i) {
    phases_[i] = (times_[terms.points[i]] - terms.delays[i]) * frequency;
    // A longer period moves the delayed time forward by delay dT / T.
    extras_[first_row + terms.points[i]] +=
        period_factor * terms.coefficients[i] * terms.slopes[i] * terms.delays[i];
  }
  places_.assign(functional_->mesh(), phases_);
  const int n = functional_->series().components();
  if (terms.component < n) {
    delayed_.add(first_row, terms.points, terms.component, places_, terms.coefficients,
                 period * row_factor * sampling_.column_factors[terms.component]);
  } else {
    windows_.add(first_row, terms.points, terms.component - n, places_, terms.coefficients,
                 period * row_factor);
  }
}

void SampledDerivative::add_moments(const BlockTerms& terms) {
  const std::size_t row = terms.equation * points_ + tile_start_ + terms.point;
  const double row_factor = sampling_.row_factors[terms.equation];
  extras_[row] += row_factor * sampling_.extra_factors[0] * terms.by_period;
  const int q = functional_->window_degree();
  work_.resize(terms.blocks.size() * (q + 1) + pack_slack);
  transposed_moment_matrix(q).apply(terms.coefficients.data(), q, work_.data(),
                                    terms.blocks.size());
  const double factor = functional_->period() * row_factor;
  const double* unscaled = work_.data();
  for (const Block& block : terms.blocks) {
    const int window = window_of(*functional_->convolutions(), terms.integrand, block);
    // A gain that is common to the values of an interval changes no moment, but the turn tells
    // those who march when the block was.
    for (double& weight : windows_.append(row, window, block.end - 1, block.turn)) {
      weight = factor * *unscaled++;
    }
  }
}

std::size_t SampledDerivative::first_column(int component) const {
  return component * stride_ + static_cast<std::size_t>(sampling_.first_interval) * degree_;
}

void SampledDerivative::add_product(const Variation<const double>& x, double* rows) const {
  work_.resize(points_ + pack_slack);
  int evaluated = -1;
  for (const auto& [entry, coefficients] : present_) {
    const auto [component, equation] = entry;
    if (std::exchange(evaluated, component) != component) {
      tables_->value.apply(x.values + first_column(component), degree_, work_.data(),
                           sampling_.intervals);
    }
    add_products(points_, coefficients.data(), work_.data(), rows + equation * points_);
  }
  delayed_.add_product(x.values, rows);
  for (std::size_t e = 0; e * rows_ < extras_.size(); ++e) {
    add_multiple(rows_, x.extras[e], extra_column(e).data(), rows);
  }
  if (windows_.size() == 0 || x.windows == nullptr) return;
  // An antiderivative starts at 0, and gains its last value in every turn.
  windows_.add_product(x.windows, rows);
  for (std::size_t s = 0; s < windows_.size(); ++s) {
    if (windows_.turn(s) == 0) continue;
    rows[windows_.row(s)] += gain_weight(s) * x.windows[last_window_column(s)];
  }
}

void SampledDerivative::add_transposed_product(const double* rows,
                                               const Variation<double>& x) const {
  blocks_.resize(static_cast<std::size_t>(sampling_.intervals) * (degree_ + 1) + pack_slack);
  for (auto term = present_.begin(); term != present_.end();) {
    const int component = term->first.first;
    work_.assign(points_, 0.0);
    for (; term != present_.end() && term->first.first == component; ++term) {
      add_products(points_, term->second.data(), rows + term->first.second * points_, work_.data());
    }
    tables_->value_transposed.apply(work_.data(), sampling_.count, blocks_.data(),
                                    sampling_.intervals);
    add_blocks(blocks_.data(), sampling_.intervals, degree_, x.values + first_column(component));
  }
  delayed_.add_transposed_product(rows, x.values);
  for (std::size_t e = 0; e * rows_ < extras_.size(); ++e) {
    x.extras[e] += dot(rows_, extra_column(e).data(), rows);
  }
  add_transposed_windows(rows, x.windows);
}

void SampledDerivative::add_transposed_windows(const double* rows, double* windows) const {
  if (windows_.size() == 0 || windows == nullptr) return;
  windows_.add_transposed_product(rows, windows);
  for (std::size_t s = 0; s < windows_.size(); ++s) {
    if (windows_.turn(s) == 0 || rows[windows_.row(s)] == 0) continue;
    windows[last_window_column(s)] += gain_weight(s) * rows[windows_.row(s)];
  }
}

double SampledDerivative::gain_weight(std::size_t segment) const {
  const std::span<const double> weights = windows_.weights(segment);
  return windows_.turn(segment) * std::accumulate(weights.begin(), weights.end(), 0.0);
}

std::size_t SampledDerivative::last_window_column(std::size_t segment) const {
  return (windows_.column(segment) / window_stride_ + 1) * window_stride_ - 1;
}

void SampledDerivative::for_each_segment(const SegmentVisitor& visit) const {
  std::vector<double> weights(degree_ + 1);
  for (const auto& [entry, coefficients] : present_) {
    const auto [component, equation] = entry;
    for (std::size_t j = 0, p = 0; j < sampling_.intervals; ++j) {
      for (int i = 0; i < sampling_.count; ++i, ++p) {
        for (int a = 0; a <= degree_; ++a) {
          weights[a] = coefficients[p] * tables_->value_transposed(a, i);
        }
        visit(equation * points_ + p, first_column(component) + j * degree_, 0, weights);
      }
    }
  }
  for (std::size_t s = 0; s < delayed_.size(); ++s) {
    visit(delayed_.row(s), delayed_.column(s), delayed_.turn(s), delayed_.weights(s));
  }
}

std::span<const double> SampledDerivative::present(int equation, int component) const {
  const auto found = present_.find({component, equation});
  if (found == present_.end()) return {};
  return {found->second.data(), points_};
}

void SampledDerivative::for_each_present(
    const std::function<void(int, int, const double*)>& visit) const {
  for (const auto& [entry, coefficients] : present_) {
    if (std::ranges::all_of(coefficients, [](double c) { return c == 0; })) continue;
    visit(entry.second, entry.first, coefficients.data());
  }
}

}  // namespace ddesem
