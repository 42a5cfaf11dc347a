// The exact Jacobian of the scaled collocation system. Each rank holds the rows of its intervals.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "ddesem/detail/collocation/halo.hpp"
#include "ddesem/detail/collocation/problem.hpp"
#include "ddesem/detail/collocation/sampled_derivative.hpp"

namespace ddesem {

/// Receives neighbouring entries of a row, by natural indices. Entries add up.
using EntryVisitor =
    std::function<void(std::size_t row, std::size_t column, std::span<const double> entries)>;

/// Vectors are the rank's parts (see Layout), in the units of `Problem::scales`. The conditions
/// are in the units of `condition_scales`.
class Jacobian {
 public:
  /// Collective.
  void assemble(const Problem& problem, const Functional<double>& functional, const Layout& layout);

  const Layout& layout() const { return layout_; }
  const Mesh& mesh() const { return mesh_; }
  const std::vector<EquationGroup>& groups() const { return groups_; }
  const std::vector<double>& condition_scales() const { return condition_scales_; }
  bool has_windows() const { return windows_ > 0; }

  /// Collective. y = J x and y = J^T x.
  void multiply(const double* x, double* y) const;
  void multiply_transposed(const double* x, double* y) const;

  /// Collective. The slopes of x at the collocation points, with 0 for algebraic components and for
  /// the extras; and the transpose of that map.
  void slopes(const double* x, double* y) const;
  void slopes_transposed(const double* x, double* y) const;

  /// This rank's rows, and its columns of the conditions.
  void for_each_entry(const EntryVisitor& visit) const;

  /// The coefficients of the undelayed y_k in the algebraic equation k; empty if there are none.
  std::span<const double> algebraic_diagonal(int k) const {
    return parts_[groups_.size() - 1].present(k, k);
  }

  /// The derivative of -T G for one of `groups()`.
  const SampledDerivative& part(std::size_t group) const { return parts_[group]; }

  /// The number of windows; if there are any, their mesh and the derivative of their integrands.
  int windows() const { return windows_; }
  const Mesh& window_mesh() const { return window_mesh_; }
  const SampledDerivative& integrands() const { return integrands_; }

  /// The rank's columns of a condition.
  std::span<const double> condition_row(std::size_t e) const {
    return {conditions_.data() + e * layout_.size(), layout_.size()};
  }

 private:
  void assemble_windows(const Problem& problem, const Functional<double>& functional);
  void assemble_conditions(const Problem& problem);
  std::vector<bool> needed_intervals() const;
  void stretch(const double* in, double* out) const;
  void set_slopes(double* y) const;
  void add_slopes_transposed(const double* x) const;
  void add_windows_transposed(const Variation<double>& out) const;
  void for_each_window_entry(const EntryVisitor& visit) const;

  Layout layout_;
  Mesh mesh_;
  std::vector<EquationGroup> groups_;
  std::array<SampledDerivative, 2> parts_;    // Of -T G, for each group.
  const NodeTables* slope_tables_ = nullptr;  // Null without differential equations.
  Buffer<double> stretch_;                    // 1 / h of the rank's intervals, if they differ.
  Buffer<double> conditions_;
  std::vector<double> condition_scales_;

  // Every rank differentiates the integrands of windows along the whole orbit.
  int windows_ = 0;
  Mesh window_mesh_;
  SampledDerivative integrands_;

  mutable Halo halo_;
  mutable Buffer<double> work_, blocks_, sums_;
  mutable std::vector<double> window_values_, window_samples_;
};

/// For each entry of the rank's part, the scale of that equation.
std::vector<double> row_units(const Problem& problem, const Jacobian& jacobian);

}  // namespace ddesem
