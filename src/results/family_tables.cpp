#include "family_tables.hpp"

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "column_list.hpp"
#include "column_writer.hpp"
#include "ddesem/detail/results/summary.hpp"
#include "ddesem/detail/support/text.hpp"
#include "equilibrium_tables.hpp"

namespace ddesem {
namespace {

// A branch, and where it stands in the tables.
struct BranchRow {
  const Branch& branch;
  std::int64_t family = 0;
  std::int64_t id = 0;
  std::int64_t parent_id = -1;
};

// A family, with the values that its branches have in common and NaN for the other parameters.
struct FamilyRow {
  const Family& family;
  std::vector<double> parameters;
};

std::vector<double> family_parameters(const Study& study, std::size_t index) {
  std::vector<double> values;
  for (const Quad value : parameters_at(study, index, 0))
    values.push_back(static_cast<double>(value));
  for (const int free : study.solver.free) values[free] = CaseResult::unknown;
  if (study.start.parameter) values[*study.start.parameter] = CaseResult::unknown;
  return values;
}

std::string family_endings(const FamilyRow& row) {
  std::vector<std::string> endings(row.family.branches.size());
  std::ranges::transform(row.family.branches, endings.begin(), &Branch::ending);
  return one_on_each_line(std::move(endings));
}

std::string family_notes(const FamilyRow& row) {
  std::vector<std::string> notes = row.family.notes;
  for (std::string& doubt : branch_doubts(row.family)) notes.push_back(std::move(doubt));
  return one_on_each_line(std::move(notes));
}

auto family_columns(const Study& study) {
  ColumnList<FamilyRow> list("families");
  list.named_reals("parameters", "parameter", study.model->signature().parameters,
                   &FamilyRow::parameters);
  list.number<std::int32_t>("branches", "branches that were traced",
                            [](const FamilyRow& row) { return row.family.branches.size(); });
  list.text("failure", "why no starting orbit was found",
            [](const FamilyRow& row) { return row.family.failure; });
  list.text("endings", "why each branch ends, one on each line", family_endings);
  list.text("notes", "remarks, one on each line", family_notes);
  if (study.stores_equilibria()) {
    list.text("equilibrium_failure", "why no equilibrium was found",
              [](const FamilyRow& row) { return row.family.equilibria.failure; });
  }
  return list.take();
}

template <class List>
void add_family_and_doublings(List& list) {
  list.template number<std::int64_t>("family", "row in /families", &BranchRow::family);
  list.template number<std::int32_t>("branch", "period doublings before this branch",
                                     [](const BranchRow& row) { return row.branch.doublings; });
}

auto branch_columns() {
  ColumnList<BranchRow> list("branches");
  add_family_and_doublings(list);
  list.number<std::int64_t>("parent", "row of the branch that it leaves", &BranchRow::parent_id);
  list.text("origin", "what the branch starts from",
            [](const BranchRow& row) { return origin_words(row.branch.origin).name; });
  list.text("ending", "why the branch ends",
            [](const BranchRow& row) { return row.branch.ending; });
  list.text("doubts", "what could not be decided or located, one on each line",
            [](const BranchRow& row) { return one_on_each_line(row.branch.doubts); });
  return list.take();
}

// What /branch and /bifurcations have in common. `place` leads to the period and the parameters.
template <class Point, class Place>
ColumnList<BranchRow, Point> orbit_columns(const std::string& group, const Study& study,
                                           Place place) {
  ColumnList<BranchRow, Point> list(group);
  add_family_and_doublings(list);
  list.template number<std::int64_t>("branch_id", "row in /branches", &BranchRow::id);
  list.template number<double>("arclength", "position along the branch", &Point::arclength);
  list.template number<double>("period", "period T", [place](const Point& point) {
    return std::invoke(place, point).period;
  });
  list.named_reals("parameters", "parameter", study.model->signature().parameters,
                   [place](const Point& point) -> const std::vector<double>& {
                     return std::invoke(place, point).parameters;
                   });
  list.reals("min", "minimum of each component", study.model->size(), &Point::min);
  list.reals("max", "maximum of each component", study.model->size(), &Point::max);
  return list;
}

auto point_columns(const Study& study) {
  auto list = orbit_columns<BranchPoint>("branch", study, &BranchPoint::orbit);
  list.number<std::int32_t>("unstable", "nontrivial multipliers outside the unit circle",
                            &BranchPoint::unstable);
  return list.take();
}

auto bifurcation_columns(const Study& study) {
  constexpr std::size_t released_type_bytes = 16;
  auto list = orbit_columns<Bifurcation>("bifurcations", study, std::identity());
  list.text(
      "type", "kind of bifurcation",
      [](const Bifurcation& found) { return bifurcation_name(found.type); }, released_type_bytes);
  list.text("doubt", "why its type or place is not certain", &Bifurcation::doubt);
  if (study.stores_equilibria()) {
    list.reals("saddle", "the equilibrium of a homoclinic orbit", study.model->size(),
               &Bifurcation::saddle);
  }
  return list.take();
}

}  // namespace

bool write_family_tables(hid_t file, const Study& study,
                         const std::function<Family(std::size_t)>& load,
                         const std::function<bool()>& wants_stop) {
  TableWriter families(family_columns(study));
  TableWriter branches(branch_columns());
  TableWriter points(point_columns(study));
  TableWriter bifurcations(bifurcation_columns(study));
  EquilibriumTables equilibria(study);
  const auto add_all_rows = [&] {
    std::int64_t id = 0;
    for (std::size_t index = 0; index < count_families(study); ++index) {
      if (wants_stop()) return false;
      const Family family = load(index);
      families.add({family, family_parameters(study, index)});
      if (study.stores_equilibria()) equilibria.add(family);
      const std::int64_t first_id = id;
      for (const Branch& branch : family.branches) {
        const BranchRow row{branch, static_cast<std::int64_t>(index), id++,
                            branch.parent < 0 ? -1 : first_id + branch.parent};
        branches.add(row);
        for (const BranchPoint& point : branch.points) points.add(row, point);
        for (const Bifurcation& found : branch.bifurcations) bifurcations.add(row, found);
      }
    }
    return true;
  };
  if (!add_all_rows()) return false;
  families.create(file, study.stores_equilibria() ? LongText::compressed : LongText::plain);
  branches.create(file);
  points.create(file);
  if (study.multipliers > 0 || bifurcations.rows() > 0) bifurcations.create(file);
  if (study.stores_equilibria()) equilibria.create(file);
  if (!add_all_rows()) return false;
  families.finish();
  branches.finish();
  points.finish();
  bifurcations.finish();
  equilibria.finish();
  return true;
}

}  // namespace ddesem
