// Run files as people type and save them, and those that are refused.
#include "ddesem/detail/support/text.hpp"
#include "run_files.hpp"

using namespace ddesem;
using namespace ddesem::test;

namespace {

const std::string clean_run_file =
    "[equations]\n"
    "y' = -a*y + b*y(t - τ)/(1 + y(t - τ)^2)\n"
    "[parameters]\n"
    "a = 0.001\n"
    "b = 2\n"
    "[sweep]\n"
    "τ = 0.5, 0.6, 0.7\n"
    "[mesh]\n"
    "nodes = lobatto\n"
    "L = 10, 20\n"
    "m = 4\n";

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  REQUIRE(text.find(from) != std::string::npos);
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size())) {
    text.replace(at, from.size(), to);
  }
  return text;
}

std::string as_utf16(std::string_view text, bool big_endian) {
  std::string bytes;
  for (; !text.empty(); text.remove_prefix(first_character(text).size)) {
    const char32_t code = first_character(text).code;
    bytes += static_cast<char>(big_endian ? code >> 8U : code);
    bytes += static_cast<char>(big_endian ? code : code >> 8U);
  }
  return bytes;
}

void check_reads_as_clean(const std::string& bytes) {
  static const std::string expected = settings_text(parse_run_file(clean_run_file));
  INFO(bytes);
  const RunFile run = parse_run_file(bytes);
  CHECK(settings_text(run) == expected);
  CHECK(run.warnings.empty());
}

}  // namespace

TEST_CASE("the encoding does not matter") {
  check_reads_as_clean("\xEF\xBB\xBF" + clean_run_file);
  check_reads_as_clean("\xFF\xFE" + as_utf16(replaced(clean_run_file, "\n", "\r\n"), false));
  check_reads_as_clean("\xFE\xFF" + as_utf16(clean_run_file, true));
  check_reads_as_clean(as_utf16(clean_run_file, false));
  check_reads_as_clean(as_utf16(clean_run_file, true));
  CHECK(parse_run_file("# M\xFCller \x96 1\r\n" + clean_run_file).text ==
        "# Müller – 1\n" + clean_run_file);
}

TEST_CASE("layout and notation do not matter") {
  const std::vector<std::pair<std::string, std::string>> changes = {
      {"\n", "\r\n"},
      {"\n", "\r"},
      {" ", "\t"},
      {" ", ""},
      {" ", "\u00A0"},
      {"\n", "\n\n    "},
      {"m = 4\n", "m = 4"},
      {"\n", " # it's a = [1\n"},
      {"\n", "; remark\n; b = 3\n"},
      {"\n", " % caf\xE9\n"},
      {"[mesh]\nnodes = lobatto", "[ MESH ]\nNodes = Lobatto"},
      {"L = 10, 20\nm", "Intervals = 10, 20\nDEGREE"},
      {"a = 0.001\nb = 2", "b = 2\na = 0.001"},
      {"lobatto", "\"lobatto\""},
      {"lobatto", "‘lobatto’ # quoted"},
      {"10, 20", "'10, 20'"},
      {"10, 20", "\"10\", \"20\""},
      {"-a*y + b*y(t - τ)/(1 + y(t - τ)^2)", "\"-a*y + b*y(t - τ)/(1 + y(t - τ)^2)\""},
      {"y + b", "y\n    + b"},
      {"y + b", "y\n+ b"},
      {"y + b", "y +\n# the feedback\n\nb"},
      {"y + b", "y \\\n + b"},
      {"y + b", "y ... % MATLAB\n + b"},
      {"y + b", "y &\n & + b"},
      {"(1 + y(t - τ)^2)", "\n[1 + y(t - τ)^2]"},
      {"y' =", "y' =\n"},
      {"y' =", "y'\n  ="},
      {"y' = -a*y", "y′ = −a·y"},
      {"b*", "b × "},
      {"^2", "²"},
      {"^2", "**2"},
      {"y'", "dy/dt"},
      {"y'", "dy(t) / dt"},
      {"y'", "d/dt y(t)"},
      {"y'", "y'(t)"},
      {"y'", "ẏ"},
      {"*y(t - τ)/(1 + y(t - τ)^", ".*y(t - τ)./(1 + y(t - τ).^"},
      {"0.001", "1d-3"},
      {"0.001", "1.0D-03;"},
      {"10, 20", "[10 20]"},
      {"10, 20", "[10; 20];"},
      {"10, 20", "[10,\n20]"},
      {"10, 20", "[10 2*10]"},
      {"10, 20", "10 20"},
      {"10, 20", "10,20"},
      {"10, 20", "10 : 10 : 20,"},
      {"0.5, 0.6, 0.7", "0.5,0.6,0.7"},
      {"0.5, 0.6, 0.7", "[.5:.1:.7]"},
      {"0.5, 0.6, 0.7", "linspace(0.5, 0.7, 3)"},
  };
  for (const auto& [from, to] : changes) check_reads_as_clean(replaced(clean_run_file, from, to));
}

