#include "passes.hpp"

#include <algorithm>
#include <new>
#include <optional>
#include <string>
#include <utility>

#include "ddesem/detail/results/family_store.hpp"
#include "ddesem/detail/run/sweep_memory.hpp"
#include "ddesem/detail/study/case_memory.hpp"
#include "ddesem/detail/study/case_solver.hpp"
#include "ddesem/detail/study/seed_cache.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// A case, and where its family is saved.
struct CaseTask {
  Case item;
  Extent family;
  double traced_length = 0;
};

CaseTask case_task(const RunState& state, std::size_t row) {
  const Case item = state.grid->at(row);
  return {item, state.families[item.family], state.traced_lengths[item.family]};
}

auto progress_watcher(const RunState& state, Progress::Stage stage, std::size_t total) {
  return [&state, stage, total](std::size_t done, double share) {
    state.observer.progress({stage, done, total, share});
  };
}

double memory_for_pending_case(const RunState& state, const Farm& farm) {
  auto cases = static_cast<double>(state.pending.size());
  mpi::share(state.comm, cases);
  return memory_for_a_case(state.comm, farm.group(), cases);
}

// Solves cases on one group. One that the machine cannot do stays pending, with the cause.
class CaseWorker {
 public:
  CaseWorker(const RunState& state, const Farm& farm, const SavedWork& saved)
      : state_(state),
        farm_(farm),
        saved_(saved),
        families_(state.study, [&saved](Extent where) { return saved.read_family(where); }),
        memory_(memory_for_pending_case(state, farm)),
        agreement_(mpi::Comm::split(farm.group(), 0)) {}

  CaseResult solve(const CaseTask& task) {
    const auto stranded = [&](const std::string& why) {
      state_.observer.stranded("case " + std::to_string(task.item.row) + " failed: " + why);
    };
    std::string cause;
    try {
      CaseResult result;
      mpi::together(
          agreement_, [&] { result = attempt(task); }, stranded);
      return result;
    } catch (const std::bad_alloc&) {
      cause = "out of memory; give each rank more, or raise --ranks-per-case";
    } catch (const std::runtime_error& error) {
      cause = error.what();
    }
    solver_.reset();
    return left_pending(task.item, cause);
  }

 private:
  CaseResult attempt(const CaseTask& task) {
    const Study& study = state_.study;
    const Case& item = task.item;
    const Mesh mesh = study.mesh.is_planned() ? saved_.read_mesh(item)
                                              : chosen_mesh(study, item.crossing, item.choice);
    const Family& family = families_.get(item.family, task.family);
    // Each rank traces a damaged family again for itself, and the crossing is on rank 0's trace.
    if (traced_length(family) != task.traced_length) {
      return left_pending(item, "its saved branch is damaged; resume on one kind of processor");
    }
    const double needed = case_memory(study, family, item.crossing, mesh, mpi::size(farm_.group()));
    if (item.crossing.met && needed > memory_) {
      return left_pending(item, case_shortage_text(needed, memory_));
    }
    if (!solver_)
      solver_ = std::make_unique<CaseSolver>(study, farm_.group(), [this] { farm_.poll(); });
    return solver_->solve(family, item.crossing, mesh);
  }

  CaseResult left_pending(const Case& item, std::string cause) const {
    CaseResult result = pending_result(state_.study, item);
    result.message = std::move(cause);
    return result;
  }

  const RunState& state_;
  const Farm& farm_;
  const SavedWork& saved_;
  FamilyStore families_;
  double memory_;
  mpi::Comm agreement_;  ///< Not the solver's own, on which other ranks may still be waiting.
  std::unique_ptr<CaseSolver> solver_;
};

// Plans meshes on one rank.
class MeshWorker {
 public:
  MeshWorker(const RunState& state, const Farm& farm, const File& journal)
      : study_(state.study),
        farm_(farm),
        families_(study_, [&journal](Extent where) { return journal.read(where); }) {}

