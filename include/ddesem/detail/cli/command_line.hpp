// The command line, read and checked.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "ddesem/detail/run/run.hpp"

namespace ddesem {

struct CommandLine {
  enum class Command { help, version, run, check, example, simulate };

  Command command = Command::help;
  std::filesystem::path run_file;
  std::string example;                 ///< Empty to list them.
  std::vector<std::string> overrides;  ///< "SECTION.KEY=VALUE"
  std::vector<std::string> petsc_options;
  RunOptions options;
  std::optional<double> time_limit;  ///< In seconds.
  bool strict = false;
  bool quiet = false;
};

/// `words` start with the program's name. Throws InputError.
CommandLine parse_command_line(const std::vector<std::string>& words);

std::string help_text();

/// The same command with --resume in place of --overwrite, to paste into a shell.
std::string resume_command(std::vector<std::string> words);

}  // namespace ddesem
