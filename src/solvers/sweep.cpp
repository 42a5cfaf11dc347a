#include "ddesem/detail/solvers/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "ddesem/detail/collocation/scales.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

// Within a stretch, which then still has eleven correct digits.
constexpr double most_stretch_growth = 1e5;
// Within one interval, which cannot be cut. A step of refinement makes up for this much.
constexpr double most_interval_growth = 1e9;

// For each window, the size of its antiderivative when the scaled unknowns are of size 1.
std::vector<double> window_units(const Jacobian& jacobian) {
  const std::size_t points = jacobian.window_mesh().points();
  std::vector<double> units(jacobian.windows());
  const auto include = [&](std::size_t window, std::size_t count, const double* terms) {
    units[window] = std::max(units[window], max_norm(count, terms));
  };
  jacobian.integrands().for_each_present(
      [&](int window, int /*component*/, const double* terms) { include(window, points, terms); });
  const Segments& delayed = jacobian.integrands().delayed();
  for (std::size_t s = 0; s < delayed.size(); ++s) {
    include(delayed.row(s) / points, delayed.weights(s).size(), delayed.weights(s).data());
  }
  // A window that carries the moments of another is as large as that.
  const Segments& carried = jacobian.integrands().windows();
  for (std::size_t s = 0; s < carried.size(); ++s) {
    include(carried.row(s) / points, 1, &units[carried.column(s) / (points + 1)]);
  }
  for (double& unit : units) unit = power_of_two_near(unit);
  return units;
}

}  // namespace

bool Sweep::assign(const Jacobian& jacobian) {
  jacobian_ = &jacobian;
  components_ = jacobian.layout().components();
  intervals_ = jacobian.mesh().intervals;
  points_ = jacobian.layout().points();
  extras_ = jacobian.layout().extras();
  collect_terms();
  sign_ = equations_.factor(origins_);
  // A sweep finds the value at t = 0 last, which rotates the columns of each component.
  if (components_ % 2 == 1 && points_ % 2 == 0) sign_ = -sign_;
  if (sign_ == 0 || !place_cuts()) return false;
  find_assumed();
  return true;
}

void Sweep::collect_terms() {
  const Jacobian& jacobian = *jacobian_;
  std::vector<IntervalEquations::Field> fields(components_);
  std::vector<IntervalEquations::Source> sources;
  std::vector<const SampledDerivative*> source_of(components_);
  for (std::size_t g = 0; g < jacobian.groups().size(); ++g) {
    const EquationGroup& group = jacobian.groups()[g];
    for (const int k : group.members) {
      fields[k] = {jacobian.mesh().degree, group.nodes, group.equations == Equations::algebraic};
      source_of[k] = &jacobian.part(g);
    }
    sources.push_back({&jacobian.part(g), 0, -1});
  }
  if (jacobian.has_windows()) {
    for (const double unit : window_units(jacobian)) {
      fields.push_back({jacobian.window_mesh().degree, NodeFamily::legendre, false, unit});
    }
    sources.push_back({&jacobian.integrands(), components_, 1});
  }
  origins_.assign(1, 0);
  for (const auto& field : fields) {
    origins_.push_back(origins_.back() + std::ptrdiff_t{intervals_} * field.degree + 1);
  }
  line_.resize(origins_.back());
  equations_.assign(jacobian.mesh(), fields, components_, sources,
                    IntervalEquations::Periods::folded);

  const int count = static_cast<int>(fields.size());
  const std::size_t rows = equations_.first_row(count);
  columns_.assign(rows * extras_ * intervals_, 0.0);
  for (int k = 0; k < count; ++k) {
    const bool is_window = k >= components_;
    const std::size_t degree = fields[k].degree;
    const double factor = is_window ? 1 / fields[k].unit : -1;
    for (std::size_t e = 0; e < extras_; ++e) {
      const double* column =
          (is_window ? jacobian.integrands() : *source_of[k]).extra_column(e).data() +
          (is_window ? k - components_ : k) * degree * intervals_;
      for (std::size_t j = 0; j < intervals_; ++j) {
        double* out = &columns_[(j * extras_ + e) * rows + equations_.first_row(k)];
        for (std::size_t i = 0; i < degree; ++i) out[i] = factor * column[j * degree + i];
      }
    }
  }

  gains_.clear();
  for (std::size_t g = 0; g < jacobian.groups().size(); ++g) collect_gains(jacobian.part(g));
  std::ranges::stable_sort(gains_, {}, &Gain::interval);
  gain_starts_.assign(intervals_ + 1, 0);
  for (const Gain& gain : gains_) ++gain_starts_[gain.interval + 1];
  std::partial_sum(gain_starts_.begin(), gain_starts_.end(), gain_starts_.begin());
}

