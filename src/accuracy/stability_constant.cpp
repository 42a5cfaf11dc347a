#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/accuracy/conditioning.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/polynomial/nodes.hpp"

namespace ddesem {
namespace {

// A row of B = (values, slopes) J^-1.
struct InverseRow {
  double size = -1;  // The sum of its moduli, or a bound for that from below.
  bool is_slope = false;
  std::size_t natural = 0;
};

// Hager's method looks for the largest row. The product of B with the signs of one row bounds all
// rows from below, and the one with the largest bound is taken next. That climbs a single peak of
// their size as a function of time, so the search goes on with rows far from those it has seen.
class RowSearch {
 public:
  using Vector = std::vector<double>;

  explicit RowSearch(UnscaledJacobian& jacobian)
      : jacobian_(jacobian), layout_(jacobian.layout()), values_(size()), slopes_(size()) {}

  InverseRow run(Vector signs, bool roughly) {
    constexpr int most_rows = 14;
    constexpr int far_rows = 5;
    bounds_.assign(2 * size(), 0.0);
    seen_.clear();
    InverseRow best;
    for (int explored = 0; seen_.size() < most_rows;) {
      probe(signs, roughly);
      InverseRow row = largest();
      if (row.size < 1.03 * best.size) {
        if (++explored > far_rows) break;
        for (const InverseRow& seen : seen_) forget_around(seen);
        row = largest();
      }
      if (std::isfinite(row.size)) row.size = measure(row, signs, roughly);
      if (!std::isfinite(row.size)) return row;
      if (row.size > best.size) best = row;
      seen_.push_back(row);
    }
    return best;
  }

  // Leaves the row in `entries`.
  double measure(const InverseRow& row, Vector& entries, bool roughly) {
    std::fill(values_.begin(), values_.end(), 0.0);
    const Layout::Owner owner = layout_.owner(row.natural);
    if (owner.rank == layout_.rank()) values_[owner.local] = 1;
    if (row.is_slope) jacobian_.scaled().slopes_transposed(values_.data(), slopes_.data());
    jacobian_.solve(row.is_slope ? slopes_ : values_, entries, Transpose::yes, roughly);
    return layout_.sum(sum_norm(size(), entries.data()));
  }

 private:
  std::size_t size() const { return layout_.size(); }

  void probe(Vector& signs, bool roughly) {
    for (double& sign : signs) sign = std::copysign(1.0, sign);
    jacobian_.solve(signs, values_, Transpose::no, roughly);
    jacobian_.scaled().slopes(values_.data(), slopes_.data());
    // A slope's row has a 1 for its own equation, which counts whatever the sign there is now.
    const EquationGroup& group = jacobian_.scaled().groups()[0];
    for (std::size_t g = 0; g < group.members.size() && group.equations != Equations::algebraic;
         ++g) {
      const std::size_t first = group.members[g] * layout_.points();
      for (std::size_t i = first; i < first + layout_.points(); ++i) {
        slopes_[i] = std::abs(slopes_[i] - signs[i]) + 1;
      }
    }
    for (std::size_t i = 0; i < size(); ++i) {
      bounds_[i] = std::max(std::abs(values_[i]), bounds_[i]);
      bounds_[size() + i] = std::max(slopes_[i], bounds_[size() + i]);
    }
  }

  InverseRow largest() const {
    const double own = max_norm(bounds_.size(), bounds_.data());
    const double all = layout_.maximum(own);
    const auto index = static_cast<std::size_t>(std::ranges::find(bounds_, all) - bounds_.begin());
    // Of the ranks that have it, the one with the highest code wins.
    double code = 0;
    if (index < bounds_.size()) {
      code = static_cast<double>(2 * layout_.natural(index % size()) + (index < size() ? 0 : 1));
    }
    const auto winner = static_cast<std::size_t>(layout_.maximum(code));
    return {all, winner % 2 == 1, winner / 2};
  }

