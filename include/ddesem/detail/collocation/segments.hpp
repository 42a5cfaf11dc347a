// The sparse matrix of delayed terms. A delayed value depends on the m + 1 neighbouring unknowns of
// one interval, so a row is a few dense segments, each with a single column index.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "ddesem/detail/polynomial/series.hpp"

namespace ddesem {

/// Its columns are laid out as the values of a Profile: L m + 1 for each component.
class Segments {
 public:
  /// Empties the matrix, for columns on this mesh.
  void reset(const Mesh& mesh);

  /// Makes room for `factor` times the present segments.
  void reserve_multiple(double factor);

  /// Adds coefficients[i] * factor * y_component(places[i]) to row first_row + rows[i]. Neighbours
  /// with the same row and interval are merged.
  void add(std::size_t first_row, std::span<const int> rows, int component,
           const Places<double>& places, std::span<const double> coefficients, double factor);

  /// Adds a segment, and returns its weights, which are 0.
  std::span<double> append(std::size_t row, int component, int interval, int turn);

  std::size_t size() const { return rows_.size(); }
  std::size_t row(std::size_t s) const { return rows_[s]; }
  std::size_t column(std::size_t s) const { return columns_[s]; }  ///< That of the first weight.
  int turn(std::size_t s) const { return turns_[s]; }  ///< The period in which the time lies.
  std::span<const double> weights(std::size_t s) const {
    return {weights_.data() + s * width_, static_cast<std::size_t>(degree_) + 1};
  }

  /// out += A in. `in` needs `pack_slack` spare entries, and all its entries finite.
  void add_product(const double* in, double* out) const;
  /// out += A^T in. `out` needs `pack_slack` spare entries.
  void add_transposed_product(const double* in, double* out) const;

 private:
  int degree_ = 0;
  std::size_t width_ = 0;  // degree + 1, padded with zero weights to whole packs
  std::size_t stride_ = 0;
  Buffer<double> points_, barycentric_;
  Buffer<std::uint32_t> rows_, columns_;
  Buffer<int> turns_;
  Buffer<double> weights_;
  Buffer<std::uint32_t> targets_;
};

}  // namespace ddesem
