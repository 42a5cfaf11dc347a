#include "ddesem/detail/collocation/jacobian.hpp"

#include <algorithm>

#include "carriers.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {

std::vector<double> row_units(const Problem& problem, const Jacobian& jacobian) {
  return jacobian.layout().spread(problem.scales.row, jacobian.condition_scales());
}

void Jacobian::assemble(const Problem& problem, const Functional<double>& functional,
                        const Layout& layout) {
  layout_ = layout;
  mesh_ = functional.mesh();
  groups_ = equation_groups(*problem.model, problem.nodes);
  std::vector<double> row_factors;
  for (const double scale : problem.scales.row) row_factors.push_back(-1 / scale);
  for (std::size_t i = 0; i < groups_.size(); ++i) {
    parts_[i].compute(functional.model(), functional,
                      {groups_[i].equations, groups_[i].nodes, mesh_.degree,
                       layout.first_interval(), layout.intervals(), problem.free, row_factors,
                       problem.scales.value, problem.scales.extra});
  }
  const bool differential = groups_[0].equations == Equations::differential;
  slope_tables_ = differential ? &node_tables(problem.nodes, mesh_.degree, mesh_.degree) : nullptr;
  stretch_.resize(mesh_.is_uniform() ? 0 : layout.intervals());
  for (int j = 0; j < stretch_.size(); ++j)
    stretch_[j] = 1 / mesh_.width(layout.first_interval() + j);
  assemble_windows(problem, functional);
  assemble_conditions(problem);
  halo_.reset(layout, needed_intervals());
}

void Jacobian::assemble_windows(const Problem& problem, const Functional<double>& functional) {
  windows_ = functional.integrands() == nullptr ? 0 : functional.integrands()->size();
  if (windows_ == 0) return;
  window_mesh_ = mesh_;
  window_mesh_.degree = functional.window_degree();
  const std::vector<double> ones(windows_, 1.0);
  integrands_.compute(
      *functional.integrands(), functional,
      {Equations::all, NodeFamily::legendre, window_mesh_.degree, 0, mesh_.intervals, problem.free,
       ones, problem.scales.value, problem.scales.extra});
  window_values_.assign(windows_ * (window_mesh_.points() + 1) + pack_slack, 0.0);
  window_samples_.assign(windows_ * window_mesh_.points() + pack_slack, 0.0);
}

void Jacobian::assemble_conditions(const Problem& problem) {
  const Scales& scales = problem.scales;
  conditions_.resize(layout_.extras() * layout_.size());
  condition_scales_.clear();
  double* row = conditions_.data();
  for (const ClosingEquation<double>& condition : problem.conditions) {
    const double scale = condition_scales_.emplace_back(condition_scale(problem, condition));
    for (int k = 0; k < layout_.components(); ++k, row += layout_.points()) {
      set_multiple(layout_.points(), scales.value[k] / scale,
                   condition.weights.profile.component(k).data() + layout_.first_point(), row);
    }
    if (!layout_.has_extras()) continue;
    *row++ = condition.weights.period * scales.extra[0] / scale;
    for (std::size_t q = 0; q < problem.free.size(); ++q) {
      *row++ = condition.weights.parameters[problem.free[q]] * scales.extra[q + 1] / scale;
    }
  }
}

std::vector<bool> Jacobian::needed_intervals() const {
  if (layout_.ranks() == 1) return {};
  const std::size_t intervals = mesh_.intervals;
  const std::size_t stride = mesh_.points() + 1;
  std::vector<bool> needed(layout_.components() * intervals, has_windows());
  for (std::size_t i = 0; i < groups_.size(); ++i) {
    const Segments& delayed = parts_[i].delayed();
    for (std::size_t s = 0; s < delayed.size(); ++s) {
      const std::size_t column = delayed.column(s);
      if (s > 0 && column == delayed.column(s - 1)) continue;
      needed[column / stride * intervals + column % stride / mesh_.degree] = true;
    }
  }
  return needed;
}

