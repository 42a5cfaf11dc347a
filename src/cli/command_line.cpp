#include "ddesem/detail/cli/command_line.hpp"

#include <algorithm>
#include <boost/program_options.hpp>
#include <charconv>
#include <map>
#include <sstream>

#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

namespace po = boost::program_options;
using Command = CommandLine::Command;

po::options_description documented_options() {
  const auto value = [](const char* name) { return po::value<std::string>()->value_name(name); };
  po::options_description options("Options", 100);
  po::options_description_easy_init add = options.add_options();
  add("output,o", value("FILE"), "the results file; by default ./RUN.h5, or ./RUN.simulation.h5");
  add("overwrite", "replace the results file if it exists");
  add("resume", "compute only the cases that the results file lacks");
  add("ranks-per-case", value("K"), "let K ranks solve each case together");
  add("shard", value("I/N"), "compute share I of N, counted from 1, into a file of its own");
  add("time-limit", value("H:MM:SS"), "stop, resumably, before this much wall time has passed");
  add("strict", "exit with status 3 unless every case converged, or every run is complete");
  add("quiet,q", "print errors only");
  add("help,h", "print this text");
  add("version", "print the versions of ddesem and its libraries");
  return options;
}

std::string shell_line(const std::vector<std::string>& words) {
  constexpr std::string_view plain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
  std::vector<std::string> quoted = words;
  for (std::string& word : quoted) {
    if (!word.empty() && word.find_first_not_of(plain) == std::string::npos) continue;
    std::string text = "'";
    for (const char c : word) text += c == '\'' ? "'\\''" : std::string(1, c);
    word = text + "'";
  }
  return join(quoted, " ");
}

// The whole of `text` as a number without sign or exponent.
template <class Number>
std::optional<Number> plain_number(std::string_view text) {
  Number value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool is_plain = text.find_first_not_of("0123456789.") == std::string_view::npos;
  if (!is_plain || error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return value;
}

// Cuts what comes before the first `separator` off `text`; nothing if there is none.
std::string_view cut_field(std::string_view& text, char separator) {
  const std::size_t at = text.find(separator);
  if (at == std::string_view::npos) return {};
  const std::string_view field = text.substr(0, at);
  text.remove_prefix(at + 1);
  return field;
}

double parse_time_limit(const std::string& text) {
  std::string_view rest = text;
  const std::optional<int> days =
      text.find('-') == std::string::npos ? 0 : plain_number<int>(cut_field(rest, '-'));
  const auto hours = plain_number<int>(cut_field(rest, ':'));
  const auto minutes = plain_number<int>(cut_field(rest, ':'));
  const auto seconds = plain_number<double>(rest);
  if (!days || !hours || !minutes || !seconds || *minutes >= 60 || *seconds >= 60) {
    throw InputError("--time-limit takes H:MM:SS or DAYS-H:MM:SS, such as 1:30:00, not " +
                     in_quotes(text));
  }
  return 86400.0 * *days + 3600.0 * *hours + 60.0 * *minutes + *seconds;
}

Shard parse_shard(const std::string& text) {
  std::string_view rest = text;
  const auto index = plain_number<int>(cut_field(rest, '/'));
  const auto count = plain_number<int>(rest);
  if (!index || !count || *index < 1 || *index > *count) {
    throw InputError("--shard takes I/N with I from 1 to N, such as 1/4, not " + in_quotes(text));
  }
  return {*index, *count};
}

int parse_ranks_per_case(const std::string& text) {
  const int ranks = plain_number<int>(text).value_or(0);
  if (ranks >= 1) return ranks;
  throw InputError("--ranks-per-case takes a whole number from 1, not " + in_quotes(text));
}

// Moves the overrides and what follows "--" into `line`, and returns the other words.
std::vector<std::string> take_overrides(const std::vector<std::string>& words, CommandLine& line) {
  std::vector<std::string> others;
  for (auto word = words.begin() + 1; word < words.end(); ++word) {
    if (*word == "--") {
      line.petsc_options.assign(word + 1, words.end());
      break;
    }
    const std::size_t equals = word->find('=');
    if (!word->starts_with("--") || word->find('.') >= equals) {
      others.push_back(*word);
    } else if (equals != std::string::npos) {
      line.overrides.push_back(word->substr(2));
    } else {
      throw InputError(in_quotes(*word) + " needs a value: write " + *word + "=VALUE");
    }
  }
  if (!line.petsc_options.empty() && !line.petsc_options.front().starts_with('-')) {
    throw InputError("only PETSc options may follow --, and " +
                     in_quotes(line.petsc_options.front()) + " is not one");
  }
  return others;
}

po::variables_map parse_options(const std::vector<std::string>& words,
                                std::vector<std::string>& operands) {
  const po::options_description options = documented_options();
  try {
    const po::parsed_options parsed =
        po::command_line_parser(words)
            .options(options)
            .style(po::command_line_style::default_style & ~po::command_line_style::allow_guessing)
            .run();
    operands = po::collect_unrecognized(parsed.options, po::include_positional);
    po::variables_map given;
    po::store(parsed, given);
    return given;
  } catch (const po::unknown_option& error) {
    std::vector<std::string> names;
    for (const auto& option : options.options()) names.push_back("--" + option->long_name());
    const std::string word = error.get_option_name().substr(0, error.get_option_name().find('='));
    const std::string hint =
        word.starts_with("--") ? did_you_mean(word, names) : "; options for PETSc go after --";
    throw InputError("unknown option " + in_quotes(word) + (hint.empty() ? "; see --help" : hint));
  } catch (const po::error& error) {
    throw InputError(error.what());
  }
}

void read_operands(const std::vector<std::string>& operands, CommandLine& line) {
  const std::map<std::string, Command> commands{{"run", Command::run},
                                                {"simulate", Command::simulate},
                                                {"check", Command::check},
                                                {"example", Command::example}};
  if (operands.empty())
    throw InputError("no command: give run, simulate, check or example; see --help");
  const std::string& name = operands.front();
  if (!commands.contains(name)) {
    std::string hint = did_you_mean(name, {"run", "simulate", "check", "example"});
    if (name.ends_with(".ini")) hint = "; did you mean 'run " + name + "'?";
    throw InputError("unknown command " + in_quotes(name) + (hint.empty() ? "; see --help" : hint));
  }
  line.command = commands.at(name);
  if (operands.size() > 2) {
    throw InputError(name + " takes one file, so " + in_quotes(operands[2]) +
                     " is one too many; a value with spaces needs quotes");
  }
  if (line.command == Command::example) {
    line.example = operands.size() > 1 ? operands[1] : "";
  } else if (operands.size() > 1) {
    line.run_file = operands[1];
  } else {
    throw InputError(name + " needs a run file; 'ddesem example' lists some to start from");
  }
}

std::filesystem::path default_output(const CommandLine& line) {
  const Shard shard = line.options.shard;
  std::string name = line.run_file.stem().string();
  if (line.command == Command::simulate) name += ".simulation";
  if (shard.count > 1) {
    name += ".shard-" + std::to_string(shard.index) + "-of-" + std::to_string(shard.count);
  }
  return name + ".h5";
}

void read_run_options(const po::variables_map& given, CommandLine& line) {
  const auto has = [&](const char* name) { return given.count(name) > 0; };
  const auto text = [&](const char* name) { return given[name].as<std::string>(); };
  RunOptions& options = line.options;
  if (has("overwrite") && has("resume")) {
    throw InputError("--overwrite and --resume exclude each other; give one of them");
  }
  if (has("overwrite")) options.if_exists = IfExists::overwrite;
  if (has("resume")) options.if_exists = IfExists::resume;
  if (has("ranks-per-case")) options.ranks_per_case = parse_ranks_per_case(text("ranks-per-case"));
  if (has("shard")) options.shard = parse_shard(text("shard"));
  if (has("time-limit")) line.time_limit = parse_time_limit(text("time-limit"));
  options.output = has("output") ? std::filesystem::path(text("output")) : default_output(line);
  if (options.output.empty() || (has("output") && text("output").starts_with('-'))) {
    throw InputError("--output needs the name of a file, not " + in_quotes(text("output")));
  }
  line.strict = has("strict");
  line.quiet = has("quiet");
}

}  // namespace

