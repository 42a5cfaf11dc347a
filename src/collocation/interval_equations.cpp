#include "ddesem/detail/collocation/interval_equations.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

constexpr double most_past_values = 2e7;

// A vanishing delay at the end of an interval may be placed at the start of the next.
bool is_at_interval_start(std::span<const double> weights) {
  return max_norm(weights.size() - 1, &weights[1]) <= 1e-7 * std::abs(weights[0]);
}

// Writes the values of an interval after its first, given their rises over it, which it sets to 0.
template <class Pack>
void take_rises(int degree, double* rises, double* values) {
  const double first = *values++;
  int a = 0;
  for (; a + 4 <= degree; a += 4) store_pack(values + a, first + load_pack<Pack4>(rises + a));
  if (a + 2 <= degree) store_pack(values + a, first + load_pack<Pack2>(rises + a));
  values[degree - 1] = first + rises[degree - 1];
  // A plain loop would become a call of memset, which costs as much as a small step.
  blocks::with_height(blocks::padded(degree), [=](auto rows) {
    for (int i = 0; i < rows; i += lanes_of<Pack>) store_pack(rises + i, Pack{});
  });
}

}  // namespace

using blocks::Effect;

bool IntervalEquations::assign(const Mesh& mesh, std::vector<Field> fields, int components,
                               std::span<const Source> sources, Periods periods) {
  mesh_ = mesh;
  fields_ = std::move(fields);
  first_rows_.assign(1, 0);
  for (const Field& field : fields_) {
    first_rows_.push_back(first_rows_.back() + blocks::padded(field.degree));
  }
  sums_.assign(first_rows_.back(), 0.0);
  present_.clear();
  drafts_.clear();
  targets_.clear();
  for (const Source& source : sources) {
    source.derivative->for_each_present([&](int equation, int k, const double* coefficients) {
      const Field& rows = fields_[source.first_field + equation];
      present_.push_back({source.first_field + equation, k,
                          source.factor * fields_[k].unit / rows.unit, coefficients,
                          &node_tables(rows.nodes, rows.degree, fields_[k].degree).value});
    });
    if (!collect(source.derivative->delayed(), source.first_field, 0, periods) ||
        !collect(source.derivative->windows(), source.first_field, components, periods)) {
      return false;
    }
  }
  sort_couplings();
  const int* targets = targets_.data();
  for (const Source& source : sources) {
    for (const Segments* segments :
         {&source.derivative->delayed(), &source.derivative->windows()}) {
      fill_blocks(*segments, source.factor, targets);
      targets += segments->size();
    }
  }
  return true;
}

// Finds the coupling that each segment belongs to.
bool IntervalEquations::collect(const Segments& segments, int first_equation, int first_field,
                                Periods periods) {
  if (segments.size() == 0) return true;
  const unsigned count = fields_[first_equation].degree;
  const unsigned degree = fields_[first_field].degree;
  const unsigned points = count * mesh_.intervals;
  const unsigned stride = degree * mesh_.intervals + 1;
  const double most_turns = most_past_values / stride;
  std::vector<int> latest(fields_.size() * mesh_.intervals, -1);
  bool may_continue = false;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const auto row = static_cast<unsigned>(segments.row(s));
    const auto column = static_cast<unsigned>(segments.column(s));
    const auto has_row = [&](int draft) { return row - drafts_[draft].first_row < count; };
    if (may_continue && column == segments.column(s - 1) &&
        segments.turn(s) == segments.turn(s - 1) && has_row(targets_.back())) {
      targets_.push_back(targets_.back());
      continue;
    }
    const int field = first_field + static_cast<int>(column / stride);
    const int own = static_cast<int>(row % points / count);
    int interval = static_cast<int>(column % stride / degree);
    int& newest = latest[static_cast<std::size_t>(field) * mesh_.intervals + interval];
    may_continue = true;
    if (periods == Periods::unrolled) {
      if (std::abs(segments.turn(s)) > most_turns) {
        throw NumericalError("the delays span too many mesh intervals");
      }
      interval += segments.turn(s) * mesh_.intervals;
      may_continue = interval <= own;
      if (interval > own && (interval > own + 1 || !is_at_interval_start(segments.weights(s)))) {
        return false;
      }
    }
    int draft = newest;
    while (draft >= 0 && has_row(draft) && drafts_[draft].coupling.interval != interval) {
      draft = drafts_[draft].earlier;
    }
    if (draft < 0 || !has_row(draft)) {
      const bool is_inner = periods == Periods::unrolled ? interval >= own : interval == own;
      draft = static_cast<int>(drafts_.size());
      drafts_.push_back({{first_equation + static_cast<int>(row / points), field, interval},
                         2 * own + (is_inner ? 1 : 0),
                         row - row % count,
                         std::exchange(newest, draft)});
    }
    targets_.push_back(draft);
  }
  return true;
}