// out = in / h
void Jacobian::stretch(const double* in, double* out) const {
  if (mesh_.is_uniform()) return set_multiple(layout_.points(), mesh_.intervals, in, out);
  const std::size_t m = mesh_.degree;
  for (std::size_t j = 0; j < stretch_.size(); ++j) {
    for (std::size_t i = j * m; i < (j + 1) * m; ++i) out[i] = stretch_[j] * in[i];
  }
}

void Jacobian::set_slopes(double* y) const {
  const std::size_t points = layout_.points();
  work_.resize(points + pack_slack);
  for (const EquationGroup& group : groups_) {
    for (const int k : group.members) {
      if (group.equations == Equations::algebraic) {
        std::fill_n(y + k * points, points, 0.0);
        continue;
      }
      slope_tables_->slope.apply(halo_.own_values(k), mesh_.degree, work_.data(),
                                 layout_.intervals());
      stretch(work_.data(), y + k * points);
    }
  }
  std::fill(y + layout_.extras_start(), y + layout_.size(), 0.0);
}

void Jacobian::add_slopes_transposed(const double* x) const {
  if (slope_tables_ == nullptr) return;
  work_.resize(layout_.points());
  blocks_.resize(layout_.points() + layout_.intervals() + pack_slack);
  for (const int k : groups_[0].members) {
    stretch(x + k * layout_.points(), work_.data());
    slope_tables_->slope_transposed.apply(work_.data(), mesh_.degree, blocks_.data(),
                                          layout_.intervals());
    add_blocks(blocks_.data(), layout_.intervals(), mesh_.degree, halo_.own_values(k));
  }
}

void Jacobian::slopes(const double* x, double* y) const {
  halo_.fetch(x);
  set_slopes(y);
}

void Jacobian::slopes_transposed(const double* x, double* y) const {
  halo_.clear();
  add_slopes_transposed(x);
  halo_.collect(y);
}

void Jacobian::multiply(const double* x, double* y) const {
  slopes(x, y);
  const Variation<const double> in{halo_.values(), window_values_.data(), halo_.extras()};
  if (has_windows()) {
    const std::size_t count = window_mesh_.points();
    std::fill(window_samples_.begin(), window_samples_.end(), 0.0);
    integrands_.add_product({in.values, nullptr, in.extras}, window_samples_.data());
    for (int j = 0; j < windows_; ++j) {
      antiderivative(window_mesh_, &window_samples_[j * count], &window_values_[j * (count + 1)]);
    }
    integrate_carriers(window_mesh_, integrands_.windows(), window_values_.data());
  }
  for (std::size_t i = 0; i < groups_.size(); ++i) parts_[i].add_product(in, y);
  sums_.resize(layout_.extras());
  for (std::size_t e = 0; e < sums_.size(); ++e) {
    sums_[e] = dot(layout_.size(), condition_row(e).data(), x);
  }
  layout_.sum(sums_);
  if (layout_.has_extras()) std::copy(sums_.begin(), sums_.end(), y + layout_.extras_start());
}

// Passes what `window_values_` holds back through the antiderivatives and the integrands.
void Jacobian::add_windows_transposed(const Variation<double>& out) const {
  const std::size_t count = window_mesh_.points();
  integrate_carriers_transposed(window_mesh_, integrands_.windows(), window_values_.data());
  for (int j = 0; j < windows_; ++j) {
    antiderivative_transposed(window_mesh_, &window_values_[j * (count + 1)],
                              &window_samples_[j * count]);
  }
  integrands_.add_transposed_product(window_samples_.data(), {out.values, nullptr, out.extras});
}