CommandLine parse_command_line(const std::vector<std::string>& words) {
  CommandLine line;
  std::vector<std::string> operands;
  const po::variables_map given = parse_options(take_overrides(words, line), operands);
  if (given.count("help") > 0 || given.count("version") > 0) {
    line.command = given.count("help") > 0 ? Command::help : Command::version;
    return line;
  }
  read_operands(operands, line);
  if (line.command == Command::example &&
      (given.size() > given.count("quiet") || !line.overrides.empty())) {
    throw InputError("example takes a name and no options; it writes into the current folder");
  }
  read_run_options(given, line);
  line.options.command_line = shell_line(words);
  return line;
}

std::string help_text() {
  std::ostringstream text;
  text << R"(ddesem computes periodic orbits of delay differential equations.

Usage:
  [mpirun -n P] ddesem run RUN.ini [options] [--SECTION.KEY=VALUE ...] [-- PETSc options]
  [mpirun -n P] ddesem simulate RUN.ini [options] [--SECTION.KEY=VALUE ...]
  ddesem check RUN.ini [--SECTION.KEY=VALUE ...]
  ddesem example [NAME]

Commands:
  run       solve the cases of a run file and write them to an HDF5 file
  simulate  integrate in time for each combination of [sweep], and write the time series
  check     show how a run file is understood, and what it will need
  example   list the example run files, or write one into the current folder

)" << documented_options()
       << R"(
--SECTION.KEY=VALUE overrides a key of the run file, as in --mesh.m=4:40.

Exit status: 0 finished, 1 failed, 2 bad input, 3 see --strict, 75 stopped early and resumable.
)";
  return text.str();
}

std::string resume_command(std::vector<std::string> words) {
  const auto is_replaced = [](const std::string& word) {
    return word == "--overwrite" || word == "--resume";
  };
  const auto end = std::ranges::find(words, "--");
  words.insert(words.erase(std::remove_if(words.begin(), end, is_replaced), end), "--resume");
  return shell_line(words);
}

}  // namespace ddesem