void Sweep::collect_gains(const SampledDerivative& part) {
  const Segments& segments = part.windows();
  const std::size_t degree = jacobian_->mesh().degree;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (segments.turn(s) == 0) continue;
    const std::size_t row = segments.row(s);
    const int field = components_ + static_cast<int>(segments.column(s) /
                                                     (jacobian_->window_mesh().points() + 1));
    gains_.push_back(
        {static_cast<int>(row % points_ / degree),
         equations_.first_row(static_cast<int>(row / points_)) + static_cast<int>(row % degree),
         end_of(field), -part.gain_weight(s) * equations_.fields()[field].unit});
  }
}

// Rounding errors act like a random kick in every interval. A stretch ends where the response to
// kicks of size 1 grows too large.
bool Sweep::place_cuts() {
  const auto& fields = equations_.fields();
  std::minstd_rand random;
  std::ranges::fill(line_, 0.0);
  cuts_.assign(1, 0);
  growth_ = 1;
  for (int j = 0; j < intervals_;) {
    for (std::size_t k = 0; k < fields.size(); ++k) {
      line_[origins_[k] + j * fields[k].degree] += static_cast<double>(random()) * 0x1p-30 - 1;
    }
    equations_.step(j, line_.data());
    double largest = 0;
    for (std::size_t k = 0; k < fields.size(); ++k) {
      const double* values = &line_[origins_[k] + j * fields[k].degree];
      largest = std::max(largest, max_norm(fields[k].degree + 1, values));
    }
    if (largest <= (j == cuts_.back() ? most_interval_growth : most_stretch_growth)) {
      growth_ = std::max(growth_, largest);
      ++j;
      continue;
    }
    if (j == cuts_.back()) return false;
    for (std::size_t k = 0; k < fields.size(); ++k) {
      double* values = &line_[origins_[k]];
      std::fill(values + cuts_.back() * fields[k].degree, values + (j + 1) * fields[k].degree + 1,
                0.0);
    }
    cuts_.push_back(j);
  }
  cuts_.push_back(intervals_);
  return true;
}

void Sweep::find_assumed() {
  const auto& fields = equations_.fields();
  std::vector<std::pair<int, int>> users(origins_.back(), {-1, -1});
  const auto use = [&](int stretch, std::size_t position) {
    auto& [first, last] = users[position];
    if (first < 0) first = stretch;
    last = stretch;
  };
  // At t = 0 a component has its value of t = 1, and an antiderivative is 0.
  const auto use_values = [&](int stretch, int field, std::size_t interval, int count) {
    if (interval == 0 && field < components_) use(stretch, end_of(field));
    const std::size_t start = origins_[field] + interval * fields[field].degree;
    for (int a = interval == 0 ? 1 : 0; a < count; ++a) use(stretch, start + a);
  };
  for (int s = 0; s < stretches(); ++s) {
    for (int k = 0; k < fields.size(); ++k) use_values(s, k, cuts_[s], 1);
    for (int j = cuts_[s]; j < cuts_[s + 1]; ++j) {
      for (const IntervalEquations::Coupling& c : equations_.couplings(j)) {
        if (c.interval >= cuts_[s] && c.interval < j) continue;
        use_values(s, c.field, c.interval, fields[c.field].degree + 1);
      }
      for (std::size_t g = gain_starts_[j]; g < gain_starts_[j + 1]; ++g) {
        use(s, gains_[g].position);
      }
    }
  }
  assumed_.clear();
  found_starts_.assign(1, 0);
  for (int s = 0; s < stretches(); ++s) {
    for (std::size_t k = 0; k < fields.size(); ++k) {
      const std::size_t degree = fields[k].degree;
      const std::size_t last = origins_[k] + cuts_[s + 1] * degree;
      for (std::size_t p = origins_[k] + cuts_[s] * degree + 1; p <= last; ++p) {
        if (users[p].first >= 0) assumed_.push_back({p, users[p].first, users[p].second});
      }
    }
    found_starts_.push_back(assumed_.size());
  }
}

void Sweep::add_forcing(int interval, const double* r, const double* extras) const {
  double* forcing = equations_.forcing();
  const std::size_t degree = jacobian_->mesh().degree;
  for (int k = 0; r != nullptr && k < components_; ++k) {
    std::copy_n(r + k * points_ + interval * degree, degree, forcing + equations_.first_row(k));
  }
  const std::size_t rows = equations_.first_row(static_cast<int>(equations_.fields().size()));
  with_packs<double>([=, this]<class Pack>(Pack) {
    for (std::size_t e = 0; e < extras_; ++e) {
      if (extras[e] == 0) continue;
      blocks::multiple<Pack, blocks::Effect::add>(
          static_cast<int>(rows), extras[e], &columns_[(interval * extras_ + e) * rows], forcing);
    }
  });
  for (std::size_t g = gain_starts_[interval]; g < gain_starts_[interval + 1]; ++g) {
    forcing[gains_[g].row] += gains_[g].weight * line_[gains_[g].position];
  }
}

