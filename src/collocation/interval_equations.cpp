#include "ddesem/detail/collocation/interval_equations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <unordered_set>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr double most_past_values = 2e7;

// A vanishing delay at the end of an interval may be placed at the start of the next.
bool is_at_interval_start(std::span<const double> weights) {
  return max_norm(weights.size() - 1, &weights[1]) <= 1e-7 * std::abs(weights[0]);
}

}  // namespace

bool IntervalEquations::assign(const Mesh& mesh, std::vector<Field> fields, int components,
                               std::span<const Source> sources, Periods periods) {
  mesh_ = mesh;
  fields_ = std::move(fields);
  first_rows_.assign(1, 0);
  for (const Field& field : fields_) {
    first_rows_.push_back(first_rows_.back() + BlockFactors::padded(field.degree));
  }
  sums_.assign(first_rows_.back(), 0.0);
  present_.clear();
  unsorted_.clear();
  keys_.clear();
  for (const Source& source : sources) {
    source.derivative->for_each_present([&](int equation, int k, const double* coefficients) {
      const Field& rows = fields_[source.first_field + equation];
      present_.push_back({source.first_field + equation, k,
                          source.factor * fields_[k].unit / rows.unit, coefficients,
                          &node_tables(rows.nodes, rows.degree, fields_[k].degree).value});
    });
    if (!collect(source.derivative->delayed(), source, 0, periods) ||
        !collect(source.derivative->windows(), source, components, periods)) {
      return false;
    }
  }
  sort_couplings();
  return true;
}

bool IntervalEquations::collect(const Segments& segments, const Source& source, int first_field,
                                Periods periods) {
  if (segments.size() == 0) return true;
  const unsigned count = fields_[source.first_field].degree;
  const unsigned degree = fields_[first_field].degree;
  const unsigned points = count * mesh_.intervals;
  const unsigned stride = degree * mesh_.intervals + 1;
  const double most_turns = most_past_values / stride;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const auto row = static_cast<unsigned>(segments.row(s));
    const auto column = static_cast<unsigned>(segments.column(s));
    const int equation = source.first_field + static_cast<int>(row / points);
    const int field = first_field + static_cast<int>(column / stride);
    const int own = static_cast<int>(row % points / count);
    int interval = static_cast<int>(column % stride / degree);
    if (periods == Periods::unrolled) {
      if (std::abs(segments.turn(s)) > most_turns) {
        throw NumericalError("the delays span too many mesh intervals");
      }
      interval += segments.turn(s) * mesh_.intervals;
      if (interval > own && (interval > own + 1 || !is_at_interval_start(segments.weights(s)))) {
        return false;
      }
    }
    const bool is_inner = periods == Periods::unrolled ? interval >= own : interval == own;
    keys_.push_back(2 * own + (is_inner ? 1 : 0));
    unsorted_.push_back({segments.weights(s).data(),
                         source.factor * fields_[field].unit / fields_[equation].unit, equation,
                         first_rows_[equation] + static_cast<int>(row % points % count), field,
                         interval});
  }
  return true;
}

void IntervalEquations::sort_couplings() {
  ends_.assign(2 * mesh_.intervals + 2, 0);
  for (const int key : keys_) ++ends_[key + 2];
  std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
  couplings_.resize(unsorted_.size());
  carries_.resize(unsorted_.size());
  for (std::size_t s = 0; s < keys_.size(); ++s) couplings_[ends_[keys_[s] + 1]++] = unsorted_[s];
}

void IntervalEquations::choose_patterns() {
  std::vector<int> sizes;
  std::vector<MatrixPosition> blocks;
  slopes_.clear();
  for (int k = 0; k < fields_.size(); ++k) {
    const Field& field = fields_[k];
    sizes.push_back(field.degree);
    slopes_.push_back(
        field.algebraic ? nullptr : &node_tables(field.nodes, field.degree, field.degree).slope);
    if (!field.algebraic) blocks.push_back({k, k});
  }
  for (const Present& term : present_) blocks.push_back({term.equation, term.field});
  std::array<std::vector<MatrixPosition>, 2> patterns{blocks, blocks};
  std::array<int, 2> counts{};
  std::unordered_set<std::size_t> seen;
  systems_.clear();
  for (int j = 0; j < mesh_.intervals; ++j) {
    const int pattern = inner_couplings(j).empty() ? 0 : 1;
    systems_.push_back({pattern, counts[pattern]++});
    for (const Coupling& c : inner_couplings(j)) {
      const MatrixPosition block{c.equation, c.field};
      if (seen.insert(c.equation * fields_.size() + c.field).second) patterns[1].push_back(block);
    }
  }
  diagonals_.resize(fields_.size());
  for (const int p : {0, 1}) {
    if (counts[p] == 0) continue;
    factors_[p].reset(sizes, std::move(patterns[p]), counts[p]);
    for (int k = 0; k < fields_.size(); ++k) diagonals_[k][p] = factors_[p].offset(k, k);
    for (Present& term : present_) term.offsets[p] = factors_[p].offset(term.equation, term.field);
  }
}

