#include "ddesem/cli/program.hpp"

#include <string>
#include <vector>

#include "console.hpp"
#include "ddesem/detail/cli/command_line.hpp"
#include "ddesem/detail/results/results_header.hpp"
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

// Every command but `run`.
void answer_without_mpi(const CommandLine& line, const std::shared_ptr<const Model>& model) {
  Console console(true, line.quiet);
  if (line.command == CommandLine::Command::help) console.say(help_text());
  if (line.command == CommandLine::Command::version) console.say(version_text());
  if (line.command == CommandLine::Command::example) {
    console.say(line.example.empty() ? list_examples() : write_example(line.example));
  }
  if (line.command == CommandLine::Command::check) {
    const RunFile run = read_run_file(line.run_file, line.overrides, model);
    for (const std::string& warning : run.warnings) console.warn(warning);
    console.say(check_report(run, line.options));
  }
}

}  // namespace

int run_program(int argc, char** argv, std::shared_ptr<const Model> model) {
  const std::vector<std::string> words(argv, argv + argc);
  const bool is_first = is_first_process();
  Console console(is_first, true);
  const int status = report_errors(console, [&]() -> int {
    const CommandLine line = parse_command_line(words);
    if (line.command == CommandLine::Command::run) return run_command(line, words, model);
    if (is_first) answer_without_mpi(line, model);
    return exit_finished;
  });
  // A launcher that saw another rank fail might end the first before it has said why.
  return is_first ? status : exit_finished;
}

}  // namespace ddesem
