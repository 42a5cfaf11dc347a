#include "ddesem/detail/run/series_run.hpp"

#include <algorithm>
#include <cmath>
#include <new>
#include <numeric>
#include <optional>
#include <utility>

#include "ddesem/detail/parallel/farm.hpp"
#include "ddesem/detail/results/shared_file.hpp"
#include "ddesem/detail/run/sweep_memory.hpp"
#include "ddesem/detail/simulation/time_series.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "held_output.hpp"
#include "processors.hpp"

namespace ddesem {
namespace {

SeriesStatus stored_status(TimeSeries::Status status) {
  if (status == TimeSeries::Status::complete) return SeriesStatus::complete;
  return status == TimeSeries::Status::unbounded ? SeriesStatus::unbounded : SeriesStatus::failed;
}

class SeriesSweep {
 public:
  SeriesSweep(MPI_Comm comm, const SimulationFile& file, const RunOptions& options,
              const RunObserver& observer)
      : comm_(comm),
        file_(file),
        study_(file.run.study),
        options_(options),
        observer_(observer),
        rows_(count_series_rows(study_, options.shard)),
        output_(comm, options, observer),
        farm_(comm, 1, [this] { return output_.wants_stop(); }) {}

  SeriesSummary execute() {
    agree_on_kernels(comm_, farm_.group());
    const double memory =
        mpi::minimum(comm_, memory_for_a_case(comm_, farm_.group(), static_cast<double>(rows_)));
    bool laid_out = false;
    mpi::on_root(comm_, [&] { laid_out = claim_output(memory); });
    mpi::share(comm_, laid_out);
    summary_.stopped =
        !output_.keep_in_place([&] { return (laid_out || publish()) && work(laid_out); });
    return std::move(summary_);
  }

 private:
  // True if the file is laid out already. Each rank has `memory` bytes.
  bool claim_output(double memory) {
    output_.claim(file_.run);
    const std::vector<std::string> causes = shortages(memory);
    if (causes.empty()) return output_->is_laid_out();
    output_->remove_journal();
    throw InputError(Location{options_.output.string()}, join(causes, "\n  and "));
  }

  std::vector<std::string> shortages(double memory) const {
    // The pending row, its cost and its place in the order, and as much again for sorting them.
    constexpr double list_bytes_of_a_run = 40;
    std::vector<std::string> causes;
    if (const double needed = series_bytes(study_); needed > memory) {
      causes.push_back("the values of one run need " + bytes_to_text(needed) +
                       " of memory per rank, and " + bytes_to_text(memory) +
                       " is free; store fewer times, or start fewer ranks on a node");
    }
    const double list = list_bytes_of_a_run * static_cast<double>(rows_);
    if (const double available = available_memory(1); list > available) {
      causes.push_back("the list of " + counted(rows_, "run") + " needs about " +
                       bytes_to_text(list) + " of memory on rank 0, and " +
                       bytes_to_text(available) + " is free; give that rank more, or use --shard");
    }
    if (output_->is_laid_out()) return causes;
    const double bytes = series_table_bytes(study_, options_.shard);
    if (const auto cause = output_.lack_of_space(bytes, "store fewer times")) {
      causes.push_back(*cause);
    }
    return causes;
  }

  bool publish() {
    const auto lay_out = [&](const std::filesystem::path& path) {
      return lay_out_series(path, file_.run, options_.shard, options_.command_line,
                            [this] { return output_.wants_stop(); });
    };
    bool published = false;
    mpi::on_root(comm_, [&] { published = output_->publish(lay_out); });
    mpi::share(comm_, published);
    return published;
  }

  // On rank 0 and read-only, so that a file which does not fit is left untouched.
  void require_fitting_file() const {
    try {
      const hdf5::Handle file = hdf5::open_file(output_->path());
      const SeriesTable table(file, study_, options_.shard);
    } catch (const RunError& error) {
      throw output_.cannot_go_on(error);
    }
  }

  bool work(bool resumed) {
    std::string path;
    mpi::on_root(comm_, [&] {
      require_fitting_file();
      path = output_->path();
      pending_.resize(resumed ? 0 : rows_);
      std::iota(pending_.begin(), pending_.end(), 0);
    });
    mpi::share(comm_, path);
    SharedFile file(comm_, path);
    std::optional<SeriesTable> table;
    mpi::together(comm_,
                  [&] { file.access([&] { table.emplace(file.id(), study_, options_.shard); }); });
    const bool checked = !resumed || check_runs(file, table.value());
    if (checked) summary_.runs.rows = rows_;
    const bool complete = checked && integrate_runs(file, table.value());
    table.reset();
    file.close();
    return complete;
  }

