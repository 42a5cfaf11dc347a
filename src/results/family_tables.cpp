#include "family_tables.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "column_writer.hpp"
#include "ddesem/detail/results/summary.hpp"

namespace ddesem {
namespace {

// A group of columns with the same number of rows, among them one for each parameter.
class SmallTable {
 public:
  SmallTable(hid_t file, const std::string& group, std::size_t rows, const Signature& names)
      : file_(file), group_(group + "/"), rows_(rows) {
    for (const std::string& name : names.parameters) {
      parameters_.push_back(&declare("parameters/" + name, "parameter " + name));
    }
  }

  ColumnWriter& declare(const std::string& name, const std::string& long_name, EntryType type = {},
                        std::size_t width = 0) {
    const ColumnShape shape{group_ + name, long_name, type, width};
    return columns_.try_emplace(name, file_, shape, rows_).first->second;
  }

  template <class Number>
  void put(const std::string& name, Number value) {
    columns_.at(name).append(&value);
  }

  void put_text(const std::string& name, const std::string& text) {
    ColumnWriter& column = columns_.at(name);
    Bytes padded;
    append_text(padded, text, column.row_bytes());
    column.append(padded.data());
  }

  void put_row(const std::string& name, std::vector<double> values) {
    ColumnWriter& column = columns_.at(name);
    values.resize(column.row_bytes() / sizeof(double), CaseResult::unknown);
    column.append(values.data());
  }

  void put_parameters(std::vector<double> values) {
    values.resize(parameters_.size(), CaseResult::unknown);
    for (std::size_t i = 0; i < values.size(); ++i) parameters_[i]->append(&values[i]);
  }

  void finish() {
    for (auto& [name, column] : columns_) column.finish();
  }

 private:
  hid_t file_;
  std::string group_;
  std::size_t rows_;
  std::map<std::string, ColumnWriter> columns_;
  std::vector<ColumnWriter*> parameters_;
};

constexpr EntryType int32_entry{EntryType::Kind::integer, 4};

// What /branch and /bifurcations have in common.
void declare_orbit_columns(SmallTable& table, std::size_t variables) {
  table.declare("family", "row in /families", {EntryType::Kind::integer, 8});
  table.declare("branch", "period doublings before this branch", int32_entry);
  table.declare("period", "period T");
  table.declare("min", "minimum of each component", {}, variables);
  table.declare("max", "maximum of each component", {}, variables);
}

template <class Extrema, class Place>
void put_orbit(SmallTable& table, const Family& family, const Branch& branch, const Place& place,
               const Extrema& extrema) {
  table.put<std::int64_t>("family", family.index);
  table.put<std::int32_t>("branch", branch.doublings);
  table.put("period", place.period);
  table.put_parameters(place.parameters);
  table.put_row("min", extrema.min);
  table.put_row("max", extrema.max);
}

std::map<std::string, std::string> family_texts(const Family& family) {
  std::map<std::string, std::string> texts{
      {"failure", family.failure}, {"notes", ""}, {"endings", ""}};
  const auto add_line = [](std::string& text, std::string line, bool is_first) {
    std::ranges::replace(line, '\n', ' ');
    text.append(is_first ? "" : "\n").append(line);
  };
  for (const std::string& note : family.notes) {
    add_line(texts["notes"], note, &note == family.notes.data());
  }
  for (const Branch& branch : family.branches) {
    add_line(texts["endings"], branch.ending, &branch == family.branches.data());
  }
  return texts;
}

std::vector<double> family_parameters(const Study& study, std::size_t index) {
  std::vector<double> values;
  for (const Quad value : parameters_at(study, index, 0))
    values.push_back(static_cast<double>(value));
  for (const int free : study.solver.free) values[free] = CaseResult::unknown;
  if (study.start.parameter) values[*study.start.parameter] = CaseResult::unknown;
  return values;
}

struct FamilyTableSizes {
  std::size_t points = 0;
  std::size_t bifurcations = 0;
  std::map<std::string, std::size_t> longest;  ///< Of each text.

  void add(const Family& family) {
    for (const auto& [name, text] : family_texts(family)) {
      longest[name] = std::max({longest[name], text.size(), std::size_t{1}});
    }
    for (const Branch& branch : family.branches) {
      points += branch.points.size();
      bifurcations += branch.bifurcations.size();
    }
  }
};

class FamilyTables {
 public:
  FamilyTables(hid_t file, const Study& study, const FamilyTableSizes& sizes)
      : study_(study),
        families_(file, "families", count_families(study), study.model->signature()),
        points_(file, "branch", sizes.points, study.model->signature()) {
    const auto text = [&](const char* name) {
      return EntryType{EntryType::Kind::text, sizes.longest.at(name)};
    };
    families_.declare("branches", "branches that were traced", int32_entry);
    families_.declare("failure", "why no starting orbit was found", text("failure"));
    families_.declare("endings", "why each branch ends, one on each line", text("endings"));
    families_.declare("notes", "remarks, one on each line", text("notes"));
    declare_orbit_columns(points_, study.model->size());
    points_.declare("unstable", "nontrivial multipliers outside the unit circle", int32_entry);
    if (study.multipliers == 0 && sizes.bifurcations == 0) return;
    bifurcations_ = std::make_unique<SmallTable>(file, "bifurcations", sizes.bifurcations,
                                                 study.model->signature());
    declare_orbit_columns(*bifurcations_, study.model->size());
    bifurcations_->declare("type", "kind of bifurcation", {EntryType::Kind::text, 16});
  }

  void add(const Family& family) {
    families_.put_parameters(family_parameters(study_, family.index));
    families_.put<std::int32_t>("branches", family.branches.size());
    for (const auto& [name, text] : family_texts(family)) families_.put_text(name, text);
    for (const Branch& branch : family.branches) {
      for (const BranchPoint& point : branch.points) {
        put_orbit(points_, family, branch, point.orbit, point);
        points_.put<std::int32_t>("unstable", point.unstable);
      }
      for (const Bifurcation& bifurcation : branch.bifurcations) {
        put_orbit(*bifurcations_, family, branch, bifurcation, bifurcation);
        bifurcations_->put_text("type", bifurcation_name(bifurcation.type));
      }
    }
  }

  void finish() {
    families_.finish();
    points_.finish();
    if (bifurcations_) bifurcations_->finish();
  }

 private:
  const Study& study_;
  SmallTable families_;
  SmallTable points_;
  std::unique_ptr<SmallTable> bifurcations_;
};

}  // namespace

void write_family_tables(hid_t file, const Study& study,
                         const std::function<Family(std::size_t)>& load) {
  FamilyTableSizes sizes;
  for (std::size_t index = 0; index < count_families(study); ++index) sizes.add(load(index));
  FamilyTables tables(file, study, sizes);
  for (std::size_t index = 0; index < count_families(study); ++index) tables.add(load(index));
  tables.finish();
}

}  // namespace ddesem
