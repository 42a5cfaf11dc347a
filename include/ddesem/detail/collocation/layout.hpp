// How the unknowns and equations of one case are divided among the ranks of a group.
#pragma once

#include <mpi.h>

#include <cstddef>
#include <span>
#include <vector>

#include "ddesem/detail/polynomial/profile.hpp"

namespace ddesem {

/// A rank owns a range of intervals, which may be empty. Its part of a vector holds, for one
/// component after another, m entries for each of them: the values at all representation points but
/// the right end, or the equations at the collocation points. The last rank appends the extras: the
/// period and the free parameters, or the constraints.
///
/// The "natural" order is the one that a single rank has.
class Layout {
 public:
  Layout() = default;
  Layout(MPI_Comm group, const Mesh& mesh, int components, int extras);

  MPI_Comm group() const { return group_; }
  int rank() const { return rank_; }
  int ranks() const { return ranks_; }
  int components() const { return components_; }
  int degree() const { return degree_; }
  int extras() const { return extras_; }
  bool has_extras() const { return rank_ == ranks_ - 1; }

  /// The first interval of `rank`, from 0 to `ranks()`.
  int first_interval(int rank) const {
    return static_cast<int>(static_cast<long long>(all_intervals_) * rank / ranks_);
  }
  int first_interval() const { return first_interval(rank_); }
  int intervals() const { return first_interval(rank_ + 1) - first_interval(rank_); }

  std::size_t first_point(int rank) const {
    return static_cast<std::size_t>(first_interval(rank)) * degree_;
  }
  std::size_t first_point() const { return first_point(rank_); }
  std::size_t points() const { return static_cast<std::size_t>(intervals()) * degree_; }
  std::size_t all_points() const { return first_point(ranks_); }

  /// Where the extras start in the last rank's part.
  std::size_t extras_start() const { return points() * components_; }
  std::size_t size() const { return extras_start() + (has_extras() ? extras_ : 0); }
  std::size_t global_size() const { return all_points() * components_ + extras_; }

  /// The natural index of this rank's entry `local`.
  std::size_t natural(std::size_t local) const;

  struct Owner {
    int rank = 0;
    std::size_t local = 0;
  };
  Owner owner(std::size_t natural) const;

  /// This rank's part of a vector that has one value all along each component, and these extras.
  std::vector<double> spread(std::span<const double> components,
                             std::span<const double> extras) const;

  /// Collective. Puts the parts together: component k at whole + k * stride, and the extras.
  void gather(const double* part, double* whole, std::size_t stride, double* extras) const;

  /// Collective. Replaces each entry by its sum, or maximum, over the ranks. A maximum
  /// counts NaN as infinity.
  void sum(std::span<double> values) const;
  void maximum(std::span<double> values) const;
  /// The same for one number.
  [[nodiscard]] double sum(double value) const;
  [[nodiscard]] double maximum(double value) const;

  bool operator==(const Layout&) const = default;

 private:
  MPI_Comm group_ = MPI_COMM_NULL;
  int rank_ = 0;
  int ranks_ = 1;
  int all_intervals_ = 0;
  int degree_ = 0;
  int components_ = 0;
  int extras_ = 0;
};

}  // namespace ddesem