  // In the row's own component and kind, within a fourteenth of the points either way.
  void forget_around(const InverseRow& row) {
    double* bounds = bounds_.data() + (row.is_slope ? size() : 0);
    const std::size_t all = layout_.all_points();
    const std::size_t component = row.natural / all;
    if (component >= layout_.components()) {
      if (layout_.has_extras()) bounds[layout_.owner(row.natural).local] = 0;
      return;
    }
    const std::size_t reach = all / 14;
    std::size_t point = (row.natural % all + all - reach) % all;
    for (std::size_t i = 0; i <= 2 * reach; ++i, point = point + 1 == all ? 0 : point + 1) {
      const std::size_t local = point - layout_.first_point();
      if (local < layout_.points()) bounds[component * layout_.points() + local] = 0;
    }
  }

  UnscaledJacobian& jacobian_;
  const Layout& layout_;
  Vector values_, slopes_;
  Vector bounds_;  // For the rank's values, then its slopes.
  std::vector<InverseRow> seen_;
};

// The search needs no more than the preconditioner, if that proves close to the inverse.
InverseRow largest_inverse_row(UnscaledJacobian& jacobian, std::vector<double> weakest) {
  RowSearch search(jacobian);
  InverseRow row = search.run(weakest, true);
  const double guess = row.size;
  row.size = search.measure(row, weakest, false);
  InverseRow best = row;
  if (!(std::abs(best.size - guess) < 0.05 * best.size)) {
    row = search.run(weakest, false);
    if (row.size > best.size) best = row;
  }
  // An algebraic value interpolates its own equations, which magnifies them most in the middle of
  // an interval. The signs of another row show nothing of that.
  const Layout& layout = jacobian.layout();
  const EquationGroup& group = jacobian.scaled().groups().back();
  if (group.equations == Equations::algebraic &&
      std::ranges::count(group.members, row.natural / layout.all_points()) > 0) {
    row.natural += layout.degree() / 2 - row.natural % layout.degree();
    row.size = search.measure(row, weakest, false);
    if (row.size > best.size) best = row;
  }
  if (jacobian.is_singular() || !std::isfinite(best.size)) best.size = HUGE_VAL;
  return best;
}

// The same extra, or the same point of the interval that holds the row's time. The largest row may
// lie next to a jump in their sizes, so a place nearby would not do.
std::size_t corresponding_entry(const Jacobian& thin, const Jacobian& fine, const InverseRow& row) {
  const std::size_t all = thin.mesh().points();
  const std::size_t component =
      std::min<std::size_t>(row.natural / all, thin.layout().components());
  const std::size_t point = row.natural - component * all;
  const std::size_t first = component * fine.mesh().points();
  if (component == thin.layout().components()) return first + point;
  const int m = thin.mesh().degree;
  const int j = static_cast<int>(point / m);
  const std::vector<double>& x =
      row.is_slope ? nodes<double>(thin.groups()[0].nodes, m) : representation_points<double>(m);
  const double time = thin.mesh().breakpoint(j) + thin.mesh().width(j) * x[point % m];
  int interval = 0;
  double local = 0;
  locate(fine.mesh(), 1, &time, &interval, &local, nullptr);
  return first + static_cast<std::size_t>(interval) * m + point % m;
}

}  // namespace

double stability_constant(UnscaledJacobian& jacobian, std::vector<double> weakest) {
  return largest_inverse_row(jacobian, std::move(weakest)).size;
}

std::optional<double> stability_constant_guided(UnscaledJacobian& jacobian,
                                                UnscaledJacobian& thin) {
  // Well within the 10% to which the constant is known.
  constexpr double agreement = 0.02;
  InverseRow row = largest_inverse_row(thin, condition_number(thin).weakest);
  if (std::isinf(row.size)) return std::nullopt;
  row.natural = corresponding_entry(thin.scaled(), jacobian.scaled(), row);
  std::vector<double> entries(jacobian.layout().size());
  const double size = RowSearch(jacobian).measure(row, entries, false);
  const bool agrees = !jacobian.is_singular() && std::abs(size - row.size) < agreement * size;
  return agrees ? std::optional(size) : std::nullopt;
}

}  // namespace ddesem