// Orders the couplings and their blocks as the steps use them.
void IntervalEquations::sort_couplings() {
  ends_.assign(2 * mesh_.intervals + 2, 0);
  for (const Draft& draft : drafts_) ++ends_[draft.key + 2];
  std::partial_sum(ends_.begin(), ends_.end(), ends_.begin());
  std::vector<Coupling*> sorted(drafts_.size());
  for (Draft& draft : drafts_) sorted[ends_[draft.key + 1]++] = &draft.coupling;
  couplings_.clear();
  std::size_t size = 0;
  for (Coupling* c : sorted) {
    c->offset = size;
    size += static_cast<std::size_t>(height(c->equation)) * (fields_[c->field].degree + 1);
    couplings_.push_back(*c);
  }
  blocks_.clear();
  blocks_.resize(size);
  std::ranges::fill(blocks_, 0.0);
}

void IntervalEquations::fill_blocks(const Segments& segments, double factor, const int* targets) {
  for (std::size_t s = 0; s < segments.size(); ++s) {
    const Draft& draft = drafts_[targets[s]];
    const Coupling& c = draft.coupling;
    const double scale = factor * fields_[c.field].unit / fields_[c.equation].unit;
    const int stride = height(c.equation);
    double* entry = &blocks_[c.offset + segments.row(s) - draft.first_row];
    for (const double weight : segments.weights(s)) {
      *entry += scale * weight;
      entry += stride;
    }
  }
}