TEST_CASE("only a few names are reserved") {
  const RunFile run = parse_run_file(
      "[equations]\nT' = L*m*I\nI = e*gamma*T(t - lambda)\nz: 0 = z - π*Inf\n"
      "[parameters]\nL = 1\nm = 2\ne = 3\ngamma = 4\nlambda = 5\nπ = 6\nInf = 7");
  CHECK(run.study.model->signature().algebraic == std::vector<bool>{false, true, true});
  CHECK(run.warnings.empty());
}

TEST_CASE("an ambiguous value is refused with its cause") {
  check_refusals("[sweep]\ntau = ", {{"0,95", "mg.ini:8:7: '0,95' is ambiguous"},
                                     {"0,95, 1,1", "decimal comma"},
                                     {"0,5:0,1:2", "decimal comma"},
                                     {"[0,5 1,5]", "decimal comma"},
                                     {"1 000", "grouped digits"},
                                     {"0.5:2:0.1", "start:step:stop, as in 0.5:0.1:2"},
                                     {"4:40:4", "looks like start:stop:step"},
                                     {"-1:1:0.1", "looks like start:stop:step"},
                                     {"0.5:0.9", "only one value"},
                                     {"1 -2", "a value of its own, or part of a sum?"},
                                     {"2 pi", "operator is missing"},
                                     {"5%", "not a percentage"},
                                     {"1, 2, ...", "no line continues it"}});
  CHECK(mackey_glass_with("[sweep]\ntau = 1,2,3").study.sweep[0].values.size() == 3);
  check_refusals("", {{"c = 0,95", "decimal comma"},
                      {"[start]\nequilibrium = 0,5", "decimal comma"},
                      {"[mesh]\nm = 4\nL = 100,000", "grouped digits"},
                      {"[equations]\nx' = 2y", "mg.ini:8:7: an operator is missing"},
                      {"[equations]\nx' = y(1 - y)", "a product or a time?"}});
}

TEST_CASE("a fault in the lines is refused with its place") {
  check_refusals("", {{"[meshes]", "mg.ini:7: unknown section 'meshes'; did you mean 'mesh'?"},
                      {"[mesh] L = 1", "mg.ini:7"},
                      {"[mesh]\ntolerence = 1",
                       "mg.ini:8:1: unknown key 'tolerence' in [mesh]; "
                       "did you mean 'tolerance'?"},
                      {"[mesh]\nM = 1", "did you mean 'm'?"},
                      {"[branch]\nmax steps = 1", "did you mean 'max_steps'?"},
                      {"[mesh]\nprecision = quad", "belongs under [solver]"},
                      {"[mesh]\nm = 1\ndegree = 2", "mg.ini:9:1: 'm' is given twice"},
                      {"a = 2", "given twice in [parameters], first on line 4"},
                      {"[equations]\ndy/dt = 1", "'y' is given twice"},
                      {"c 10", "mg.ini:7:1: expected 'KEY = VALUE'"},
                      {"c =", "'c' has no value"},
                      {"c = \"1", "never closed"},
                      {"c = 1 +\n\n   tua", "mg.ini:9:4: unknown name 'tua'; did you mean 'tau'?"},
                      {std::string(1, '\0'), "not text"}});
  check_refusal([] { parse_run_file("a = 1"); }, "before any section");
  check_refusal([] { parse_run_file(""); }, "no equations");
  check_refusal([] { read_run_file("absent.ini"); }, "No such file");
}

TEST_CASE("a fault in the model's names is refused") {
  check_refusals("[equations]\n", {{"x'' = y", "x' = v"},
                                   {"d²x/dt² = y", "x' = v"},
                                   {"a*x' = y", "move all other factors"},
                                   {"x'(t - 1) = y", "neutral"},
                                   {"0 = y", "'a: 0 = ...'"},
                                   {"x: 1 = y", "'a: 0 = ...'"},
                                   {"t' = 1", "'t' is reserved"},
                                   {"b' = 1", "'b' is already a variable"},
                                   {"x' = y(t - τ)", "did you mean 'tau'?"},
                                   {"[definitions]\nf(y) = y", "takes no arguments"}});
  check_refusals("", {{"c = 1:3", "belongs under [sweep]"},
                      {"c = d\nd = c", "defined by each other"},
                      {"c = 1/0", "not a finite number"},
                      {"c = y", "not a constant"},
                      {"c = 2*tau\n[sweep]\ntau = 1", "[definitions]"},
                      {"[sweep]\ntua = 1", "did you mean 'tau'?"},
                      {"[sweep]\nm = 4:40", "belong under [mesh]"},
                      {"[sweep]\ntau = 1\n[solver]\nfree = tau", "both swept and free"}});
}

