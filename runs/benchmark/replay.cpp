// A simulation: measured case times and message costs, replayed through the real scheduler for
// 16 to 4096 ranks. docs/clusters.md describes the method.
//
//   mpirun -n 2 bench_replay RUN.ini [SECTION.KEY=VALUE ...]
//
// The overrides must make the run file's grid one of about a million cases, on the same meshes.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <functional>
#include <numeric>
#include <queue>
#include <tuple>

#include "ddesem/detail/parallel/petsc.hpp"
#include "ddesem/detail/parallel/scheduler.hpp"
#include "ddesem/detail/results/results_file.hpp"
#include "ddesem/detail/run/run.hpp"
#include "ddesem/detail/support/machine.hpp"
#include "ddesem/support/error.hpp"

using namespace ddesem;

namespace {

// What cannot be measured on one machine, in seconds.
constexpr double assumed_launch = 10;
constexpr double assumed_poll_delay = 0.5;  // Of a dispatcher that is solving a case itself.

struct Measured {
  std::vector<double> costs;    // As the scheduler is told.
  std::vector<double> seconds;  // As the cases took, scaled to a mean of 1.
  double start_up = 0;
  double round_trip = 0;
  double dispatch = 0;
  double write = 0;
};

RunOptions scratch_output(const char* name) {
  RunOptions options;
  options.output = name;
  return options;
}

// Everything before the first case is dealt out, on the large grid.
double measure_start_up(const RunFile& large, const RunOptions& options, std::size_t& cases) {
  const Stopwatch clock;
  double seconds = 0;
  RunObserver observer;
  observer.progress = [&](const Progress& progress) {
    if (progress.stage == Progress::Stage::solving && seconds == 0) seconds = clock.seconds();
  };
  observer.wants_stop = [&] { return seconds > 0; };
  cases = run_sweep(MPI_COMM_SELF, large, options, observer).cases.rows;
  return seconds;
}

std::vector<double> read_column(const RunOptions& options, const char* path) {
  const hdf5::Handle file = hdf5::open_file(options.output);
  const hdf5::Dataset dataset(file, path);
  return dataset.read_doubles(0, dataset.rows());
}

// Each measured case stands for as many neighbours as make up `cases`. It is timed three times, and
// the shortest counts, since one interruption would be scaled up into a case of minutes.
void measure_cases(const RunFile& small, RunOptions options, std::size_t cases,
                   Measured& measured) {
  std::vector<double> seconds;
  for (int round = 0; round < 3; ++round) {
    run_sweep(MPI_COMM_SELF, small, options);
    options.if_exists = IfExists::overwrite;
    const std::vector<double> taken = read_column(options, "cases/seconds");
    seconds.resize(taken.size(), HUGE_VAL);
    std::ranges::transform(seconds, taken, seconds.begin(), std::ranges::min);
  }
  const std::vector<double> intervals = read_column(options, "cases/L");
  const std::vector<double> degrees = read_column(options, "cases/m");
  const double mean = std::accumulate(seconds.begin(), seconds.end(), 0.0) / seconds.size();
  for (std::size_t k = 0; k < cases; ++k) {
    const std::size_t row = k * seconds.size() / cases;
    Case item;
    item.crossing.met = true;
    item.intervals = static_cast<int>(intervals[row]);
    item.degree = static_cast<int>(degrees[row]);
    measured.costs.push_back(case_cost(item));
    measured.seconds.push_back(seconds[row] / mean);
  }
}

// One row on its own, as a case of a second is written.
double measure_write(const RunFile& large, const RunOptions& options, std::size_t cases) {
  constexpr int repeats = 500;
  ResultsFile file(MPI_COMM_SELF, options.output, large.study, cases, 0);
  const Stopwatch clock;
  for (Case item; item.row < repeats; ++item.row) {
    file.add(item, pending_result(large.study, item));
    file.save();
  }
  const double seconds = clock.seconds() / repeats;
  file.close();
  return seconds;
}

// Rank 1 reports on `window` batches at a time, in two messages each, and rank 0 answers each.
double seconds_per_batch(int window) {
  constexpr int batches = 4000;
  const mpi::Comm comm = mpi::Comm::split(MPI_COMM_WORLD, 0);
  mpi::Mailbox mailbox(comm);
  const auto await = [&](int messages) {
    for (mpi::Backoff backoff; messages > 0;) {
      if (mailbox.receive()) {
        --messages;
        backoff.reset();
      } else {
        backoff.pause();
      }
    }
  };
  const Stopwatch clock;
  for (int batch = 0; batch < batches; ++batch) {
    if (mpi::rank(comm) == 0) {
      await(2);
      mailbox.send(1, 0, Bytes(sizeof(Case) + 40, ' '));
    } else {
      for (int message = 0; message < 2; ++message) mailbox.send(0, 0, Bytes(32, ' '));
      if ((batch + 1) % window == 0) await(window);
    }
  }
  mailbox.drain();
  return clock.seconds() / batches;
}

// The wall time of the whole job.
double replay(const Measured& measured, int ranks) {
  constexpr double longest_sleep = 1e-3;  // Of a rank that waits for a message.
  const bool dedicated = ranks >= groups_for_dedicated_dispatcher;
  const int workers = dedicated ? ranks - 1 : ranks;
  const double latency = measured.round_trip / 2 + longest_sleep;
  Scheduler scheduler(measured.costs, workers);

  using Report = std::tuple<double, int, double>;  // When it is seen, the worker, the batch's time.
  std::priority_queue<Report, std::vector<Report>, std::greater<>> reports;
  std::vector<double> free_at(workers);
  double now = assumed_launch + measured.start_up;
  const auto supply = [&](int worker) {
    const std::span<const std::size_t> batch = scheduler.next(worker);
    if (batch.empty()) return false;
    now += measured.dispatch;
    double seconds = 0;
    for (const std::size_t task : batch) seconds += measured.seconds[task] + measured.write;
    free_at[worker] = std::max(free_at[worker], now + latency) + seconds;
    reports.emplace(free_at[worker] + latency + (dedicated ? 0 : assumed_poll_delay), worker,
                    seconds);
    return true;
  };
  for (int turn = 0; turn < 2 * workers; ++turn) supply(turn % workers);
  while (!reports.empty()) {
    const auto [seen, worker, seconds] = reports.top();
    reports.pop();
    now = std::max(now, seen);
    scheduler.finished(worker, seconds);
    if (supply(worker)) supply(worker);
  }
  return now;
}

void print_replays(const Measured& measured) {
  const double work = std::accumulate(measured.seconds.begin(), measured.seconds.end(), 0.0);
  std::printf("%zu cases of %.2g to %.2g s, 1 s on average\n", measured.seconds.size(),
              std::ranges::min(measured.seconds), std::ranges::max(measured.seconds));
  std::printf("measured: start-up %.2g s, round trip %.0f us, dispatch %.0f us, write %.0f us\n\n",
              measured.start_up, 1e6 * measured.round_trip, 1e6 * measured.dispatch,
              1e6 * measured.write);
  std::printf("| Ranks | Wall time (s) | Efficiency |\n|---|---|---|\n");
  for (int ranks = 16; ranks <= 4096; ranks *= 2) {
    const double seconds = replay(measured, ranks);
    std::printf("| %d | %.0f | %.1f%% |\n", ranks, seconds, 100 * work / (ranks * seconds));
  }
}

void measure_and_replay(const char* run_file, std::vector<std::string> overrides) {
  Measured measured;
  measured.round_trip = seconds_per_batch(1);
  measured.dispatch = seconds_per_batch(100);
  mpi::on_root(MPI_COMM_WORLD, [&] {
    overrides.emplace_back("output.profiles=no");
    const RunFile large = read_run_file(run_file, overrides);
    const RunOptions large_output = scratch_output("replay-large.h5");
    const RunOptions small_output = scratch_output("replay-small.h5");
    std::size_t cases = 0;
    measured.start_up = measure_start_up(large, large_output, cases);
    measured.write = measure_write(large, large_output, cases);
    std::filesystem::remove(large_output.output);
    measure_cases(read_run_file(run_file), small_output, cases, measured);
    std::filesystem::remove(small_output.output);
    print_replays(measured);
  });
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const Runtime runtime;
    if (argc < 2 || mpi::size(MPI_COMM_WORLD) != 2) {
      throw InputError("usage: mpirun -n 2 bench_replay RUN.ini [SECTION.KEY=VALUE ...]");
    }
    measure_and_replay(argv[1], {argv + 2, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
