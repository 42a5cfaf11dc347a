#include "ddesem/detail/parallel/farm.hpp"

#include <algorithm>
#include <chrono>
#include <thread>

#include "catch.hpp"
#include "ddesem/detail/support/machine.hpp"
#include "ddesem/detail/support/team.hpp"
#include "ddesem/support/error.hpp"

using namespace ddesem;

namespace {

// Task k is to square k. `outcomes` gathers on rank 0 what comes back for each.
Job squaring_job(std::size_t tasks, std::vector<std::vector<std::size_t>>& outcomes) {
  outcomes.assign(tasks, {});
  Job job;
  for (std::size_t k = 0; k < tasks; ++k) job.costs.push_back(1.0 + k % 7);
  job.describe = [](std::size_t k) { return ByteWriter()(k).take(); };
  job.work = [](std::string_view task) {
    const auto k = ByteReader(task).next<std::size_t>();
    // Some outcomes are too long for MPI to send at once.
    return ByteWriter()(k * k, Bytes(k % 100 == 0 ? 300'000 : 0, 'x')).take();
  };
  job.collect = [&outcomes](std::size_t k, std::string_view outcome) {
    outcomes[k].push_back(ByteReader(outcome).next<std::size_t>());
  };
  return job;
}

bool never_stop() {
  return false;
}

// An errand is a number and its answer that number's text after the briefing, made too long for MPI
// to send at once.
Bytes spelled(std::string_view briefing, std::string_view errand) {
  return Bytes(briefing) + std::to_string(ByteReader(errand).next<int>()) + Bytes(100'000, '.');
}

// Each task waits for a helper, expects twice the errands that it needs, and counts wrong answers.
Job errand_job(const Farm& farm, std::size_t tasks,
               std::vector<std::vector<std::size_t>>& outcomes) {
  Job job = squaring_job(tasks, outcomes);
  job.run_errand = spelled;
  job.work = [&farm](std::string_view task) {
    Team& team = *farm.team();
    const auto poll = [&] { farm.poll_or_abandon(); };
    for (mpi::Backoff backoff; !team.has_helpers(); backoff.pause()) poll();
    team.brief(Bytes(task));
    for (int k = 0; k < 40; ++k) team.expect(ByteWriter()(k).take());
    const auto work = [&](std::string_view errand) { return spelled(task, errand); };
    std::size_t wrong = 0;
    for (int k = 0; k < 20; ++k) {
      const Bytes errand = ByteWriter()(k).take();
      const std::optional<Team::Answer> answer = team.collect(errand, work, poll);
      if (answer && answer->bytes != work(errand)) ++wrong;
    }
    poll();
    return ByteWriter()(wrong).take();
  };
  return job;
}

}  // namespace

TEST_CASE("the scheduler deals every task once, the costly ones first") {
  std::vector<double> costs(10'000);
  for (std::size_t k = 0; k < costs.size(); ++k) costs[k] = k % 1000 < 10 ? 100 : 1;
  Scheduler scheduler(costs, 3);
  std::vector<std::size_t> dealt;
  std::vector<std::size_t> sizes;
  for (int worker = 0; !scheduler.is_done(worker); worker = (worker + 1) % 3) {
    const auto batch = scheduler.next(worker);
    dealt.insert(dealt.end(), batch.begin(), batch.end());
    sizes.push_back(batch.size());
    scheduler.finished(worker, 1e-6);
  }
  CHECK(std::ranges::is_sorted(dealt, {}, [&](std::size_t k) { return std::pair(-costs[k], k); }));
  CHECK(std::ranges::adjacent_find(dealt) == dealt.end());
  CHECK(dealt.size() == costs.size());
  CHECK(sizes.size() < 200);
  CHECK(sizes.back() == 1);
}

TEST_CASE("a worker gets a batch ahead only if that leaves no other idle") {
  Scheduler plenty(std::vector<double>(100, 1), 2);
  CHECK(plenty.next(0).size() == 1);
  CHECK(plenty.next(0).size() == 1);
  CHECK(plenty.next(0).empty());

  Scheduler scarce({10, 10, 1, 1, 1, 1}, 2);
  CHECK(scarce.next(0).front() == 0);
  CHECK(scarce.next(0).empty());
  CHECK(scarce.next(1).front() == 1);
}

TEST_CASE("the farm brings back each outcome once", "[mpi]") {
  const int ranks = mpi::size(MPI_COMM_WORLD);
  const bool is_root = mpi::rank(MPI_COMM_WORLD) == 0;
  const int ranks_per_task = GENERATE_COPY(1, ranks);
  const int groups_for_dedicated = GENERATE(2, 32);
  Farm farm(MPI_COMM_WORLD, ranks_per_task, never_stop, groups_for_dedicated);
  for (const std::size_t tasks : {0, 1, 2, 500}) {
    std::vector<std::vector<std::size_t>> outcomes;
    Job job = squaring_job(tasks, outcomes);
    std::size_t worked = 0;
    job.work = [&, work = job.work](std::string_view task) { return ++worked, work(task); };
    CHECK(farm.run(job));
    if (ranks_per_task == ranks) CHECK(worked == tasks);
    if (!is_root) continue;
    if (ranks / ranks_per_task >= groups_for_dedicated) CHECK(worked == 0);
    for (std::size_t k = 0; k < tasks; ++k) CHECK(outcomes[k] == std::vector{k * k});
  }
}

TEST_CASE("a failure on one rank stops the farm on all", "[mpi]") {
  const int ranks = mpi::size(MPI_COMM_WORLD);
  const int culprit = GENERATE_COPY(0, ranks - 1);
  Farm farm(MPI_COMM_WORLD, GENERATE_COPY(1, ranks), never_stop);
  std::vector<std::vector<std::size_t>> outcomes;
  Job job = squaring_job(1000, outcomes);
  if (mpi::rank(MPI_COMM_WORLD) == culprit) {
    job.work = [](std::string_view /*task*/) -> Bytes { throw RunError("it broke"); };
  }
  CHECK_THROWS_WITH(farm.run(job), "it broke");
  CHECK(farm.run(squaring_job(10, outcomes)));
}

TEST_CASE("finished tasks are saved during a long one, which a stop abandons", "[mpi]") {
  bool saved = false;
  Farm farm(MPI_COMM_WORLD, 1, [&] { return saved; });
  std::vector<std::vector<std::size_t>> outcomes;
  Job job = squaring_job(100, outcomes);
  int started = 0;
  bool timed_out = false;
  job.work = [&, work = job.work](std::string_view task) {
    if (++started == 1) return work(task);
    for (const Stopwatch waited; waited.seconds() < 30; farm.poll_or_abandon()) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    timed_out = true;
    return work(task);
  };
  job.save = [&] { saved = true; };
  CHECK_FALSE(farm.run(job));
  CHECK_FALSE(timed_out);
  CHECK(saved == (started > 0));
}

TEST_CASE("ranks without a task answer errands, or hand them back", "[mpi]") {
  const int ranks = mpi::size(MPI_COMM_WORLD);
  if (ranks == 1) return;
  const std::size_t tasks = GENERATE_COPY(1, ranks - 1);
  const bool errands_fail = GENERATE(false, true);
  Farm farm(MPI_COMM_WORLD, 1, never_stop);
  std::vector<std::vector<std::size_t>> outcomes;
  Job job = errand_job(farm, tasks, outcomes);
  bool has_helped = false;
  job.run_errand = [&](std::string_view briefing, std::string_view errand) {
    has_helped = true;
    if (errands_fail) throw std::bad_alloc();
    return spelled(briefing, errand);
  };
  CHECK(farm.run(job));
  CHECK(mpi::any(MPI_COMM_WORLD, has_helped));
  if (mpi::rank(MPI_COMM_WORLD) > 0) return;
  for (const std::vector<std::size_t>& wrong : outcomes)
    CHECK(wrong == std::vector<std::size_t>{0});
}

TEST_CASE("a stop on a helper or a failure of its leader leaves no rank waiting", "[mpi]") {
  if (mpi::size(MPI_COMM_WORLD) == 1) return;
  bool wants_stop = false;
  Farm farm(MPI_COMM_WORLD, 1, [&] { return wants_stop; });
  std::vector<std::vector<std::size_t>> outcomes;
  Job job = errand_job(farm, 1, outcomes);
  const bool is_stopped = GENERATE(false, true);
  job.run_errand = [&](std::string_view /*briefing*/, std::string_view /*errand*/) -> Bytes {
    wants_stop = is_stopped;
    for (mpi::Backoff backoff;; backoff.pause()) farm.poll_or_abandon();
  };
  if (is_stopped) {
    CHECK_FALSE(farm.run(job));
  } else {
    job.work = [&](std::string_view /*task*/) -> Bytes {
      for (mpi::Backoff backoff; !farm.team()->has_helpers(); backoff.pause()) farm.poll();
      for (char k = 0; k < 9; ++k) farm.team()->expect(Bytes(100'000, k));
      throw RunError("it broke");
    };
    CHECK_THROWS_WITH(farm.run(job), "it broke");
  }
  wants_stop = false;
  CHECK(farm.run(errand_job(farm, 1, outcomes)));
}

TEST_CASE("ranks fail together, in the way that the first did", "[mpi]") {
  const bool is_last = mpi::rank(MPI_COMM_WORLD) + 1 == mpi::size(MPI_COMM_WORLD);
  const auto failing_with = [&](const auto& error) {
    mpi::together(MPI_COMM_WORLD, [&] {
      if (is_last) throw error;
    });
  };
  CHECK_THROWS_AS(failing_with(InputError("bad")), InputError);
  CHECK_THROWS_AS(failing_with(std::bad_alloc()), std::bad_alloc);
  CHECK_THROWS_WITH(failing_with(std::logic_error("odd")), "odd");
}