  // The sealed mesh, and the encoded result or nothing.
  Bytes plan(const CaseTask& task, bool may_finish) {
    if (!solver_) solver_.emplace(study_, farm_.group(), [this] { farm_.poll(); });
    const Family& family = families_.get(task.item.family, task.family);
    const Mesh mesh = solver_->plan(family, task.item.crossing);
    Bytes result;
    const bool is_small = mesh.points() * study_.model->size() <= EarlyResults::most_unknowns ||
                          (mesh.points() <= EarlyResults::most_points && study_.multipliers == 0);
    if (may_finish && is_small) {
      result = finish(family, task.item.crossing, mesh);
    }
    return ByteWriter()(seal(encode(mesh)), result).take();
  }

 private:
  // A failure of the machine is left for the solving pass to meet and report.
  Bytes finish(const Family& family, const Crossing& crossing, const Mesh& mesh) {
    try {
      return encode_result(solver_->solve(family, crossing, mesh));
    } catch (const std::bad_alloc&) {
      solver_.reset();
    } catch (const std::runtime_error&) {
      solver_.reset();
    }
    return {};
  }

  const Study& study_;
  const Farm& farm_;
  FamilyStore families_;
  std::optional<CaseSolver> solver_;
};

// Where each stretch of rows that is checked in one piece starts, and where the last one ends.
std::vector<std::size_t> stretches_to_check(const Grid& grid) {
  constexpr std::size_t most_rows = 1024;
  constexpr std::int64_t most_points = 100'000;
  std::vector<std::size_t> starts;
  for (std::size_t row = 0; row < grid.size(); ++row) {
    if (starts.empty() || row - starts.back() == most_rows ||
        grid.at(row).first_point - grid.at(starts.back()).first_point > most_points) {
      starts.push_back(row);
    }
  }
  starts.push_back(grid.size());
  return starts;
}

}  // namespace

double traced_length(const Family& family) {
  double length = 0;
  for (const Branch& branch : family.branches) {
    if (branch.points.empty()) continue;
    length += branch.points.back().arclength - branch.points.front().arclength;
  }
  return length;
}

bool plan_meshes(RunState& state, Farm& farm, int ranks_per_case) {
  Job job;
  std::vector<std::size_t> missing;
  std::string journal_path;
  mpi::on_root(state.comm, [&] {
    missing.reserve(state.grid->size());
    job.costs.reserve(state.grid->size());
    for (std::size_t row = 0; row < state.grid->size(); ++row) {
      const Case item = state.grid->at(row);
      if (state.journal->has(Journal::Kind::mesh, item.number)) continue;
      missing.push_back(row);
      job.costs.push_back(case_cost(item));
    }
    state.summary.reused_meshes = state.grid->size() - missing.size();
    state.journal->sync();
    journal_path = state.journal->file().path();
  });
  mpi::share(state.comm, journal_path);
  std::unique_ptr<File> journal;
  mpi::together(state.comm,
                [&] { journal = std::make_unique<File>(journal_path, File::Mode::read); });

  MeshWorker worker(state, farm, *journal);
  job.describe = [&](std::size_t task) {
    const bool may_finish = ranks_per_case == 1 && state.early.has_room();
    return ByteWriter()(case_task(state, missing[task]), may_finish).take();
  };
  job.work = [&](std::string_view description) {
    ByteReader reader(description);
    const auto task = reader.next<CaseTask>();
    return worker.plan(task, reader.next<bool>());
  };
  job.collect = [&](std::size_t task, std::string_view outcome) {
    ByteReader reader(outcome);
    const std::int64_t number = state.grid->at(missing[task]).number;
    state.journal->add(Journal::Kind::mesh, number, reader.next<Bytes>());
    state.early.add(static_cast<std::int64_t>(missing[task]), reader.next<Bytes>());
  };
  job.watch = progress_watcher(state, Progress::Stage::planning, missing.size());
  if (!farm.run(std::move(job))) return false;

  mpi::on_root(state.comm, [&] {
    for (std::size_t row = 0; row < state.grid->size(); ++row) {
      const std::int64_t number = state.grid->at(row).number;
      const Mesh mesh = decode_mesh(state.journal->read(Journal::Kind::mesh, number));
      state.grid->resize(row, mesh.intervals, mesh.degree);
    }
  });
  return true;
}

