#include "ddesem/cli/program.hpp"

#include <algorithm>
#include <chrono>
#include <string>
#include <thread>
#include <vector>

#include "console.hpp"
#include "ddesem/detail/cli/command_line.hpp"
#include "ddesem/detail/input/simulation_file.hpp"
#include "ddesem/detail/input/text_file.hpp"
#include "ddesem/detail/results/results_header.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "examples.hpp"
#include "launch.hpp"
#include "reports.hpp"
#include "run_command.hpp"

namespace ddesem {
namespace {

std::string version_text() {
  const Versions used = versions();
  return "ddesem " + used.ddesem + "\nPETSc " + used.petsc + ", " + used.mpi + ", HDF5 " +
         used.hdf5 + "\n";
}

void check_run_file(const CommandLine& line, const std::shared_ptr<const Model>& model,
                    Console& console) {
  const std::string bytes = read_bytes(line.run_file, limits::run_file_bytes);
  const RunFile run = parse_run_file(bytes, line.run_file, line.overrides, model);
  std::vector<std::string> warnings = run.warnings;
  std::string report = check_report(run, line.options);
  if (!run.study.simulation.times.empty()) {
    const RunFile series = parse_simulation_file(bytes, line.run_file, line.overrides, model).run;
    for (const std::string& warning : series.warnings) {
      if (std::ranges::count(run.warnings, warning) == 0) warnings.push_back(warning);
    }
    report += simulation_check_report(series, line.options);
  }
  for (const std::string& warning : warnings) console.warn(warning);
  console.say(report);
}

// Every command but `run` and `simulate`. The ranks of an MPI job all do the checking, and the
// first answers.
void answer_without_mpi(const CommandLine& line, const std::shared_ptr<const Model>& model) {
  const bool is_first = is_first_process();
  Console console(is_first, line.quiet);
  if (line.command == CommandLine::Command::help) console.say(help_text());
  if (line.command == CommandLine::Command::version) console.say(version_text());
  if (line.command == CommandLine::Command::example && is_first) {
    console.say(line.example.empty() ? list_examples() : write_example(line.example));
  }
  if (line.command == CommandLine::Command::check) check_run_file(line, model, console);
}

// The first rank has most likely met the same error, and a launcher ends the others when it exits.
// One that is still there after this wait reports the error itself.
void give_way_to_first_rank() {
  constexpr std::chrono::seconds time_to_be_ended(5);
  if (!is_first_process()) std::this_thread::sleep_for(time_to_be_ended);
}

}  // namespace

int run_program(int argc, char** argv, std::shared_ptr<const Model> model) {
  const std::vector<std::string> words(argv, argv + argc);
  Console console(true, true);
  return report_errors(console, [&]() -> int {
    try {
      const CommandLine line = parse_command_line(words);
      if (line.command == CommandLine::Command::run ||
          line.command == CommandLine::Command::simulate) {
        return run_command(line, words, model);
      }
      answer_without_mpi(line, model);
      return exit_finished;
    } catch (const std::exception&) {
      give_way_to_first_rank();
      throw;
    }
  });
}

}  // namespace ddesem
