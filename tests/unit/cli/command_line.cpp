#include "ddesem/detail/cli/command_line.hpp"

#include <sstream>

#include "catch.hpp"
#include "ddesem/support/error.hpp"

using namespace ddesem;

namespace {

CommandLine parsed(const std::string& text) {
  std::vector<std::string> words{"ddesem"};
  std::istringstream in(text);
  for (std::string word; in >> word;) words.push_back(word);
  return parse_command_line(words);
}

std::string refusal_of(const std::string& text) {
  try {
    parsed(text);
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

}  // namespace

TEST_CASE("options, overrides and PETSc's words are told apart") {
  const CommandLine line = parsed(
      "run -q --mesh.m=4:40 dir/a.b.ini --output=x.y.h5 --time-limit 1-2:03:04 -- -o --a.b=c");
  CHECK(line.run_file == "dir/a.b.ini");
  CHECK(line.options.output == "x.y.h5");
  CHECK(line.overrides == std::vector<std::string>{"mesh.m=4:40"});
  CHECK(line.petsc_options == std::vector<std::string>{"-o", "--a.b=c"});
  CHECK(line.time_limit == 86400 + 7200 + 180 + 4);
  CHECK(line.quiet);
}

TEST_CASE("the output is named after the run file and the shard") {
  CHECK(parsed("run dir/a.b.ini").options.output == "a.b.h5");
  CHECK(parsed("run a.ini --shard 2/8").options.output == "a.shard-2-of-8.h5");
}

TEST_CASE("a bad command line is refused with its cause") {
  const auto [text, cause] = GENERATE(table<std::string, std::string>({
      {"", "no command"},
      {"a.ini", "did you mean 'run a.ini'"},
      {"chek a.ini", "did you mean 'check'"},
      {"run", "needs a run file"},
      {"run a.ini --mesh.L=1, 2", "needs quotes"},
      {"run a.ini --mesh.m 4", "--mesh.m=VALUE"},
      {"run a.ini --over", "unknown option '--over'"},
      {"run a.ini -snes_monitor", "go after --"},
      {"run a.ini -- b.ini", "only PETSc options"},
      {"run a.ini --resume --overwrite", "exclude each other"},
      {"run a.ini -o", "--output"},
      {"run a.ini -o --resume", "--output"},
      {"run a.ini -o b.h5 -o c.h5", "more than once"},
      {"run a.ini --time-limit 90", "H:MM:SS"},
      {"run a.ini --time-limit 1:30", "H:MM:SS"},
      {"run a.ini --time-limit 0:61:00", "H:MM:SS"},
      {"run a.ini --time-limit=-1:00:00", "H:MM:SS"},
      {"run a.ini --shard 0/4", "from 1 to N"},
      {"run a.ini --shard 5/4", "from 1 to N"},
      {"run a.ini --shard 1/99999999999", "from 1 to N"},
      {"run a.ini --ranks-per-case 0", "whole number"},
      {"run a.ini --ranks-per-case 1.5", "whole number"},
      {"example hutchinson -o b.ini", "no options"},
  }));
  CAPTURE(text, refusal_of(text));
  CHECK(refusal_of(text).find(cause) != std::string::npos);
}

TEST_CASE("the command that resumes can be pasted into a shell") {
  CHECK(resume_command({"ddesem", "run", "it's.ini", "--overwrite", "--mesh.L=1, 2", "--", "-x"}) ==
        "ddesem run 'it'\\''s.ini' '--mesh.L=1, 2' --resume -- -x");
}
