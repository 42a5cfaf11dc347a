// Interpolation between a case's mesh and the coarse mesh of the two-grid method.
#pragma once

#include <vector>

#include "ddesem/detail/collocation/layout.hpp"
#include "ddesem/detail/support/pack.hpp"

namespace ddesem {

inline constexpr int coarse_degree = 4;

/// A small sparse matrix.
struct Triplets {
  struct Entry {
    std::size_t row, column;
    double value;
  };
  std::vector<Entry> entries;

  /// out += A in, and out += A^T in.
  void add_product(const double* in, double* out) const {
    // Neighbours in one row are summed first, so that no store waits for the one before.
    for (auto e = entries.begin(); e != entries.end();) {
      const std::size_t row = e->row;
      double sum = 0;
      for (; e != entries.end() && e->row == row; ++e) sum += e->value * in[e->column];
      out[row] += sum;
    }
  }
  void add_transposed_product(const double* in, double* out) const {
    for (const Entry& e : entries) out[e.column] += e.value * in[e.row];
  }
};

/// R interpolates from the fine mesh to the coarse one, and P back; both keep the extras. Fine
/// vectors are the rank's parts. Every rank holds whole coarse vectors, in the natural order.
class Transfer {
 public:
  void assign(const Layout& layout, const Mesh& fine, const Mesh& coarse);

  std::size_t coarse_size() const {
    return coarse_points_ * layout_.components() + layout_.extras();
  }

  /// Collective. coarse = R fine, and coarse = P^T fine.
  void restrict(const double* fine, double* coarse) const;
  void prolong_transposed(const double* fine, double* coarse) const;

  /// fine += P coarse, and fine += R^T coarse.
  void add_prolonged(const double* coarse, double* fine) const;
  void add_restricted_transposed(const double* coarse, double* fine) const;

  /// This rank's share of P^T for one component: coarse += P^T fine.
  void add_moments(const double* fine, double* coarse) const;

 private:
  void gather_extras(const double* fine, double* coarse) const;
  void add_extras(const double* coarse, double* fine) const;

  Layout layout_;
  Mesh fine_, coarse_;
  std::size_t coarse_points_ = 0;
  Triplets restriction_;           // For one component, and the rank's own columns.
  std::vector<std::size_t> runs_;  // The first of the rank's points in each coarse interval.
  Buffer<double> local_;           // Their coordinates there, in [-1, 1].
};

}  // namespace ddesem