void IntervalEquations::choose_patterns() {
  std::vector<int> sizes;
  std::vector<MatrixPosition> undelayed;
  slopes_.clear();
  for (int k = 0; k < fields_.size(); ++k) {
    const Field& field = fields_[k];
    sizes.push_back(field.degree);
    slopes_.push_back(
        field.algebraic ? nullptr : &node_tables(field.nodes, field.degree, field.degree).slope);
    if (!field.algebraic) undelayed.push_back({k, k});
  }
  for (const Present& term : present_) undelayed.push_back({term.equation, term.field});
  std::array<std::vector<MatrixPosition>, 2> patterns{undelayed, undelayed};
  std::array<int, 2> counts{};
  systems_.clear();
  for (int j = 0; j < mesh_.intervals; ++j) {
    const int pattern = inner_couplings(j).empty() ? 0 : 1;
    systems_.push_back({pattern, counts[pattern]++});
    for (const Coupling& c : inner_couplings(j)) {
      const MatrixPosition block{c.equation, c.field};
      if (patterns[1].empty() || patterns[1].back() != block) patterns[1].push_back(block);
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

void IntervalEquations::list_products() {
  std::size_t size = 0;
  for (const Present& term : present_) size += height(term.equation);
  size *= mesh_.intervals;
  for (int j = 0; j < mesh_.intervals; ++j) {
    for (const Coupling& c : inner_couplings(j)) size += height(c.equation);
  }
  carries_.clear();
  carries_.resize(size);
  std::ranges::fill(carries_, 0.0);
  double* carry = carries_.data();
  products_.clear();
  product_ends_.assign(1, 0);
  const auto add = [&](const double* block, int equation, std::ptrdiff_t from, int columns) {
    products_.push_back({block, from, first_rows_[equation],
                         static_cast<std::int16_t>(height(equation)),
                         static_cast<std::int16_t>(columns)});
  };
  for (int j = 0; j < mesh_.intervals; ++j) {
    for (const Present& term : present_) {
      const std::size_t rows = fields_[term.equation].degree;
      for (std::size_t i = 0; i < rows; ++i) {
        carry[i] = term.factor * term.coefficients[j * rows + i];
      }
      add(carry, term.equation, position(term.field, j), 1);
      carry += height(term.equation);
    }
    for (const Coupling& c : inner_couplings(j)) {
      const int rows = height(c.equation);
      const double* entry = &blocks_[c.offset];
      for (int a = 0; a <= fields_[c.field].degree; ++a) {
        for (int i = 0; i < rows; ++i) carry[i] += *entry++;
      }
      add(carry, c.equation, position(c.field, j), 1);
      carry += rows;
    }
    for (const Coupling& c : couplings(j)) {
      add(&blocks_[c.offset], c.equation, position(c.field, c.interval),
          fields_[c.field].degree + 1);
    }
    product_ends_.push_back(products_.size());
  }
}

// The unknowns are the rises of the values over the first, which keeps rounding errors small on
// fine meshes.
void IntervalEquations::assemble(int interval, double* matrix) {
  const int pattern = systems_[interval].pattern;
  const double stretch = 1 / mesh_.width(interval);
  with_packs<double>([&]<class Pack>(Pack) {
    for (int k = 0; k < fields_.size(); ++k) {
      if (slopes_[k] == nullptr) continue;
      blocks::multiple<Pack, Effect::set>(height(k) * fields_[k].degree, stretch,
                                          &(*slopes_[k])(0, 1), matrix + diagonals_[k][pattern]);
    }
    const Product* carry = products(interval).data();
    for (const Present& term : present_) {
      const int rows = height(term.equation);
      const int count = rows * fields_[term.field].degree;
      const double* value = &(*term.values)(0, 1);
      double* block = matrix + term.offsets[pattern];
      for (int i = 0; i < rows; i += lanes_of<Pack>) {
        const auto factors = load_pack<Pack>(carry->block + i);
        for (int e = i; e < count; e += rows) {
          blocks::apply<Effect::subtract>(block + e, factors * load_pack<Pack>(value + e));
        }
      }
      ++carry;
    }
    for (const Coupling& c : inner_couplings(interval)) {
      const int rows = height(c.equation);
      const int count = rows * fields_[c.field].degree;
      double* block = matrix + factors_[pattern].offset(c.equation, c.field);
      if (c.interval > interval) {
        blocks::multiple<Pack, Effect::subtract>(rows, 1, carry->block, block + count - rows);
      } else {
        blocks::multiple<Pack, Effect::subtract>(count, 1, &blocks_[c.offset + rows], block);
      }
      ++carry;
    }
  });
}

int IntervalEquations::factor(const std::vector<std::ptrdiff_t>& origins) {
  origins_ = origins;
  choose_patterns();
  list_products();
  int sign = 1;
  for (int j = 0; j < mesh_.intervals && sign != 0; ++j) {
    BlockFactors& factors = factors_[systems_[j].pattern];
    assemble(j, factors.draft());
    sign *= factors.factor(systems_[j].matrix);
  }
  return sign;
}

// The steps of a single field with this height, whose sums stay in registers. Returns the first
// interval that it cannot take.
template <int rows>
int IntervalEquations::scalar_steps(int first, int last, double* line) const {
  with_packs<double>([&, sums = sums_.data(), degree = fields_[0].degree]<class Pack>(Pack) {
    constexpr int lanes = lanes_of<Pack>;
    constexpr int packs = rows / lanes;
    for (; first < last; ++first) {
      const double* inverse = factors_[systems_[first].pattern].inverse(systems_[first].matrix);
      if (inverse == nullptr) return;
      Pack total[packs];
      for (int p = 0; p < packs; ++p) total[p] = load_pack<Pack>(sums + p * lanes);
      const std::span<const Product> terms = products(first);
      for (std::size_t i = terms.size(); i-- > 0;) {
        const Product& term = terms[i];
        Pack part[packs] = {};
        for (int c = 0; c < term.columns; ++c) {
          for (int p = 0; p < packs; ++p) {
            part[p] += load_pack<Pack>(term.block + c * rows + p * lanes) * line[term.position + c];
          }
        }
        for (int p = 0; p < packs; ++p) total[p] += part[p];
      }
      for (int p = 0; p < packs; ++p) store_pack(sums + p * lanes, total[p]);
      blocks::strip_product<Pack, Effect::set, rows>(rows, degree, inverse, sums, sums);
      take_rises<Pack>(degree, sums, line + position(0, first));
    }
  });
  return first;
}

// Here and above, the terms in the interval's first value come last, since only they have to wait
// for the step before.
void IntervalEquations::block_step(int interval, double* line) const {
  double* sums = sums_.data();
  with_packs<double>([=, terms = products(interval)]<class Pack>(Pack) {
    for (std::size_t i = terms.size(); i-- > 0;) {
      const Product& p = terms[i];
      if (p.columns == 1) {
        blocks::multiple<Pack, Effect::add>(p.height, line[p.position], p.block, sums + p.row);
      } else {
        blocks::product<Pack, Effect::add>(p.height, p.columns, p.block, line + p.position,
                                           sums + p.row);
      }
    }
  });
  factors_[systems_[interval].pattern].solve(systems_[interval].matrix, sums);
  with_packs<double>([=, this]<class Pack>(Pack) {
    for (int k = 0; k < fields_.size(); ++k) {
      take_rises<Pack>(fields_[k].degree, sums + first_rows_[k], line + position(k, interval));
    }
  });
}

void IntervalEquations::steps(int first, int last, double* line) const {
  const int scalar_height = fields_.size() == 1 ? height(0) : 0;
  for (int j = first; j < last; ++j) {
    if (scalar_height == blocks::unit) j = scalar_steps<blocks::unit>(j, last, line);
    if (scalar_height == 2 * blocks::unit) j = scalar_steps<2 * blocks::unit>(j, last, line);
    if (scalar_height == 3 * blocks::unit) j = scalar_steps<3 * blocks::unit>(j, last, line);
    if (j < last) block_step(j, line);
  }
}

void IntervalEquations::step_transposed(int interval, double* line) const {
  double* sums = sums_.data();
  for (int k = 0; k < fields_.size(); ++k) {
    double* x = line + position(k, interval);
    double* rises = sums + first_rows_[k];
    double total = 0;
    for (int a = 0; a < fields_[k].degree; ++a) total += rises[a] = std::exchange(x[a + 1], 0.0);
    x[0] += total;
  }
  factors_[systems_[interval].pattern].solve_transposed(systems_[interval].matrix, sums);
  vectorised([=, terms = products(interval)] {
    for (const Product& p : terms) {
      blocks::transposed_product<Effect::add>(p.height, p.columns, p.block, sums + p.row,
                                              line + p.position);
    }
  });
}

void IntervalEquations::clear_forcing() const {
  std::ranges::fill(sums_, 0.0);
}

}  // namespace ddesem