// The transpose of `add_forcing`.
void Sweep::take_forcing(int interval, double* r, double* extras) const {
  const double* forcing = equations_.forcing();
  const std::size_t degree = jacobian_->mesh().degree;
  for (int k = 0; r != nullptr && k < components_; ++k) {
    std::copy_n(forcing + equations_.first_row(k), degree, r + k * points_ + interval * degree);
  }
  const std::size_t rows = equations_.first_row(static_cast<int>(equations_.fields().size()));
  for (std::size_t e = 0; e < extras_; ++e) {
    extras[e] += dot(rows, &columns_[(interval * extras_ + e) * rows], forcing);
  }
  for (std::size_t g = gain_starts_[interval]; g < gain_starts_[interval + 1]; ++g) {
    line_[gains_[g].position] += gains_[g].weight * forcing[gains_[g].row];
  }
}

// The other stretches must have neither forcing nor assumed values to start from.
void Sweep::run_stretches(int first, int last, const double* assumed, const double* r,
                          double* defect) const {
  const double* extras = assumed + assumed_.size();
  equations_.clear_forcing();
  std::ranges::fill(line_, 0.0);
  for (std::size_t i = 0; i < assumed_.size(); ++i) {
    line_[assumed_[i].position] = defect[i] = assumed[i];
  }
  for (int k = 0; k < components_; ++k) line_[origins_[k]] = line_[end_of(k)];
  for (int s = first; s <= last; ++s) {
    for (int j = cuts_[s]; j < cuts_[s + 1]; ++j) {
      add_forcing(j, r, extras);
      equations_.step(j, line_.data());
    }
    for (std::size_t i = found_starts_[s]; i < found_starts_[s + 1]; ++i) {
      defect[i] -= std::exchange(line_[assumed_[i].position], assumed[i]);
    }
  }
  for (std::size_t e = 0; e < extras_; ++e) {
    const double* row = jacobian_->condition_row(e).data();
    double sum = dot(extras_, row + components_ * points_, extras);
    for (int k = 0; k < components_; ++k) {
      sum += dot(points_, row + k * points_, &line_[origins_[k]]);
    }
    defect[assumed_.size() + e] = sum - (r == nullptr ? 0 : r[components_ * points_ + e]);
  }
}

void Sweep::run(const double* assumed, const double* r, double* defect, double* x) const {
  run_stretches(0, stretches() - 1, assumed, r, defect);
  if (x == nullptr) return;
  for (int k = 0; k < components_; ++k) std::copy_n(&line_[origins_[k]], points_, x + k * points_);
  std::copy_n(assumed + assumed_.size(), extras_, x + components_ * points_);
}

void Sweep::run_transposed(const double* defect, const double* x, double* assumed,
                           double* r) const {
  double* extras = assumed + assumed_.size();
  std::ranges::fill(line_, 0.0);
  std::fill_n(extras, extras_, 0.0);
  equations_.clear_forcing();
  const auto add_unknowns = [&](double factor, const double* unknowns) {
    for (int k = 0; k < components_; ++k) {
      add_multiple(points_, factor, unknowns + k * points_, &line_[origins_[k]]);
    }
    add_multiple(extras_, factor, unknowns + components_ * points_, extras);
  };
  if (x != nullptr) add_unknowns(1, x);
  for (std::size_t e = 0; e < extras_; ++e) {
    add_unknowns(defect[assumed_.size() + e], jacobian_->condition_row(e).data());
    if (r != nullptr) r[components_ * points_ + e] = -defect[assumed_.size() + e];
  }
  for (int s = stretches() - 1; s >= 0; --s) {
    for (std::size_t i = found_starts_[s]; i < found_starts_[s + 1]; ++i) {
      assumed[i] = defect[i] + std::exchange(line_[assumed_[i].position], -defect[i]);
    }
    for (int j = cuts_[s + 1] - 1; j >= cuts_[s]; --j) {
      equations_.step_transposed(j, line_.data());
      take_forcing(j, r, extras);
    }
  }
  for (int k = 0; k < components_; ++k) line_[end_of(k)] += line_[origins_[k]];
  for (std::size_t i = 0; i < assumed_.size(); ++i) assumed[i] += line_[assumed_[i].position];
}

double Sweep::matrix_cost() const {
  double steps = 0;
  for (const Assumed& value : assumed_) steps += cuts_[value.last + 1] - cuts_[value.first];
  return steps / intervals_ + static_cast<double>(extras_);
}

void Sweep::write_matrix(double* matrix) const {
  std::vector<double> unit(size());
  for (std::size_t i = 0; i < size(); ++i) {
    const Assumed value = i < assumed_.size() ? assumed_[i] : Assumed{0, 0, stretches() - 1};
    unit[i] = 1;
    run_stretches(value.first, value.last, unit.data(), nullptr, matrix + i * size());
    unit[i] = 0;
  }
}

}  // namespace ddesem
