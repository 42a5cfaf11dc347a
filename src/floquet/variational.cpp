#include "ddesem/detail/floquet/variational.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/detail/linalg/lapack.hpp"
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

// The equations of one interval. Its unknowns are the rises of the values over the first.
struct VariationalEquation::System {
  std::vector<MatrixPosition> positions;
  std::vector<double> entries;
  std::vector<double> dense;
  std::vector<int> pivots;

  void add(int row, int column, double entry) {
    positions.push_back({row, column});
    entries.push_back(entry);
  }
};

VariationalEquation::VariationalEquation(const Model& model, const Orbit& orbit)
    : mesh_(orbit.profile.mesh),
      components_(model.size()),
      algebraic_(model.signature().algebraic) {
  ++mesh_.degree;
  linearize(model, orbit, window_degree(orbit.profile.mesh.degree));
  if (!sort_couplings()) {
    // The integrand of a window may look ahead although the model as a whole does not.
    linearize(model, orbit, 0);
    if (!sort_couplings()) throw NumericalError("a delay is negative");
  }
  lay_out_line();
  const std::vector<Present> present = present_terms();
  System system;
  for (int j = 0; j < intervals(); ++j) {
    assemble(j, present, system);
    factor(system, steps_[j + 1]);
  }
  sums_.resize(rows_);
  rises_.resize(rows_);
}

void VariationalEquation::linearize(const Model& model, const Orbit& orbit, int degree_of_windows) {
  const Scales scales = measure_scales(model, orbit, {});
  scales_ = scales.value;
  functional_.assign(model, on_mesh(orbit, mesh_), degree_of_windows);
  fields_.clear();
  for (int k = 0; k < components_; ++k) fields_.push_back({mesh_.degree, 1, 0, 0, {}});

  const auto differentiate = [&](SampledDerivative& derivative, const Model& of, int count,
                                 const std::vector<double>& row_factors) {
    derivative.compute(of, functional_,
                       {Equations::all, NodeFamily::radau, count, 0, intervals(),
                        std::span<const int>(), row_factors, scales.value, scales.extra});
    const std::span<const double> column = derivative.extra_column(0);
    if (std::isinf(max_norm(column.size(), column.data()))) {
      throw NumericalError("the model's derivative is not finite");
    }
  };
  std::vector<double> row_factors(components_);
  for (int k = 0; k < components_; ++k) row_factors[k] = 1 / scales.row[k];
  differentiate(equations_, functional_.model(), mesh_.degree, row_factors);
  if (functional_.integrands() != nullptr) {
    add_window_fields(row_factors);
    differentiate(integrands_, *functional_.integrands(), degree_of_windows, row_factors);
  }
  rows_ = 0;
  for (Field& field : fields_) field.first_row = std::exchange(rows_, rows_ + field.degree);
}

void VariationalEquation::add_window_fields(std::vector<double>& row_factors) {
  row_factors.clear();
  std::vector<double> times = mesh_.times();
  for (double& t : times) t *= functional_.period();
  std::vector<double> values(times.size() + pack_slack);
  std::vector<double> slopes(values.size());
  for (int j = 0; j < functional_.integrands()->size(); ++j) {
    functional_.look_up(std::array{components_ + j}, times, std::array{values.data()},
                        std::array{slopes.data()});
    const auto [low, high] = std::ranges::minmax(std::span(slopes).first(times.size()));
    const double unit =
        power_of_two_near(functional_.period() * std::max(high - low, 1e-5 * std::abs(high)));
    fields_.push_back({functional_.window_degree(), unit, 0, 0, {}});
    row_factors.push_back(1 / unit);
  }
}

// Calls visit(the row's interval, coupling) for every delayed term.
template <class Visitor>
void VariationalEquation::for_each_coupling(const Visitor& visit) const {
  const auto visit_all = [&](const Segments& segments, int first_equation, int first_field) {
    const unsigned count = fields_[first_equation].degree;
    const unsigned degree = fields_[first_field].degree;
    const unsigned points = count * intervals();
    const unsigned stride = degree * intervals() + 1;
    for (std::size_t s = 0; s < segments.size(); ++s) {
      const auto row = static_cast<unsigned>(segments.row(s));
      const auto column = static_cast<unsigned>(segments.column(s));
      if (std::abs(segments.turn(s)) > most_past_values / stride) {
        throw NumericalError("the delays span too many mesh intervals");
      }
      const int equation = first_equation + static_cast<int>(row / points);
      visit(static_cast<int>(row % points / count),
            Coupling{fields_[equation].first_row + static_cast<int>(row % count),
                     first_field + static_cast<int>(column / stride),
                     segments.turn(s) * intervals() + static_cast<int>(column % stride / degree),
                     segments.weights(s).data()});
    }
  };
  visit_all(equations_.delayed(), 0, 0);
  if (functional_.integrands() == nullptr) return;
  visit_all(equations_.windows(), 0, components_);
  visit_all(integrands_.delayed(), components_, 0);
}