bool check_cases(RunState& state, Farm& farm, ResultsFile& file) {
  std::vector<std::size_t> starts{0};
  mpi::on_root(state.comm, [&] {
    starts = stretches_to_check(*state.grid);
    state.pending.reserve(state.grid->size());
  });
  std::size_t checked = 0;
  Job job;
  job.costs.assign(starts.size() - 1, 1);
  job.describe = [&](std::size_t task) {
    std::vector<Case> items;
    for (std::size_t row = starts[task]; row < starts[task + 1]; ++row) {
      items.push_back(state.grid->at(row));
    }
    return ByteWriter()(items).take();
  };
  job.work = [&](std::string_view description) {
    ByteWriter outcome;
    for (const Verdict& verdict : file.inspect(ByteReader(description).next<std::vector<Case>>())) {
      outcome(verdict.status, verdict.damaged, verdict.message);
    }
    return outcome.take();
  };
  job.collect = [&](std::size_t task, std::string_view outcome) {
    ByteReader reader(outcome);
    for (std::size_t row = starts[task]; row < starts[task + 1]; ++row, ++checked) {
      Verdict verdict;
      reader(verdict.status, verdict.damaged, verdict.message);
      state.summary.cases.add(
          row, verdict.status,
          file.messages().completed(state.grid->at(row).number, verdict.message));
      state.summary.cases.damaged += verdict.damaged ? 1 : 0;
      if (verdict.status == Status::pending) state.pending.push_back(row);
    }
  };
  job.watch = [&](std::size_t /*tasks*/, double share) {
    state.observer.progress({Progress::Stage::checking, checked, starts.back(), share});
  };
  // A repair must be on the disk before another node writes that row anew.
  job.save = [&] { file.sync(); };
  const bool complete = farm.run(std::move(job));
  std::ranges::sort(state.pending);
  return complete;
}

bool solve_cases(RunState& state, Farm& farm, ResultsFile& file) {
  Job job;
  mpi::on_root(state.comm, [&] {
    order_by_seed(state.study, *state.grid, state.pending);
    job.costs.reserve(state.pending.size());
    for (const std::int64_t row : state.pending) {
      const double share = state.early.has(row) ? EarlyResults::writing_share : 1;
      job.costs.push_back(share * case_cost(state.grid->at(row)));
    }
  });
  CaseWorker worker(state, farm, file.saved_work());
  const bool writes = mpi::rank(farm.group()) == 0;
  job.describe = [&](std::size_t task) {
    const std::int64_t row = state.pending[task];
    return ByteWriter()(case_task(state, row), state.early.take(row)).take();
  };
  job.work = [&](std::string_view description) {
    ByteReader reader(description);
    const auto task = reader.next<CaseTask>();
    const auto early = reader.next<Bytes>();
    const CaseResult result = early.empty() ? worker.solve(task) : decode_result(early);
    if (writes) file.add(task.item, result);
    return ByteWriter()(result.status, result.message).take();
  };
  job.save = [&] { file.save(); };
  job.collect = [&](std::size_t task, std::string_view outcome) {
    ByteReader reader(outcome);
    const auto status = reader.next<Status>();
    const auto message = reader.next<std::string>();
    state.summary.cases.add(state.pending[task], status, message);
    if (status == Status::pending) return;
    file.messages().add(state.grid->at(state.pending[task]).number, message);
    ++state.summary.cases.tried;
  };
  job.watch = progress_watcher(state, Progress::Stage::solving, state.pending.size());
  return farm.run(std::move(job));
}

}  // namespace ddesem
