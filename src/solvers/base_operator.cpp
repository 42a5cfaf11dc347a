#include "ddesem/detail/solvers/base_operator.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {

void BaseOperator::assign(const Jacobian& jacobian) {
  layout_ = jacobian.layout();
  const int m = layout_.degree();
  differential_.clear();
  algebraic_.clear();
  for (const EquationGroup& group : jacobian.groups()) {
    (group.equations == Equations::differential ? differential_ : algebraic_) = group.members;
  }
  nodes_ = jacobian.groups()[0].nodes;
  starts_.resize(layout_.intervals());
  widths_.resize(layout_.intervals());
  for (int j = 0; j < layout_.intervals(); ++j) {
    starts_[j] = jacobian.mesh().breakpoint(layout_.first_interval() + j);
    widths_[j] = jacobian.mesh().width(layout_.first_interval() + j);
  }
  shared_.resize(std::size_t{2} * layout_.ranks() * layout_.components());

  diagonals_.clear();
  for (const int k : algebraic_) {
    // The rows are scaled to size 1, so a term below this is not the leading one.
    constexpr double negligible = 1e-6;
    const std::span<const double> terms = jacobian.algebraic_diagonal(k);
    std::vector<double>& diagonal = diagonals_.emplace_back(layout_.points(), 1.0);
    for (std::size_t i = 0; i < terms.size(); ++i) {
      if (std::abs(terms[i]) > negligible) diagonal[i] = terms[i];
    }
  }
  if (algebraic_.empty() || from_radau_.rows() == m) return;
  std::vector<double> points = nodes<double>(NodeFamily::radau, m);
  points.insert(points.begin(), 0.0);
  from_radau_ =
      lagrange_matrix<double>(points, std::span(representation_points<double>(m)).first(m));
  from_radau_transposed_ = from_radau_.transposed();
}

void BaseOperator::exchange() const {
  if (layout_.ranks() == 1) return;
  MPI_Allgather(MPI_IN_PLACE, 0, MPI_DOUBLE, shared_.data(), 2 * layout_.components(), MPI_DOUBLE,
                layout_.group());
}

// The nearest rank in this direction, around the circle, that has intervals.
int BaseOperator::neighbour(int direction) const {
  int rank = layout_.rank();
  do rank = (rank + direction + layout_.ranks()) % layout_.ranks();
  while (layout_.first_interval(rank) == layout_.first_interval(rank + 1));
  return rank;
}

// y(t) = mean (1 - t) + the integral of r from 0 to t, where mean is that of r.
void BaseOperator::integrate(int k, const double* rises, double* x) const {
  const std::size_t m = layout_.degree();
  const double* points = representation_points<double>(layout_.degree()).data();
  double mean = 0;
  double integral = 0;
  for (int rank = 0; rank < layout_.ranks(); ++rank) {
    if (rank == layout_.rank()) integral = mean;
    mean += shared(rank, k, 0);
  }
  for (std::size_t j = 0; j < widths_.size(); ++j, rises += m, x += m) {
    const double h = widths_[j];
    const double left = integral + mean * (1 - starts_[j]);
    x[0] = left;
    for (std::size_t a = 1; a < m; ++a) x[a] = left + h * (rises[a - 1] - mean * points[a]);
    integral += h * rises[m - 1];
  }
}

void BaseOperator::solve(const double* r, double* x) const {
  const std::size_t points = layout_.points();
  const std::size_t m = layout_.degree();
  work_.resize(points * differential_.size() + pack_slack);
  for (std::size_t i = 0; i < differential_.size(); ++i) {
    const int k = differential_[i];
    double* rises = &work_[i * points];
    integration_matrix<double>(nodes_, layout_.degree())
        .apply(r + k * points, m, rises, widths_.size());
    double total = 0;
    for (std::size_t j = 0; j < widths_.size(); ++j) total += widths_[j] * rises[j * m + m - 1];
    shared(layout_.rank(), k, 0) = total;
  }
  for (std::size_t i = 0; i < algebraic_.size() && points > 0; ++i) {
    const int k = algebraic_[i];
    shared(layout_.rank(), k, 0) = r[(k + 1) * points - 1] / diagonals_[i].back();
  }
  exchange();
  for (std::size_t i = 0; i < differential_.size(); ++i) {
    integrate(differential_[i], &work_[i * points], x + differential_[i] * points);
  }
  for (std::size_t i = 0; i < algebraic_.size(); ++i) {
    const int k = algebraic_[i];
    work_.resize(points + 1);
    blocks_.resize(points + pack_slack);
    work_[0] = shared(neighbour(-1), k, 0);
    for (std::size_t p = 0; p < points; ++p) work_[p + 1] = r[k * points + p] / diagonals_[i][p];
    from_radau_.apply(work_.data(), m, blocks_.data(), widths_.size());
    std::copy_n(blocks_.data(), points, x + k * points);
  }
  std::copy(r + layout_.extras_start(), r + layout_.size(), x + layout_.extras_start());
}