// Groups the couplings by the interval of their row. Returns false if one refers to the future.
bool VariationalEquation::sort_couplings() {
  std::vector<std::size_t> next(intervals() + 1);
  bool is_causal = true;
  for_each_coupling([&](int interval, const Coupling& c) {
    ++next[interval + 1];
    if (c.interval <= interval) return;
    const std::span weights(c.weights, fields_[c.field].degree + 1);
    is_causal = is_causal && c.interval == interval + 1 && is_at_interval_start(weights);
  });
  if (!is_causal) return false;
  std::partial_sum(next.begin(), next.end(), next.begin());
  steps_.resize(next.size());
  for (std::size_t j = 0; j < next.size(); ++j) steps_[j].couplings_end = next[j];
  couplings_.resize(next.back());
  for_each_coupling([&](int interval, const Coupling& c) { couplings_[next[interval]++] = c; });
  return true;
}

void VariationalEquation::lay_out_line() {
  const int last = intervals();
  for (Field& field : fields_) {
    field.oldest.resize(last + 1);
    std::iota(field.oldest.begin(), field.oldest.end(), 0);
  }
  for (int j = 0; j < last; ++j) {
    for (std::size_t c = steps_[j].couplings_end; c < steps_[j + 1].couplings_end; ++c) {
      int& oldest = fields_[couplings_[c].field].oldest[j];
      oldest = std::min(oldest, couplings_[c].interval);
    }
  }
  std::ptrdiff_t size = 0;
  for (Field& field : fields_) {
    std::vector<int>& oldest = field.oldest;
    oldest[last] = last + std::ranges::min(oldest);
    for (int j = last - 1; j >= 0; --j) oldest[j] = std::min(oldest[j], oldest[j + 1]);
    field.origin = size - std::ptrdiff_t{oldest[0]} * field.degree;
    size = field.origin + std::ptrdiff_t{last} * field.degree + 1;
  }
  line_.resize(size);
}

std::vector<VariationalEquation::Present> VariationalEquation::present_terms() const {
  std::vector<Present> terms;
  for (int equation = 0; equation < fields_.size(); ++equation) {
    for (int k = 0; k < components_; ++k) {
      const std::span<const double> coefficients =
          equation < components_ ? equations_.present(equation, k)
                                 : integrands_.present(equation - components_, k);
      if (!coefficients.empty()) terms.push_back({equation, k, coefficients});
    }
  }
  return terms;
}

void VariationalEquation::assemble(int interval, std::span<const Present> present, System& system) {
  system.positions.clear();
  system.entries.clear();
  const NodeTables& own = node_tables(NodeFamily::radau, mesh_.degree, mesh_.degree);
  const auto tables = [&](int count, int degree) -> const NodeTables& {
    const bool is_own = count == mesh_.degree && degree == mesh_.degree;
    return is_own ? own : node_tables(NodeFamily::radau, count, degree);
  };
  for (int k = 0; k < fields_.size(); ++k) {
    if (k < components_ && algebraic_[k]) continue;
    const Field& field = fields_[k];
    const SmallMatrix<double>& slope = tables(field.degree, field.degree).slope;
    const double stretch = 1 / (mesh_.width(interval) * field.unit);
    for (int a = 0; a < field.degree; ++a) {
      for (int i = 0; i < field.degree; ++i) {
        system.add(field.first_row + i, field.first_row + a, stretch * slope(i, a + 1));
      }
    }
  }
  for (const Present& term : present) {
    const Field& rows = fields_[term.equation];
    const SmallMatrix<double>& value = tables(rows.degree, mesh_.degree).value;
    for (int i = 0; i < rows.degree; ++i) {
      const double coefficient = term.coefficients[interval * rows.degree + i];
      carries_.push_back({rows.first_row + i, term.component, coefficient});
      for (int a = 0; a < mesh_.degree; ++a) {
        system.add(rows.first_row + i, fields_[term.component].first_row + a,
                   -coefficient * value(i, a + 1));
      }
    }
  }
  for (std::size_t s = steps_[interval].couplings_end; s < steps_[interval + 1].couplings_end;
       ++s) {
    const Coupling& c = couplings_[s];
    if (c.interval < interval) continue;
    const Field& field = fields_[c.field];
    const double sum = std::accumulate(c.weights, c.weights + field.degree + 1, 0.0);
    carries_.push_back({c.row, c.field, sum});
    if (c.interval > interval) {
      system.add(c.row, field.first_row + field.degree - 1, -sum);
      continue;
    }
    for (int a = 0; a < field.degree; ++a)
      system.add(c.row, field.first_row + a, -c.weights[a + 1]);
  }
  steps_[interval + 1].carries_end = carries_.size();
}