TEST_CASE("options that make no sense are refused") {
  check_refusals("[sweep]\ntau = ", {{"2:1", "is empty"},
                                     {"1:0:2", "cannot be 0"},
                                     {"1,,2", "a value is missing"},
                                     {"[]", "a value is missing"},
                                     {"linspace(0, 1)", "linspace(a, b, n)"},
                                     {"logspace(1, 1000, 3)", "give the exponents"},
                                     {"1\n[branch]\nrange = 2, 0", "LOW below HIGH"},
                                     {"1\n[branch]\nrange = 2, 3", "holds no value of 'tau'"},
                                     {"1\n[branch]\nmax_steps = 0", "at least 1"}});
  check_refusals("[mesh]\n", {{"L = 0\nm = 4", "L is 0, but must be at least 1"},
                              {"L = 1\nm = 4:0.5:6", "whole number"},
                              {"L = 1", "add the degree"},
                              {"m = 4", "add the number of intervals"},
                              {"L = 1\nm = 4\ntolerance = 1e-9", "a tolerance chooses the mesh"},
                              {"tolerance = 1\nrelative_tolerance = 1", "not both"},
                              {"tolerance = 0", "must be positive"},
                              {"L = 1\nm = 1:4\nnodes = lobatto", "at least 2"},
                              {"nodes = chebychev", "did you mean 'chebyshev'?"},
                              {"m = 4\nspacing = 0.5, 0.25", "must increase"},
                              {"m = 4\nspacing = 0, 2", "fractions of the period"},
                              {"m = 4\nL = 5\nspacing = 0.5", "make 2 intervals"}});
  check_refusals("[start]\n", {{"from = hopf", "needs a parameter"},
                               {"from = file", "needs 'file'"},
                               {"parameter = tua", "did you mean 'tau'?"},
                               {"equilibrium = 1, 2", "expected 1 value"},
                               {"history = y", "not a constant"}});
}

TEST_CASE("constraints that do not close the problem are refused") {
  check_refusals("[constraints]\n", {{"y(0)^2 = 1", "not affine"},
                                     {"y(0)*y(0.5) = 1", "not affine"},
                                     {"1/period = y(0)", "is a divisor"},
                                     {"y(1/period) = 1", "stands in a time"},
                                     {"b*y(0) = 1\n[sweep]\nb = 2", "not affine"},
                                     {"y = 1", "needs one time"},
                                     {"y(2.5) = 1", "fractions of the period"},
                                     {"y(t) = 1", "cannot stand in a constraint"},
                                     {"y'(0) = 0", "not derivatives"},
                                     {"y(0) = y(1)", "no unknown"},
                                     {"b = 2", "no unknown"},
                                     {"period = 3", "must fix the phase"},
                                     {"y(0) = 1\nperiod = 3", "mg.ini:9:1: wrong number"}});
  check_refusals("[solver]\nfree = tau\n[constraints]\n",
                 {{"", "mg.ini:8:1: wrong number of constraints: 0"},
                  {"period = 3\ntau = 1", "must fix the phase"},
                  {"y(0) = 1\n2*y(1) = 3", "repeats or contradicts"}});
}

TEST_CASE("a fault in an override names the option") {
  const std::vector<std::pair<std::string, std::string>> faults = {
      {"mesh.m=0", "--mesh.m: m is 0"},
      {"mesh.node=lobatto", "--mesh.node: unknown key"},
      {"mseh.m=4", "--mseh.m: unknown section"},
      {"m=4", "--SECTION.KEY=VALUE"},
      {"parameters.tua=2", "did you mean 'tau'?"},
      {"equations.y'=2y", "--equations.y': an operator is missing"}};
  for (const auto& fault : faults) {
    check_refusal([&] { mackey_glass_with("", {fault.first}); }, fault.second);
  }
  check_refusal([] { mackey_glass_with("", {"mesh.m=4", "mesh.degree=5"}); }, "given twice");
}

TEST_CASE("input past a limit is refused") {
  check_refusals("", {{"[mesh]\nL = 1\nm = 1:1e12", "too many values"},
                      {"[mesh]\nL = 1\nm = 1001", "limit of 1000"},
                      {"[mesh]\nL = 1e8\nm = 100", "too many unknowns"},
                      {"[sweep]\na = 1:1e7\nb = 1:1e7", "too many cases"},
                      {"[sweep]\na = 1:1e7\n[mesh]\nL = 1:9\nm = 1:9", "too many cases"},
                      {"[sweep]\na = linspace(0, 1, 1e300)", "past the limit"},
                      {std::string(201, 'x') + " = 1", "longer than the limit"}});
  const std::string deep = std::string(100'000, '[') + "1" + std::string(100'000, ']');
  check_refusal([&] { mackey_glass_with("[sweep]\ntau = " + deep); }, "too many brackets");
  check_refusal([] { mackey_glass_with("c = " + std::string(5'000'000, '-') + "1"); },
                "too many names");
  check_refusal([] { parse_run_file(std::string(17 << 20, ' ')); }, "too many bytes");
  std::string variables = "[equations]\n";
  for (int i = 0; i <= 10'000; ++i) variables += "x" + std::to_string(i) + "' = 1\n";
  check_refusal([&] { parse_run_file(variables); }, "too many variables");
}