// The unknowns are the rises of the values over the first, which keeps rounding errors small on
// fine meshes.
void IntervalEquations::assemble(int interval, double* matrix) {
  const int pattern = systems_[interval].pattern;
  const double stretch = 1 / mesh_.width(interval);
  vectorised([&] {
    for (std::size_t k = 0; k < fields_.size(); ++k) {
      if (slopes_[k] == nullptr) continue;
      const int count = BlockFactors::padded(fields_[k].degree) * fields_[k].degree;
      const double* slope = &(*slopes_[k])(0, 1);
      double* block = matrix + diagonals_[k][pattern];
      for (int i = 0; i < count; i += lanes_of<Pack4>) {
        store_pack(block + i, stretch * load_pack<Pack4>(slope + i));
      }
    }
    for (const Present& term : present_) {
      const int rows = fields_[term.equation].degree;
      const int height = BlockFactors::padded(rows);
      const double* value = &(*term.values)(0, 1);
      double* block = matrix + term.offsets[pattern];
      for (int i = 0; i < rows; i += lanes_of<Pack4>) {
        const Pack4 factors =
            term.factor * load_pack<Pack4>(term.coefficients + interval * rows + i);
        for (int e = i; e < height * fields_[term.field].degree; e += height) {
          store_pack(block + e,
                     load_pack<Pack4>(block + e) - factors * load_pack<Pack4>(value + e));
        }
      }
    }
  });
  const BlockFactors& factors = factors_[pattern];
  for (const Coupling& c : inner_couplings(interval)) {
    const int degree = fields_[c.field].degree;
    const int height = factors.height(c.equation);
    double* row = matrix + factors.offset(c.equation, c.field) + c.row - first_rows_[c.equation];
    const double sum = c.factor * std::accumulate(c.weights, c.weights + degree + 1, 0.0);
    carries_[&c - couplings_.data()] = sum;
    if (c.interval > interval) {
      row[(degree - 1) * height] -= sum;
    } else {
      for (int a = 0; a < degree; ++a) row[a * height] -= c.factor * c.weights[a + 1];
    }
  }
}

int IntervalEquations::factor(const std::vector<std::ptrdiff_t>& origins) {
  origins_ = origins;
  choose_patterns();
  int sign = 1;
  for (int j = 0; j < mesh_.intervals && sign != 0; ++j) {
    BlockFactors& factors = factors_[systems_[j].pattern];
    assemble(j, factors.draft());
    sign *= factors.factor(systems_[j].matrix);
  }
  return sign;
}

void IntervalEquations::step(int interval, double* line) const {
  double* sums = sums_.data();
  const auto values = [=, fields = fields_.data(), origins = origins_.data()](int k, int j) {
    return line + origins[k] + std::ptrdiff_t{j} * fields[k].degree;
  };
  vectorised([&] {
    for (const Present& term : present_) {
      const int rows = fields_[term.equation].degree;
      const double first = term.factor * *values(term.field, interval);
      const double* coefficients = term.coefficients + interval * rows;
      double* out = sums + first_rows_[term.equation];
      for (int i = 0; i < rows; i += lanes_of<Pack4>) {
        const Pack4 lanes = Pack4{0, 1, 2, 3} + i;
        const Pack4 terms = lanes < rows ? first * load_pack<Pack4>(coefficients + i) : Pack4{};
        store_pack(out + i, load_pack<Pack4>(out + i) + terms);
      }
    }
    for (const Coupling& c : couplings(interval)) {
      const double* x = values(c.field, c.interval);
      Pack4 sum = {};
      for (int a = 0; a <= fields_[c.field].degree; a += lanes_of<Pack4>) {
        sum += load_pack<Pack4>(c.weights + a) * load_pack<Pack4>(x + a);
      }
      sums[c.row] += c.factor * ((sum[0] + sum[2]) + (sum[1] + sum[3]));
    }
  });
  for (const Coupling& c : inner_couplings(interval)) {
    sums[c.row] += carries_[&c - couplings_.data()] * *values(c.field, interval);
  }
  factors_[systems_[interval].pattern].solve(systems_[interval].matrix, sums);
  for (int k = 0; k < fields_.size(); ++k) {
    double* x = values(k, interval);
    double* rises = sums + first_rows_[k];
    const double first = x[0];
    for (int a = 0; a < fields_[k].degree; ++a) x[a + 1] = first + std::exchange(rises[a], 0.0);
  }
}

void IntervalEquations::step_transposed(int interval, double* line) const {
  double* sums = sums_.data();
  const auto values = [&](int k, int j) {
    return line + origins_[k] + std::ptrdiff_t{j} * fields_[k].degree;
  };
  for (int k = 0; k < fields_.size(); ++k) {
    double* x = values(k, interval);
    double* rises = sums + first_rows_[k];
    double total = 0;
    for (int a = 0; a < fields_[k].degree; ++a) total += rises[a] = std::exchange(x[a + 1], 0.0);
    x[0] += total;
  }
  factors_[systems_[interval].pattern].solve_transposed(systems_[interval].matrix, sums);
  for (const Coupling& c : inner_couplings(interval)) {
    *values(c.field, interval) += carries_[&c - couplings_.data()] * sums[c.row];
  }
  for (const Present& term : present_) {
    const int rows = fields_[term.equation].degree;
    const double* coefficients = term.coefficients + interval * rows;
    *values(term.field, interval) +=
        term.factor * std::inner_product(coefficients, coefficients + rows,
                                         sums + first_rows_[term.equation], 0.0);
  }
  vectorised([&] {
    for (const Coupling& c : couplings(interval)) {
      double* x = values(c.field, c.interval);
      const double factor = c.factor * sums[c.row];
      for (int a = 0; a <= fields_[c.field].degree; a += lanes_of<Pack4>) {
        store_pack(x + a, load_pack<Pack4>(x + a) + factor * load_pack<Pack4>(c.weights + a));
      }
    }
  });
}

void IntervalEquations::clear_forcing() const {
  std::ranges::fill(sums_, 0.0);
}

}  // namespace ddesem