void Jacobian::multiply_transposed(const double* x, double* y) const {
  halo_.clear();
  std::fill(window_values_.begin(), window_values_.end(), 0.0);
  add_slopes_transposed(x);
  const Variation<double> out{halo_.values(), window_values_.data(), halo_.extras()};
  for (std::size_t i = 0; i < groups_.size(); ++i) parts_[i].add_transposed_product(x, out);
  if (has_windows()) add_windows_transposed(out);
  halo_.collect(y);
  sums_.assign(layout_.extras(), 0.0);
  if (layout_.has_extras()) std::copy_n(x + layout_.extras_start(), sums_.size(), sums_.begin());
  layout_.sum(sums_);
  for (std::size_t e = 0; e < sums_.size(); ++e) {
    add_multiple(layout_.size(), sums_[e], condition_row(e).data(), y);
  }
}

void Jacobian::for_each_entry(const EntryVisitor& visit) const {
  const std::size_t all = layout_.all_points();
  const std::size_t m = mesh_.degree;
  const std::size_t first_extra = all * layout_.components();
  // The value at t = 1 is the unknown at t = 0.
  const auto visit_segment = [&](std::size_t row, std::size_t column, int /*turn*/,
                                 std::span<const double> weights) {
    const std::size_t k = layout_.components() == 1 ? 0 : column / (all + 1);
    const bool wraps = column - k + m == (k + 1) * all;
    visit(layout_.natural(row), column - k, wraps ? weights.first(m) : weights);
    if (wraps) visit(layout_.natural(row), k * all, weights.last(1));
  };
  std::vector<double> weights(m + 1);
  for (std::size_t g = 0; g < groups_.size(); ++g) {
    parts_[g].for_each_segment(visit_segment);
    for (const std::size_t k : groups_[g].members) {
      for (std::size_t j = 0, row = k * layout_.points(); j < layout_.intervals(); ++j) {
        const double factor = mesh_.is_uniform() ? mesh_.intervals : stretch_[j];
        for (int i = 0; i < m; ++i, ++row) {
          for (int e = 0; e < layout_.extras(); ++e) {
            visit(layout_.natural(row), first_extra + e, parts_[g].extra_column(e).subspan(row, 1));
          }
          if (groups_[g].equations == Equations::algebraic) continue;
          for (int a = 0; a <= m; ++a) weights[a] = factor * slope_tables_->slope_transposed(a, i);
          visit_segment(row, k * (all + 1) + layout_.first_point() + j * m, 0, weights);
        }
      }
    }
  }
  for (int e = 0; e < layout_.extras(); ++e) {
    for (int k = 0; k < layout_.components(); ++k) {
      visit(first_extra + e, k * all + layout_.first_point(),
            condition_row(e).subspan(k * layout_.points(), layout_.points()));
    }
    visit(first_extra + e, first_extra, condition_row(e).subspan(layout_.extras_start()));
  }
  if (has_windows()) for_each_window_entry(visit);
}

// The windows' part of a row is dense. It is the transposed product with a unit vector.
void Jacobian::for_each_window_entry(const EntryVisitor& visit) const {
  const std::size_t all = layout_.all_points();
  const std::size_t n = layout_.components();
  std::vector<double> unit(layout_.extras_start());
  std::vector<double> values;
  std::vector<double> extras;
  for (std::size_t row = 0; row < unit.size(); ++row) {
    std::fill(window_values_.begin(), window_values_.end(), 0.0);
    unit[row] = 1;
    for (std::size_t i = 0; i < groups_.size(); ++i) {
      parts_[i].add_transposed_windows(unit.data(), window_values_.data());
    }
    unit[row] = 0;
    if (max_norm(window_values_.size(), window_values_.data()) == 0) continue;
    values.assign(n * (all + 1) + pack_slack, 0.0);
    extras.assign(layout_.extras(), 0.0);
    add_windows_transposed({values.data(), nullptr, extras.data()});
    for (std::size_t k = 0; k < n; ++k) {
      double* component = &values[k * (all + 1)];
      component[0] += component[all];
      visit(layout_.natural(row), k * all, {component, all});
    }
    visit(layout_.natural(row), n * all, extras);
  }
}

}  // namespace ddesem