void VariationalEquation::factor(System& system, Step& step) {
  const std::size_t n = rows_;
  bool is_regular = false;
  if (n > 40 && n * n > 4 * system.entries.size()) {
    step.sparse = static_cast<int>(sparse_.size());
    is_regular = sparse_.emplace_back(rows_, system.positions).factor(system.entries);
  } else {
    system.dense.assign(n * n, 0.0);
    system.pivots.resize(n);
    for (std::size_t e = 0; e < system.entries.size(); ++e) {
      system.dense[system.positions[e].row + system.positions[e].column * n] += system.entries[e];
    }
    is_regular = lapack::factor(rows_, system.dense.data(), system.pivots.data());
    step.inverse = inverses_.size();
    inverses_.resize(step.inverse + n * n);
    double* inverse = &inverses_[step.inverse];
    for (std::size_t i = 0; i < n; ++i) inverse[i * (n + 1)] = 1;
    // Row by row, so that each unknown is one inner product.
    lapack::solve(rows_, system.dense.data(), system.pivots.data(), inverse, lapack::Transpose::yes,
                  rows_);
  }
  if (!is_regular)
    throw NumericalError("the linearised equation cannot be solved forwards in time");
}

void VariationalEquation::march(int interval) {
  const Step& before = steps_[interval];
  const Step& step = steps_[interval + 1];
  const auto start = [&](const Field& field, std::ptrdiff_t j) {
    return line_.data() + field.origin + j * field.degree;
  };
  std::ranges::fill(sums_, 0.0);
  for (std::size_t s = before.couplings_end; s < step.couplings_end; ++s) {
    const Coupling& c = couplings_[s];
    if (c.interval >= interval) continue;
    const Field& field = fields_[c.field];
    sums_[c.row] +=
        std::inner_product(c.weights, c.weights + field.degree + 1, start(field, c.interval), 0.0);
  }
  for (std::size_t s = before.carries_end; s < step.carries_end; ++s) {
    const Carry& c = carries_[s];
    sums_[c.row] += c.weight * *start(fields_[c.field], interval);
  }
  if (step.sparse >= 0) {
    sparse_[step.sparse].solve(sums_);
    sums_.swap(rises_);
  } else {
    const double* row = &inverses_[step.inverse];
    for (int i = 0; i < rows_; ++i, row += rows_) {
      rises_[i] = rows_ > 16 ? dot(rows_, row, sums_.data())
                             : std::inner_product(sums_.begin(), sums_.end(), row, 0.0);
    }
  }
  for (const Field& field : fields_) {
    double* values = start(field, interval);
    const double first = values[0];
    for (int a = 0; a < field.degree; ++a) values[a + 1] = first + rises_[field.first_row + a];
  }
}

std::size_t VariationalEquation::state_size(int breakpoint) const {
  std::size_t size = 0;
  for (const Field& field : fields_) {
    size += static_cast<std::size_t>(breakpoint - field.oldest[breakpoint]) * field.degree + 1;
  }
  return size;
}

std::span<double> VariationalEquation::past(const Field& field, int breakpoint) {
  double* origin = line_.data() + field.origin;
  return {origin + std::ptrdiff_t{field.oldest[breakpoint]} * field.degree,
          origin + std::ptrdiff_t{breakpoint} * field.degree + 1};
}

void VariationalEquation::read_state(int breakpoint, double* state) {
  for (int k = 0; k < fields_.size(); ++k) {
    const std::span<const double> values = past(fields_[k], breakpoint);
    // The free constant of an antiderivative would be one more multiplier 1.
    const double constant = k < components_ ? 0 : values.back();
    const double factor = 1 / fields_[k].unit;
    for (const double value : values) *state++ = (value - constant) * factor;
  }
}

void VariationalEquation::advance(int from, int to, const double* in, double* out) {
  for (const Field& field : fields_) {
    for (double& value : past(field, from)) value = *in++ * field.unit;
  }
  for (int j = from; j < to; ++j) march(j);
  read_state(to, out);
}

std::vector<double> VariationalEquation::drift() {
  std::vector<double> times;
  std::vector<double> values;
  std::vector<double> slopes;
  for (int k = 0; k < fields_.size(); ++k) {
    const Field& field = fields_[k];
    const std::vector<double>& x = representation_points<double>(field.degree);
    times.clear();
    for (int g = field.oldest[0]; g < 0; ++g) {
      const int turn = (g + 1) / intervals() - 1;
      const int j = g - turn * intervals();
      for (int a = 0; a < field.degree; ++a) {
        times.push_back((turn + mesh_.breakpoint(j) + x[a] * mesh_.width(j)) *
                        functional_.period());
      }
    }
    times.push_back(0);
    values.resize(times.size() + pack_slack);
    slopes.resize(values.size());
    functional_.look_up(std::array{k}, times, std::array{values.data()}, std::array{slopes.data()});
    set_multiple(times.size(), functional_.period() / (k < components_ ? scales_[k] : 1),
                 slopes.data(), past(field, 0).data());
  }
  std::vector<double> state(state_size(0));
  read_state(0, state.data());
  return state;
}

Profile VariationalEquation::solution(const double* state) {
  std::vector<double> last(state_size(0));
  advance(0, intervals(), state, last.data());
  Profile profile(mesh_, components_);
  for (int k = 0; k < components_; ++k) {
    set_multiple(profile.stride(), scales_[k], line_.data() + fields_[k].origin,
                 profile.component(k).data());
  }
  return profile;
}

}  // namespace ddesem