void BaseOperator::integrate_transposed(int k, const double* r, double* x) const {
  const std::size_t m = layout_.degree();
  double later = 0;  // What the integral over an interval adds to: the mean, and all later values.
  for (int rank = 0; rank < layout_.ranks(); ++rank) {
    later += shared(rank, k, 1) + (rank > layout_.rank() ? shared(rank, k, 0) : 0);
  }
  work_.resize(layout_.points());
  blocks_.resize(layout_.points() + pack_slack);
  for (std::size_t j = widths_.size(); j-- > 0;) {
    const double h = widths_[j];
    double sum = r[j * m];
    for (std::size_t a = 1; a < m; ++a) {
      work_[j * m + a - 1] = h * r[j * m + a];
      sum += r[j * m + a];
    }
    work_[j * m + m - 1] = h * later;
    later += sum;
  }
  transposed_integration_matrix(nodes_, layout_.degree())
      .apply(work_.data(), m, blocks_.data(), widths_.size());
  std::copy_n(blocks_.data(), layout_.points(), x);
}

void BaseOperator::solve_transposed(const double* r, double* x) const {
  const std::size_t points = layout_.points();
  const std::size_t m = layout_.degree();
  const double* local = representation_points<double>(layout_.degree()).data();
  for (const int k : differential_) {
    double total = 0;
    double tapered = 0;
    const double* block = r + k * points;
    for (std::size_t j = 0; j < widths_.size(); ++j, block += m) {
      double sum = 0;
      double moment = 0;
      for (std::size_t a = 0; a < m; ++a) {
        sum += block[a];
        moment += block[a] * local[a];
      }
      total += sum;
      tapered += (1 - starts_[j]) * sum - widths_[j] * moment;
    }
    shared(layout_.rank(), k, 0) = total;
    shared(layout_.rank(), k, 1) = tapered;
  }
  for (const int k : algebraic_) {
    blocks_.resize(points + widths_.size() + pack_slack);
    work_.assign(points + 1, 0.0);
    from_radau_transposed_.apply(r + k * points, m, blocks_.data(), widths_.size());
    add_blocks(blocks_.data(), widths_.size(), m, work_.data());
    shared(layout_.rank(), k, 0) = work_[0];
    std::copy_n(work_.data() + 1, points, x + k * points);
  }
  exchange();
  for (const int k : differential_) integrate_transposed(k, r + k * points, x + k * points);
  for (std::size_t i = 0; i < algebraic_.size() && points > 0; ++i) {
    double* out = x + algebraic_[i] * points;
    out[points - 1] += shared(neighbour(1), algebraic_[i], 0);
    for (std::size_t p = 0; p < points; ++p) out[p] /= diagonals_[i][p];
  }
  std::copy(r + layout_.extras_start(), r + layout_.size(), x + layout_.extras_start());
}

void BaseOperator::for_each_entry(const EntryVisitor& visit) const {
  const std::size_t points = layout_.points();
  const int m = layout_.degree();
  const auto add = [&](std::size_t row, std::size_t column, double entry) {
    visit(row, column, {&entry, 1});
  };
  const auto add_block_rows = [&](std::size_t k, const SmallMatrix<double>& table, auto factor) {
    for (std::size_t j = 0, p = 0; j < widths_.size(); ++j) {
      for (int i = 0; i < m; ++i, ++p) {
        for (int a = 0; a <= m; ++a) {
          const std::size_t column = j * m + a;
          add(k * points + p, k * points + (column < points ? column : 0),
              factor(j, p) * table(i, a));
        }
      }
    }
  };
  for (const std::size_t k : differential_) {
    add_block_rows(k, node_tables(nodes_, m, m).slope,
                   [&](std::size_t j, std::size_t /*p*/) { return 1 / widths_[j]; });
    for (std::size_t p = 0; p < points; ++p) add(k * points + p, k * points, 1);
  }
  for (std::size_t i = 0; i < algebraic_.size(); ++i) {
    add_block_rows(algebraic_[i], node_tables(NodeFamily::radau, m, m).value,
                   [&](std::size_t /*j*/, std::size_t p) { return diagonals_[i][p]; });
  }
  for (std::size_t e = layout_.extras_start(); e < layout_.size(); ++e) add(e, e, 1);
}

}  // namespace ddesem
