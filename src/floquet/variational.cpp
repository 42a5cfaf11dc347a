#include "ddesem/detail/floquet/variational.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

VariationalEquation::VariationalEquation(const Model& model, const Orbit& orbit)
    : mesh_(orbit.profile.mesh), components_(model.size()) {
  ++mesh_.degree;
  // The integrand of a window may look ahead although the model as a whole does not.
  if (!linearize(model, orbit, window_degree(orbit.profile.mesh.degree)) &&
      !linearize(model, orbit, 0)) {
    throw NumericalError("a delay is negative");
  }
  lay_out_line();
  if (equations_.factor(origins_) == 0) {
    throw NumericalError("the linearised equation cannot be solved forwards in time");
  }
}

// Returns false if a term refers to the future.
bool VariationalEquation::linearize(const Model& model, const Orbit& orbit, int degree_of_windows) {
  const Scales scales = measure_scales(model, orbit, {});
  scales_ = scales.value;
  functional_.assign(model, on_mesh(orbit, mesh_), degree_of_windows);
  std::vector<Field> fields;
  std::vector<double> row_factors;
  for (int k = 0; k < components_; ++k) {
    fields.push_back({mesh_.degree, NodeFamily::radau, model.signature().algebraic[k]});
    row_factors.push_back(1 / scales.row[k]);
  }

  const auto differentiate = [&](SampledDerivative& derivative, const Model& of, int count) {
    derivative.compute(of, functional_,
                       {Equations::all, NodeFamily::radau, count, 0, intervals(),
                        std::span<const int>(), row_factors, scales.value, scales.extra});
    const std::span<const double> column = derivative.extra_column(0);
    if (std::isinf(max_norm(column.size(), column.data()))) {
      throw NumericalError("the model's derivative is not finite");
    }
  };
  differentiate(derivative_, functional_.model(), mesh_.degree);
  std::vector<IntervalEquations::Source> sources{{&derivative_, 0}};
  if (functional_.integrands() != nullptr) {
    for (const Field& field : window_fields()) {
      fields.push_back(field);
      scales_.push_back(field.unit);
    }
    row_factors.assign(functional_.integrands()->size(), 1.0);
    differentiate(integrands_, *functional_.integrands(), functional_.window_degree());
    sources.push_back({&integrands_, components_});
  }
  return equations_.assign(mesh_, std::move(fields), components_, sources,
                           IntervalEquations::Periods::unrolled);
}

std::vector<IntervalEquations::Field> VariationalEquation::window_fields() const {
  std::vector<Field> fields;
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
    fields.push_back({functional_.window_degree(), NodeFamily::radau, false, unit});
  }
  return fields;
}

void VariationalEquation::lay_out_line() {
  const int last = intervals();
  oldest_.assign(fields().size(), std::vector<int>(last + 1));
  for (std::vector<int>& oldest : oldest_) std::iota(oldest.begin(), oldest.end(), 0);
  for (int j = 0; j < last; ++j) {
    for (const IntervalEquations::Coupling& c : equations_.couplings(j)) {
      oldest_[c.field][j] = std::min(oldest_[c.field][j], c.interval);
    }
  }
  std::ptrdiff_t size = 0;
  for (int k = 0; k < fields().size(); ++k) {
    std::vector<int>& oldest = oldest_[k];
    oldest[last] = last + std::ranges::min(oldest);
    for (int j = last - 1; j >= 0; --j) oldest[j] = std::min(oldest[j], oldest[j + 1]);
    origins_.push_back(size - std::ptrdiff_t{oldest[0]} * fields()[k].degree);
    size = origins_.back() + std::ptrdiff_t{last} * fields()[k].degree + 1;
  }
  line_.resize(size);
}

int VariationalEquation::remembered_periods() const {
  int oldest = 0;
  for (const std::vector<int>& field : oldest_) oldest = std::min(oldest, field[0]);
  return -oldest / intervals();
}

std::size_t VariationalEquation::state_size(int breakpoint) const {
  std::size_t size = 0;
  for (int k = 0; k < fields().size(); ++k) {
    size += static_cast<std::size_t>(breakpoint - oldest_[k][breakpoint]) * fields()[k].degree + 1;
  }
  return size;
}

std::span<double> VariationalEquation::past(int field, int breakpoint) {
  double* origin = line_.data() + origins_[field];
  const std::ptrdiff_t degree = fields()[field].degree;
  return {origin + oldest_[field][breakpoint] * degree, origin + breakpoint * degree + 1};
}

void VariationalEquation::read_state(int breakpoint, double* state) {
  for (int k = 0; k < fields().size(); ++k) {
    const std::span<const double> values = past(k, breakpoint);
    // The free constant of an antiderivative would be one more multiplier 1.
    const double constant = k < components_ ? 0 : values.back();
    for (const double value : values) *state++ = value - constant;
  }
}

void VariationalEquation::advance(int from, int to, const double* in, double* out) {
  for (int k = 0; k < fields().size(); ++k) {
    const std::span<double> values = past(k, from);
    std::copy_n(in, values.size(), values.data());
    in += values.size();
  }
  equations_.steps(from, to, line_.data());
  read_state(to, out);
}

std::vector<double> VariationalEquation::drift() {
  std::vector<double> times;
  std::vector<double> values;
  std::vector<double> slopes;
  for (int k = 0; k < fields().size(); ++k) {
    const int degree = fields()[k].degree;
    const std::vector<double>& x = representation_points<double>(degree);
    times.clear();
    for (int g = oldest_[k][0]; g < 0; ++g) {
      const int turn = (g + 1) / intervals() - 1;
      const int j = g - turn * intervals();
      for (int a = 0; a < degree; ++a) {
        times.push_back((turn + mesh_.breakpoint(j) + x[a] * mesh_.width(j)) *
                        functional_.period());
      }
    }
    times.push_back(0);
    values.resize(times.size() + pack_slack);
    slopes.resize(values.size());
    functional_.look_up(std::array{k}, times, std::array{values.data()}, std::array{slopes.data()});
    set_multiple(times.size(), functional_.period() / scales_[k], slopes.data(), past(k, 0).data());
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
    set_multiple(profile.stride(), scales_[k], line_.data() + origins_[k],
                 profile.component(k).data());
  }
  return profile;
}

}  // namespace ddesem
