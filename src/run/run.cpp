#include "ddesem/detail/run/run.hpp"

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <optional>
#include <utility>

#include "ddesem/detail/input/text_file.hpp"
#include "ddesem/detail/results/family_store.hpp"
#include "ddesem/detail/results/logbook_file.hpp"
#include "ddesem/detail/results/options_record.hpp"
#include "ddesem/detail/results/results_layout.hpp"
#include "ddesem/detail/run/sweep_memory.hpp"
#include "ddesem/detail/study/case_memory.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/machine.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "held_output.hpp"
#include "passes.hpp"
#include "processors.hpp"

namespace ddesem {
namespace {

bool holds_work(const Journal& journal) {
  return journal.records() > 1 || !LogbookFolder(journal.file().path()).families().empty();
}

// Empty if the run has found something of what it is to store.
std::string lack_of_results(const Study& study, const FamilySummary& summary) {
  const EquilibriumSummary& equilibria = summary.equilibria;
  if (summary.failed < summary.count || equilibria.has_any()) return "";
  const auto in_all = [&](const std::string& cause) {
    if (summary.count == 1) return ": " + cause;
    return " in any of the " + std::to_string(summary.count) + " families; in the first: " + cause;
  };
  std::vector<std::string> lines;
  if (study.stores_equilibria()) {
    lines.push_back("there is no equilibrium to store" + in_all(equilibria.failures.first));
  }
  const Family& first = summary.failures.front();
  if (study.branch.orbits) lines.push_back("no starting orbit was found" + in_all(first.failure));
  lines.insert(lines.end(), first.notes.begin(), first.notes.end());
  return join(lines, "\n  ");
}

// Covers all that gives a case its number and its shard, and nothing that is rounded.
std::uint32_t checksum_of_crossings(const std::vector<Grid::Target>& targets) {
  std::uint32_t sum = 0;
  for (const auto& [family, at, branch_id] : targets) {
    sum = crc32(ByteWriter()(family, branch_id, at.value, at.branch, at.number).take(), sum);
  }
  return sum;
}

class SweepRun {
 public:
  SweepRun(MPI_Comm comm, const RunFile& run, const RunOptions& options,
           const RunObserver& observer)
      : run_(run),
        options_(options),
        state_{comm, run.study, observer},
        output_(comm, options, observer),
        singles_(comm, 1, [this] { return output_.wants_stop(); }) {}

  RunSummary execute() {
    survey_ranks();
    bool laid_out = false;
    on_root([&] { laid_out = claim_output(); });
    mpi::share(state_.comm, laid_out);
    const bool complete = output_.keep_in_place(
        [&] { return (laid_out || prepare()) && (!run_.study.branch.orbits || work(laid_out)); });
    state_.summary.stopped = !complete;
    state_.summary.was_complete = laid_out && !run_.study.branch.orbits;
    return std::move(state_.summary);
  }

 private:
  void on_root(const std::function<void()>& step) const { mpi::on_root(state_.comm, step); }

  std::optional<std::string> lack_of_space(double bytes) const {
    return output_.lack_of_space(
        bytes, run_.study.branch.orbits ? "set [output] profiles = no" : "store fewer roots");
  }

  void survey_ranks() {
    const mpi::Comm group =
        mpi::Comm::split(state_.comm, mpi::rank(state_.comm) / options_.ranks_per_case);
    agree_on_kernels(state_.comm, group);
    const double cases = estimate_sweep(run_.study).cases / options_.shard.count;
    most_memory_ = -mpi::minimum(state_.comm, -memory_for_a_case(state_.comm, group, cases));
  }

  /// True if the file is laid out already.
  bool claim_output() {
    output_.claim(run_);
    if (!output_->is_laid_out()) state_.journal = &output_->journal();
    if (const std::vector<std::string> causes = foreseen_shortages(); !causes.empty()) {
      if (state_.journal != nullptr && !holds_work(*state_.journal)) output_->remove_journal();
      throw InputError(Location{options_.output.string()}, join(causes, "\n  and "));
    }
    return output_->is_laid_out();
  }

