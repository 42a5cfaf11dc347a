#include "equilibrium_tables.hpp"

#include <string>
#include <utility>

#include "column_list.hpp"
#include "ddesem/detail/results/results_layout.hpp"
#include "ddesem/detail/results/summary.hpp"

namespace ddesem {
namespace {

auto equilibrium_curve_columns() {
  ColumnList<EquilibriumCurveRow> list("equilibrium_curves");
  list.number<std::int64_t>("family", "row in /families", &EquilibriumCurveRow::family);
  list.number<std::int64_t>("parent", "row of the curve that it leaves",
                            &EquilibriumCurveRow::parent_id);
  list.text("ending", "why the curve stops short of the range",
            [](const EquilibriumCurveRow& row) { return row.curve.ending; });
  list.text("doubts", "what could not be decided or located, one on each line",
            [](const EquilibriumCurveRow& row) { return one_on_each_line(row.curve.doubts); });
  return list.take();
}

// What the three tables of points have in common.
template <class Point>
ColumnList<EquilibriumCurveRow, Point> state_columns(const std::string& group, const Study& study) {
  ColumnList<EquilibriumCurveRow, Point> list(group);
  list.template number<std::int64_t>("family", "row in /families", &EquilibriumCurveRow::family);
  list.template number<std::int64_t>("curve", "row in /equilibrium_curves",
                                     &EquilibriumCurveRow::id);
  list.named_reals("parameters", "parameter", study.model->signature().parameters,
                   &EquilibriumCurveRow::parameters);
  list.reals("state", "the equilibrium", study.model->size(), &Point::state);
  if constexpr (requires { &Point::unstable; }) {
    list.template number<std::int32_t>("unstable", "characteristic roots with a positive real part",
                                       &Point::unstable);
  }
  return list;
}

// Appends the real or the imaginary parts of the roots, filled up with NaN to `count`.
auto root_parts(std::size_t count, bool imaginary) {
  return [=](Bytes& out, const EquilibriumCurveRow& /*row*/, const EquilibriumCrossing& at) {
    for (std::size_t k = 0; k < count; ++k) {
      double part = CaseResult::unknown;
      if (k < at.roots.size()) part = imaginary ? at.roots[k].imag() : at.roots[k].real();
      append_raw(out, &part);
    }
  };
}

auto equilibrium_crossing_columns(const Study& study) {
  auto list = state_columns<EquilibriumCrossing>("equilibria", study);
  if (const std::size_t count = study.roots; count > 0) {
    list.add("roots_re", "rightmost characteristic roots, real part", {}, count,
             root_parts(count, false));
    list.add("roots_im", "rightmost characteristic roots, imaginary part", {}, count,
             root_parts(count, true));
  }
  list.text("doubt", "why its roots or their count are not certain", &EquilibriumCrossing::doubt);
  return list.take();
}

auto equilibrium_bifurcation_columns(const Study& study) {
  using Found = EquilibriumBifurcation;
  auto list = state_columns<Found>("equilibrium_bifurcations", study);
  list.text("type", "kind of bifurcation",
            [](const Found& found) { return bifurcation_name(found.type); });
  list.number<double>("frequency", "angular frequency of the root on the axis", &Found::frequency);
  list.text("criticality", "direction of a Hopf point", [](const Found& found) {
    return found.type == Found::Type::hopf ? criticality_name(found.direction.kind) : "";
  });
  list.number<double>("lyapunov", "first Lyapunov coefficient",
                      [](const Found& found) { return found.direction.lyapunov; });
  list.number<double>("parameter_curvature", "dp/d(A^2) of the orbits that are born",
                      [](const Found& found) { return found.direction.parameter_curvature; });
  list.number<double>("period_curvature", "dT/d(A^2) of the orbits that are born",
                      [](const Found& found) { return found.direction.period_curvature; });
  list.text("doubt", "why its type or place is not certain", &Found::doubt);
  return list.take();
}

auto equilibrium_point_columns(const Study& study) {
  return state_columns<EquilibriumPoint>("equilibrium_branch", study).take();
}

}  // namespace

EquilibriumTables::EquilibriumTables(const Study& study)
    : study_(study),
      curves_(equilibrium_curve_columns()),
      crossings_(equilibrium_crossing_columns(study)),
      points_(equilibrium_point_columns(study)),
      bifurcations_(equilibrium_bifurcation_columns(study)) {}

void EquilibriumTables::add(const Family& family) {
  std::vector<double> parameters;
  for (const Quad value : parameters_at(study_, family.index, 0)) {
    parameters.push_back(static_cast<double>(value));
  }
  std::int64_t id = first_id_;
  for (const EquilibriumBranch& curve : family.equilibria.curves) {
    add_rows({curve, static_cast<std::int64_t>(family.index), id++,
              curve.parent < 0 ? -1 : first_id_ + curve.parent, parameters});
  }
  first_id_ = id;
}

void EquilibriumTables::add_rows(EquilibriumCurveRow row) {
  const auto move_to = [&](double value) {
    if (study_.start.parameter) row.parameters[*study_.start.parameter] = value;
  };
  curves_.add(row);
  const Axis* const axis = continued_axis(study_);
  for (const EquilibriumCrossing& crossing : row.curve.crossings) {
    if (axis != nullptr) move_to(static_cast<double>(axis->values[crossing.value]));
    crossings_.add(row, crossing);
  }
  for (const EquilibriumPoint& point : row.curve.points) {
    move_to(point.parameter);
    points_.add(row, point);
  }
  for (const EquilibriumBifurcation& found : row.curve.bifurcations) {
    move_to(found.parameter);
    bifurcations_.add(row, found);
  }
}

void EquilibriumTables::create(hid_t file) {
  first_id_ = 0;
  curves_.create(file, LongText::compressed);
  crossings_.create(file, LongText::compressed);
  points_.create(file, LongText::compressed);
  bifurcations_.create(file, LongText::compressed);
}

void EquilibriumTables::finish() {
  curves_.finish();
  crossings_.finish();
  points_.finish();
  bifurcations_.finish();
}

double equilibrium_table_bytes(const Study& study, double equilibria, double points) {
  double bytes = 0;
  for (const ColumnShape& column : equilibrium_crossing_columns(study)) {
    bytes += equilibria * static_cast<double>(column.row_bytes());
  }
  for (const ColumnShape& column : equilibrium_point_columns(study)) {
    bytes += points * static_cast<double>(column.row_bytes());
  }
  return bytes;
}

}  // namespace ddesem
