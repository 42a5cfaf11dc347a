// The first pass of a run: traces the families, keeps their logbooks and tells rank 0 of them.
#include <algorithm>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "ddesem/detail/results/family_store.hpp"
#include "ddesem/detail/results/logbook_file.hpp"
#include "ddesem/detail/results/results_layout.hpp"
#include "ddesem/detail/study/family_helper.hpp"
#include "passes.hpp"

namespace ddesem {
namespace {

// What the logbooks of a sweep depend on. Their orbits have the parameters in the model's order.
Bytes logbook_subject(const Study& study, const Journal& journal) {
  Bytes subject;
  for (int version = 1; version <= saved_work_version; ++version) {
    if (!journal.has(Journal::Kind::heading, version)) continue;
    subject += journal.read(Journal::Kind::heading, version);
  }
  return subject + ByteWriter()(study.model->signature().parameters).take();
}

// Traces families on one rank.
class FamilyWorker {
 public:
  FamilyWorker(const RunState& state, const Farm& farm, const LogbookFolder& folder, Bytes subject)
      : study_(state.study),
        farm_(farm),
        folder_(folder),
        subject_(std::move(subject)),
        ranks_(mpi::size(state.comm)),
        // As often as a terminal is drawn, but at most a thousand messages a second from all ranks.
        seconds_between_news_(std::max(0.1, 1e-3 * ranks_)) {}

  /// Whether it leaves a logbook, the calls that one answered, and the sealed family.
  Bytes trace(std::size_t index, bool has_logbook) {
    LogbookFile file(folder_, index, subject_, has_logbook, ranks_);
    Logbook logbook(file);
    status_ = {.family = index, .has_orbits = study_.branch.orbits};
    has_status_ = false;
    started_ = clock_.seconds();
    const TraceObserver observer{[&] { poll(logbook); },
                                 [this](const TraceReport& report) { see(report); }, &logbook,
                                 farm_.team()};
    try {
      Bytes family = seal(encode(study_, observe_family(study_, index, observer)));
      return ByteWriter()(file.exists(), logbook.recalled(), family).take();
    } catch (...) {
      logbook.save();
      throw;
    }
  }

 private:
  void see(const TraceReport& report) {
    using enum TraceReport::Stage;
    status_.stage = report.stage;
    status_.origin = report.origin;
    status_.period = report.orbit != nullptr ? std::optional(report.orbit->period) : std::nullopt;
    status_.value.reset();
    if (study_.start.parameter && report.stage != searching_hopf) {
      status_.value = report.parameters[*study_.start.parameter];
    }
    if (report.stage != following && report.stage != finding_bifurcations) {
      status_.start = status_.value;
    }
    has_status_ = true;
  }

  void poll(Logbook& logbook) {
    logbook.poll();
    if (const double now = clock_.seconds(); has_status_ && now >= next_news_) {
      next_news_ = now + seconds_between_news_;
      status_.seconds = now - started_;
      status_.is_kept = !logbook.is_full();
      farm_.tell(ByteWriter()(status_).take());
    }
    farm_.poll_or_abandon();
  }

  const Study& study_;
  const Farm& farm_;
  const LogbookFolder& folder_;
  Bytes subject_;
  int ranks_;
  double seconds_between_news_;
  Stopwatch clock_;
  double next_news_ = 0;
  double started_ = 0;
  TraceStatus status_;
  bool has_status_ = false;
};

// On rank 0: the latest news from each rank.
class TraceBoard {
 public:
  void hear(int rank, const TraceStatus& status) { news_[rank] = status; }

  /// The family that has been under way the longest. Failing that, one that has just ended.
  std::optional<TraceStatus> shown(const Journal& journal) {
    if (!shown_ || since_choice_.seconds() >= seconds_between_choices) choose(journal);
    return shown_;
  }

 private:
  // Rank 0 asks after every message, and a choice looks at all ranks.
  static constexpr double seconds_between_choices = 0.05;

  void choose(const Journal& journal) {
    since_choice_ = Stopwatch();
    shown_.reset();
    std::tuple<bool, bool, double> best;
    for (const auto& [rank, status] : news_) {
      const bool is_under_way = !journal.has(Journal::Kind::family, status.family);
      const std::tuple claim(is_under_way, !status.is_kept, status.seconds);
      if (shown_ && claim <= best) continue;
      best = claim;
      shown_ = status;
    }
  }

  std::map<int, TraceStatus> news_;
  std::optional<TraceStatus> shown_;
  Stopwatch since_choice_;
};

}  // namespace

bool trace_families(RunState& state, Farm& farm, Shard shard) {
  std::vector<std::size_t> missing;
  std::set<std::size_t> begun;
  std::string journal_path;
  Bytes subject;
  mpi::on_root(state.comm, [&] {
    for (std::size_t index = 0; index < count_families(state.study); ++index) {
      if (state.journal->has(Journal::Kind::family, index)) {
        ++state.summary.reused_families;
      } else if (traces_family(state.study, shard, index)) {
        missing.push_back(index);
      }
    }
    journal_path = state.journal->file().path();
    subject = logbook_subject(state.study, *state.journal);
    begun = LogbookFolder(journal_path).families();
  });
  mpi::share(state.comm, journal_path, subject);
  const LogbookFolder folder(journal_path);
  FamilyWorker worker(state, farm, folder, std::move(subject));
  TraceBoard board;

  Job job;
  job.costs.assign(missing.size(), 1);
  job.describe = [&](std::size_t task) {
    return ByteWriter()(missing[task], begun.contains(missing[task])).take();
  };
  job.work = [&](std::string_view description) {
    ByteReader reader(description);
    const auto index = reader.next<std::size_t>();
    return worker.trace(index, reader.next<bool>());
  };
  FamilyHelper helper(state.study.model, [&] { farm.poll_or_abandon(); });
  job.run_errand = [&](std::string_view briefing, std::string_view errand) {
    Bytes answer = helper.answer(briefing, errand);
    ++state.summary.errands;
    return answer;
  };
  job.collect = [&](std::size_t task, std::string_view outcome) {
    ByteReader reader(outcome);
    const auto has_logbook = reader.next<bool>();
    state.summary.reused_steps += reader.next<std::size_t>();
    state.journal->add(Journal::Kind::family, missing[task], reader.next<Bytes>());
    if (has_logbook) folder.remove(missing[task]);
  };
  job.hear = [&](int rank, std::string_view news) {
    board.hear(rank, ByteReader(news).next<TraceStatus>());
  };
  job.watch = [&](std::size_t done, double share) {
    state.observer.progress(
        {Progress::Stage::tracing, done, missing.size(), share, board.shown(*state.journal)});
  };
  return farm.run(std::move(job));
}

}  // namespace ddesem