  std::vector<std::string> foreseen_shortages() const {
    const Study& study = run_.study;
    std::vector<std::string> causes;
    const auto add = [&](const std::optional<std::string>& cause) {
      if (cause) causes.push_back(*cause);
    };
    add(lack_of_list_memory(study, count_swept_points(study), options_.shard));
    if (output_->is_laid_out()) return causes;
    add(lack_of_case_memory(smallest_case_memory(study, options_.ranks_per_case)));
    const SweepEstimate estimate = estimate_sweep(study);
    const int shares = family_shares(study, options_.shard);
    const double still_to_save = std::max(
        0.0, estimate.journal_bytes / shares - static_cast<double>(state_.journal->file().size()));
    add(lack_of_space(estimate.file_bytes / options_.shard.count +
                      estimate.equilibrium_bytes / shares + still_to_save));
    return causes;
  }

  std::optional<std::string> lack_of_case_memory(double smallest) const {
    if (smallest <= most_memory_) return std::nullopt;
    return "no case fits: the smallest " + case_shortage_text(smallest, most_memory_);
  }

  // With the orbits known, a case may need more than was foreseen. Planned meshes have been solved
  // on already.
  void require_a_case_that_fits() const {
    const Study& study = run_.study;
    if (study.mesh.is_planned()) return;
    FamilyStore store(study, [&](Extent where) { return state_.journal->file().read(where); });
    std::optional<double> smallest;
    for (std::size_t row = 0; row < state_.grid->size(); ++row) {
      const Case item = state_.grid->at(row);
      if (!item.crossing.met) continue;
      const double needed =
          case_memory(study, store.get(item.family, state_.families[item.family]), item.crossing,
                      chosen_mesh(study, item.crossing, item.choice), options_.ranks_per_case);
      smallest = std::min(needed, smallest.value_or(needed));
      if (needed <= most_memory_) break;
    }
    if (const auto cause = lack_of_case_memory(smallest.value_or(0))) throw RunError(*cause);
  }

  bool prepare() {
    on_root([&] { note_petsc_options(*state_.journal); });
    if (!trace_families(state_, singles_, options_.shard)) return false;
    const bool has_cases = run_.study.branch.orbits;
    on_root([&] {
      if (!has_cases) return summarise_equilibria();
      for (std::size_t index = 0; index < count_families(run_.study); ++index) {
        state_.families.push_back(state_.journal->extent(Journal::Kind::family, index));
      }
      build_grid([&](Extent where) { return state_.journal->file().read(where); });
      require_a_case_that_fits();
    });
    if (has_cases && run_.study.mesh.is_planned() &&
        !plan_meshes(state_, singles_, options_.ranks_per_case))
      return false;
    bool published = false;
    on_root([&] { published = publish(); });
    mpi::share(state_.comm, published);
    return published;
  }

  // In place of `build_grid`, for a run without orbits.
  void summarise_equilibria() {
    const Study& study = run_.study;
    for (std::size_t index = 0; index < count_families(study); ++index) {
      if (!traces_family(study, options_.shard, index)) continue;
      state_.summary.families.add(
          decode_family(study, state_.journal->read(Journal::Kind::family, index)));
    }
    // The other shards may have found some, and a merge needs this one too.
    if (options_.shard.count == 1) require_results();
    state_.grid = std::make_unique<Grid>(study, std::vector<Grid::Target>(), options_.shard);
    state_.observer.traced(state_.summary.families);
  }

  void build_grid(std::function<Bytes(Extent)> read) {
    FamilyStore store(run_.study, std::move(read));
    FamilySummary& summary = state_.summary.families;
    std::vector<Grid::Target> targets;
    targets.reserve(static_cast<std::size_t>(count_swept_points(run_.study)));
    std::int64_t branches = 0;
    for (std::size_t index = 0; index < state_.families.size(); ++index) {
      const Family& family = store.get(index, state_.families[index]);
      summary.add(family);
      state_.traced_lengths.push_back(traced_length(family));
      for (const Crossing& crossing : crossings_to_solve(run_.study, family)) {
        targets.push_back({static_cast<std::int64_t>(index), crossing,
                           crossing.met ? branches + crossing.branch_index : -1});
      }
      branches += std::ssize(family.branches);
    }
    require_results();
    if (const auto crossings = static_cast<double>(targets.size());
        state_.journal != nullptr && crossings > count_swept_points(run_.study)) {
      const auto cause = lack_of_list_memory(run_.study, crossings, options_.shard);
      if (cause) throw RunError(*cause);
    }
    crossings_checksum_ = checksum_of_crossings(targets);
    state_.grid = std::make_unique<Grid>(run_.study, std::move(targets), options_.shard);
    state_.observer.traced(summary);
  }