  // Adds the rows that are finished and whole to the summary, and the others to `pending_`.
  bool check_runs(SharedFile& file, SeriesTable& table) {
    const std::int64_t piece = table.rows_in_a_piece();
    std::size_t checked = 0;
    Job job;
    mpi::on_root(comm_, [&] {
      file.access([&] { table.restore_times(); });
      job.costs.assign((rows_ + piece - 1) / piece, 1);
    });
    job.describe = [&](std::int64_t task) { return ByteWriter()(task * piece).take(); };
    job.work = [&](std::string_view description) {
      const auto first = ByteReader(description).next<std::int64_t>();
      ByteWriter outcome;
      file.access([&] {
        for (const SeriesVerdict& verdict : table.inspect(first, std::min(piece, rows_ - first))) {
          outcome(verdict.status, verdict.damaged, verdict.message);
        }
      });
      return outcome.take();
    };
    job.collect = [&](std::int64_t task, std::string_view outcome) {
      ByteReader reader(outcome);
      for (std::int64_t row = task * piece; !reader.is_done(); ++row, ++checked) {
        SeriesVerdict verdict;
        reader(verdict.status, verdict.damaged, verdict.message);
        summary_.runs.add(row, verdict.status, verdict.message);
        summary_.runs.damaged += verdict.damaged ? 1 : 0;
        if (verdict.status == SeriesStatus::pending) pending_.push_back(row);
      }
    };
    job.watch = [&](std::size_t /*tasks*/, double share) {
      observer_.progress(
          {Progress::Stage::checking_runs, checked, static_cast<std::size_t>(rows_), share});
    };
    // A repair must be on the disk before another node writes that row anew.
    job.save = [&] { file.sync(); };
    const bool complete = farm_.run(std::move(job));
    std::ranges::sort(pending_);
    return complete;
  }

  bool integrate_runs(SharedFile& file, SeriesTable& table) {
    Job job;
    mpi::on_root(comm_, [&] { job.costs.assign(pending_.size(), 1); });
    job.describe = [&](std::size_t task) { return ByteWriter()(pending_[task]).take(); };
    job.work = [&](std::string_view description) {
      SeriesRow row = integrate(ByteReader(description).next<std::int64_t>());
      Bytes outcome = ByteWriter()(row.status, row.message).take();
      if (row.status != SeriesStatus::pending) file.access([&] { table.add(std::move(row)); });
      return outcome;
    };
    job.save = [&] {
      file.access([&] { table.flush(); });
      file.sync_soon();
    };
    job.collect = [&](std::size_t task, std::string_view outcome) {
      ByteReader reader(outcome);
      const auto status = reader.next<SeriesStatus>();
      summary_.runs.add(pending_[task], status, reader.next<std::string>());
      if (status != SeriesStatus::pending) ++summary_.runs.tried;
    };
    job.watch = [&](std::size_t done, double share) {
      observer_.progress({Progress::Stage::simulating, done, pending_.size(), share});
    };
    return farm_.run(std::move(job));
  }

  // A run that the machine cannot do stays pending, with the cause.
  SeriesRow integrate(std::int64_t index) const {
    SeriesRow row = pending_series_row(study_, options_.shard, index);
    const TimeSeriesOptions& options = study_.simulation;
    try {
      TimeSeries series = time_series(
          *study_.model, row.parameters, file_.history(parameters_at(study_, row.run, 0)),
          options.times, options.tolerance, [this] { farm_.poll_or_abandon(); });
      row.status = stored_status(series.status);
      row.message = std::move(series.message);
      row.values = std::move(series.values);
    } catch (const std::bad_alloc&) {
      row.message = "out of memory; give each rank more";
    } catch (const std::runtime_error& error) {
      row.message = error.what();
    }
    return row;
  }

  MPI_Comm comm_;
  const SimulationFile& file_;
  const Study& study_;
  const RunOptions& options_;
  const RunObserver& observer_;
  std::int64_t rows_;
  HeldOutput output_;
  Farm farm_;

  // On rank 0 alone.
  std::vector<std::int64_t> pending_;
  SeriesSummary summary_;
};

}  // namespace

SeriesSummary simulate_sweep(MPI_Comm comm, const SimulationFile& file, const RunOptions& options,
                             const RunObserver& observer) {
  return SeriesSweep(comm, file, options, observer).execute();
}

}  // namespace ddesem