  void require_results() {
    const std::string lack = lack_of_results(run_.study, state_.summary.families);
    if (lack.empty()) return;
    output_->remove_journal();
    throw RunError(lack);
  }

  bool publish() {
    const Study& study = run_.study;
    const Grid& grid = *state_.grid;
    const EquilibriumSummary& equilibria = state_.summary.families.equilibria;
    double bytes = table_bytes(study, grid.size(), grid.points()) +
                   equilibrium_table_bytes(study, equilibria.count, equilibria.points);
    if (study.branch.orbits) bytes += static_cast<double>(state_.journal->file().size());
    if (const std::optional<std::string> cause = lack_of_space(bytes)) {
      throw RunError(*cause);
    }
    const LayoutRequest request{run_,
                                options_.shard,
                                options_.command_line,
                                grid,
                                *state_.journal,
                                [this] { return output_.wants_stop(); },
                                crossings_checksum_};
    if (!output_->publish([&](const auto& path) { return lay_out(path, request); })) return false;
    state_.journal = nullptr;
    state_.pending.resize(grid.size());
    std::iota(state_.pending.begin(), state_.pending.end(), 0);
    return true;
  }

  // On rank 0 and read-only, so that a file which does not fit is left untouched.
  void load_saved_work(bool resumed) {
    const hdf5::Handle file = hdf5::open_file(output_->path());
    const SavedWork saved(file, run_.study);
    state_.families = saved.family_extents();
    if (!resumed) return;
    build_grid([&](Extent where) { return saved.read_family(where); });
    if (hdf5::has_attribute(file, crossings_attribute) &&
        hdf5::read_integer(file, crossings_attribute) != crossings_checksum_) {
      throw RunError("its saved branches are damaged, and tracing them again gives other cases");
    }
    if (run_.study.mesh.is_planned()) saved.resize(*state_.grid);
    const CaseTable table(file, run_.study, std::ssize(*state_.grid), state_.grid->points());
  }

  bool work(bool resumed) {
    std::string path;
    std::int64_t cases = 0;
    std::int64_t points = 0;
    on_root([&] {
      try {
        load_saved_work(resumed);
      } catch (const RunError& error) {
        throw output_.cannot_go_on(error);
      }
      path = output_->path();
      cases = std::ssize(*state_.grid);
      points = state_.grid->points();
    });
    mpi::share(state_.comm, path, cases, points);
    ResultsFile file(state_.comm, path, run_.study, cases, points);
    Farm groups(state_.comm, options_.ranks_per_case, [this] { return output_.wants_stop(); });
    const bool checked = !resumed || check_cases(state_, singles_, file);
    if (checked) state_.summary.cases.rows = cases;
    if (resumed && mpi::any(state_.comm, !state_.pending.empty())) file.note_petsc_options();
    const bool complete = checked && solve_cases(state_, groups, file);
    file.close();
    return complete;
  }

  const RunFile& run_;
  const RunOptions& options_;
  RunState state_;
  HeldOutput output_;
  Farm singles_;
  double most_memory_ = 0;  ///< For each rank of the group that has the most.
  std::uint32_t crossings_checksum_ = 0;
};

}  // namespace

std::string share_run_file_bytes(MPI_Comm comm, const std::filesystem::path& path) {
  std::string bytes;
  mpi::on_root(comm, [&] { bytes = read_bytes(path, limits::run_file_bytes); });
  mpi::share(comm, bytes);
  return bytes;
}

RunFile share_run_file(MPI_Comm comm, const std::filesystem::path& path,
                       const std::vector<std::string>& overrides,
                       const std::shared_ptr<const Model>& model) {
  const std::string bytes = share_run_file_bytes(comm, path);
  RunFile run;
  mpi::together(comm, [&] { run = parse_run_file(bytes, path, overrides, model); });
  return run;
}

RunSummary run_sweep(MPI_Comm comm, const RunFile& run, const RunOptions& options,
                     const RunObserver& observer) {
  const int ranks = mpi::size(comm);
  if (options.ranks_per_case < 1 || ranks % options.ranks_per_case != 0) {
    throw InputError("--ranks-per-case is " + std::to_string(options.ranks_per_case) +
                     ", which does not divide the number of ranks, " + std::to_string(ranks) +
                     "; start a multiple of it with mpirun -n");
  }
  return SweepRun(comm, run, options, observer).execute();
}

}  // namespace ddesem
