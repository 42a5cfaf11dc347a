// What the keys of a run file mean.
#include <cmath>

#include "../models.hpp"
#include "run_files.hpp"

using namespace ddesem;
using namespace ddesem::test;

namespace {

using From = StartOptions::From;

std::vector<double> swept_values(const std::string& list) {
  const std::vector<Quad> values =
      mackey_glass_with("[sweep]\ntau = " + list).study.sweep[0].values;
  return {values.begin(), values.end()};
}

bool has_one_warning(const RunFile& run, const std::string& text) {
  return run.warnings.size() == 1 && run.warnings[0].find(text) != std::string::npos;
}

}  // namespace

TEST_CASE("a model alone gets the defaults") {
  const RunFile run = mackey_glass_with("");
  const Study& study = run.study;
  CHECK(study.model->signature().parameters == std::vector<std::string>{"a", "b", "tau"});
  CHECK(study.start.from == From::simulation);
  CHECK(!study.start.parameter);
  CHECK(study.start.equilibrium == std::vector<double>{0});
  CHECK(study.mesh.relative_tolerance == 1e-10);
  CHECK(study.mesh.intervals.empty());
  CHECK((study.solver.condition && study.profiles && !study.solver.quad));
  CHECK(study.multipliers == 0);
  CHECK(run.warnings.empty());
  CHECK(mackey_glass_with("[mesh]\nnodes = lobatto").study.mesh.relative_tolerance == 1e-10);
}

TEST_CASE("every option reaches the study") {
  const Study study = mackey_glass_with(
                          "[sweep]\nb = 1.8, 2.2\ntau = 1:3\n"
                          "[start]\nparameter = tau\nequilibrium = b - 1\n"
                          "[branch]\nrange = 0.5, inf\nmax_steps = 1e3\nmax_period = 50\n"
                          "doublings = 2\n"
                          "[mesh]\nintervals = 1,2\ndegree = 4:2:8\nnodes = chebyshev2\n"
                          "spacing = adaptive\n"
                          "[solver]\nprecision = quad\nlinear = twogrid\ncondition = no\n"
                          "[stability]\nmultipliers = 7\n[output]\nprofiles = off\n")
                          .study;
  CHECK(study.start.from == From::hopf);
  CHECK(study.start.parameter == 2);
  CHECK(study.start.equilibrium == std::vector<double>{1});
  CHECK(count_families(study) == 2);
  CHECK(study.branch.range == std::pair<double, double>{0.5, INFINITY});
  CHECK(study.branch.max_steps == 1000);
  CHECK(study.branch.max_period == 50);
  CHECK(study.branch.doublings == 2);
  CHECK(study.mesh.intervals == std::vector<int>{1, 2});
  CHECK(study.mesh.degrees == std::vector<int>{4, 6, 8});
  CHECK(study.mesh.nodes == NodeFamily::chebyshev2);
  CHECK(study.mesh.spacing == MeshOptions::Spacing::adaptive);
  CHECK(!study.mesh.is_planned());
  CHECK(study.solver.linear == LinearMethod::twogrid);
  CHECK((!study.solver.condition && !study.profiles && study.solver.quad));
  CHECK(study.multipliers == 7);
}

TEST_CASE("a range holds the decimal numbers it names, to the last bit of Quad") {
  const std::vector<Quad> values =
      mackey_glass_with("[sweep]\ntau = 0.5:0.01:2").study.sweep[0].values;
  REQUIRE(values.size() == 151);
  for (int i = 0; i <= 150; ++i) {
    const std::string numeral = std::to_string(50 + i) + "e-2";
    REQUIRE((values[i] == parse_quad(numeral)));
    REQUIRE(static_cast<double>(values[i]) == std::stod(numeral));
  }
}

TEST_CASE("lists mix numbers, ranges, linspace and logspace") {
  using Values = std::vector<double>;
  CHECK(swept_values("0.3:-0.1:-0.1") == Values{0.3, 0.2, 0.1, 0, -0.1});
  CHECK(swept_values("1:0.3:2") == Values{1, 1.3, 1.6, 1.9});
  CHECK(swept_values("0:1/3:1") == Values{0, 1.0 / 3, 2.0 / 3, 1});
  CHECK(swept_values("0:0.3333333333333334:1").size() == 4);
  CHECK(swept_values("linspace(0.1,0.4,4), 7, b:b+1") == Values{0.1, 0.2, 0.3, 0.4, 7, 2, 3});
  CHECK(swept_values("linspace(1, 5, 1)") == Values{5});
  CHECK(swept_values("logspace(-2, 1, 4)") == Values{0.01, 0.1, 1, 10});
  CHECK(swept_values("logspace(0, pi, 2)") == Values{1, math::pi<double>});
  const RunFile repeated = mackey_glass_with("[mesh]\nL = 1\nm = 4:6, 6:-1:3");
  CHECK(repeated.study.mesh.degrees == std::vector<int>{4, 5, 6, 3});
  CHECK(has_one_warning(repeated, "repeats 3 values"));
}

TEST_CASE("breakpoints may leave out their ends and L") {
  for (const std::string keys : {"spacing = 0.25, 0.5", "spacing = [0 1/4 0.5 1]\nL = 3"}) {
    const MeshOptions mesh = mackey_glass_with("[mesh]\nm = 4\n" + keys).study.mesh;
    CHECK(mesh.breakpoints == std::vector<double>{0, 0.25, 0.5, 1});
    CHECK(mesh.intervals == std::vector<int>{3});
  }
}

TEST_CASE("parameters refer to each other in any order") {
  const RunFile run = mackey_glass_with("c = 2*d\nd = π/4", {"parameters.tau=c"});
  CHECK((run.study.parameters[2] == math::pi<Quad> / 2));
  CHECK(run.warnings.empty());
  std::string chain = "p0 = 0\n";
  for (int i = 10'000; i > 0; --i) {
    chain += "p" + std::to_string(i) + " = p" + std::to_string(i - 1) + " + 1\n";
  }
  CHECK((mackey_glass_with(chain, {"parameters.tau=p10000"}).study.parameters[2] == 10'000));
}

TEST_CASE("a swept or free parameter needs no value") {
  CHECK(!mackey_glass_with("[sweep]\ntau = 1", {"parameters.tau="}).study.parameters[2]);
  const Study study =
      mackey_glass_with("[solver]\nfree = tau\n[constraints]\nperiod = 3", {"parameters.tau="})
          .study;
  CHECK(study.start.parameter == 2);
  CHECK(study.start.from == From::hopf);
}

TEST_CASE("a history is a function of time and the parameters") {
  const InitialHistory history =
      mackey_glass_with("[start]\nhistory = b + sin(t)").study.start.history;
  CHECK(history(0, -0.5) == Approx(2 + std::sin(-0.5)).epsilon(1e-15));
}

TEST_CASE("without 'from', a simulation from the history may follow the branch") {
  const std::string sweep = "[sweep]\ntau = 1\n[start]\n";
  const RunFile open = mackey_glass_with(sweep + "history = 3 + t");
  CHECK(open.study.start.from == From::hopf);
  CHECK(open.study.start.may_simulate);
  CHECK(open.study.start.history(0, -1) == 2);
  CHECK(open.warnings.empty());
  CHECK_FALSE(mackey_glass_with(sweep + "from = hopf").study.start.may_simulate);
  CHECK_FALSE(mackey_glass_with(sweep + "from = simulation").study.start.may_simulate);

  const RunFile faulty = mackey_glass_with(sweep + "history = 1, 2");
  CHECK(has_one_warning(faulty, "expected 1 value"));
  CHECK_FALSE(faulty.study.start.history);
}

TEST_CASE("a constraint is folded into weights") {
  const Study study = mackey_glass_with(
                          "[sweep]\nP = 3\n[solver]\nfree = tau\n[constraints]\n"
                          "b^2*(y(0.25) - y(-1/4)/2) + y(1/4) = 1 - tau*sqrt(4)\n"
                          "period/b = P + 1")
                          .study;
  const Constraint& first = study.constraints.at(0);
  REQUIRE(first.points.size() == 2);
  CHECK((first.points[0].time == 0.25 && first.points[0].weight == 5));
  CHECK((first.points[1].time == 0.75 && first.points[1].weight == -2));
  CHECK((first.parameters.at(0).parameter == 2 && first.parameters[0].weight == 2));
  CHECK((first.value == 1 && first.period == 0));
  const Constraint& second = study.constraints.at(1);
  CHECK((second.period == 0.5 && second.value == 1 && second.points.empty()));
  CHECK((second.parameters.at(0).parameter == 3 && second.parameters[0].weight == -1));
  const std::string same_left = "[solver]\nfree = tau\n[constraints]\n0 = y(0) - 1\n0 = period - 3";
  CHECK(mackey_glass_with(same_left).study.constraints.size() == 2);
}

TEST_CASE("what has no effect gets a warning") {
  CHECK(has_one_warning(mackey_glass_with("z = 1"), "mg.ini:7:1: the parameter 'z' is not used"));
  CHECK(has_one_warning(mackey_glass_with("[definitions]\nd = y"), "'d' is not used"));
  CHECK(has_one_warning(mackey_glass_with("[sweep]\ntau = 1\n[start]\nfrom = hopf\nhistory = 1"),
                        "from = hopf"));
  CHECK(
      has_one_warning(mackey_glass_with("[start]\nfrom = simulation\nfile = x"), "'file' has no"));
  CHECK(has_one_warning(mackey_glass_with("[branch]\ndoublings = 1"), "no branch is followed"));
  CHECK(has_one_warning(mackey_glass_with("[sweep]\ntau = 1; 2"), "'2' is ignored"));
  CHECK(has_one_warning(mackey_glass_with("[sweep]\ntau = 1:3\n[branch]\nrange = 0,2"), "1 swept"));
  CHECK(mackey_glass_with("[start]\nequilibrium = 1").warnings.empty());
}

TEST_CASE("overrides replace, add and remove keys, and the text shows it") {
  const std::string file =
      "[constraints]\ny(0) = 1  # upward\n[mesh]\nL = 1, # coarse\n  2\nm = 4\n[sweep]\ntau = 1";
  const RunFile run = mackey_glass_with(
      file, {"MESH.intervals=7", "constraints.y( 0.0 )=1.1", "sweep.b=2:3", "parameters.tau=0.5",
             "equations.dy/dt=-b*y(t - tau)", "parameters.a=", "solver.precision=quad"});
  CHECK(run.text ==
        "[equations]\ndy/dt = -b*y(t - tau)\n[parameters]\nb = 2\ntau = 0.5\n"
        "[constraints]\ny( 0.0 ) = 1.1\n[mesh]\nintervals = 7\nm = 4\n[sweep]\ntau = 1\nb = 2:3\n"
        "\n[solver]\nprecision = quad\n");
  CHECK(settings_text(parse_run_file(run.text)) == settings_text(run));
  CHECK(run.study.sweep.size() == 2);
  CHECK(mackey_glass_with(file).text == mackey_glass_model + file);
}

TEST_CASE("a tolerance and a fixed mesh displace each other in overrides") {
  const RunFile planned = mackey_glass_with("[mesh]\nL = 2\nm = 4", {"mesh.tolerance=1e-8"});
  CHECK(planned.text == mackey_glass_model + "[mesh]\ntolerance = 1e-8\n");
  CHECK(planned.study.mesh.tolerance == 1e-8);
  CHECK(!parse_run_file(planned.text, "mg.ini", {"mesh.L=2", "mesh.m=4"}).study.mesh.is_planned());
}

TEST_CASE("settings differ whenever the computation does") {
  const std::string file = "[sweep]\ntau = linspace(1, 2, 100)\n[mesh]\nL = 2\nm = 4\n";
  const std::string base = settings_text(mackey_glass_with(file));
  for (const std::string change : {"parameters.a=-1.000000000000000000000001",
                                   "parameters.tau=",
                                   "sweep.b=2",
                                   "sweep.tau=linspace(2, 1, 100)",
                                   "equations.y'=a*y + b*y(t - tau)",
                                   "equations.y=a*y + b*y(t - tau)/(1 + y(t - tau)^10)",
                                   "constraints.y(0)=1",
                                   "mesh.L=2,3",
                                   "mesh.m=5",
                                   "mesh.nodes=lobatto",
                                   "mesh.spacing=adaptive",
                                   "mesh.spacing=0.4",
                                   "mesh.tolerance=1e-9",
                                   "start.from=simulation",
                                   "start.parameter=b",
                                   "start.equilibrium=1",
                                   "branch.range=0,9",
                                   "branch.max_steps=9",
                                   "branch.max_period=9",
                                   "branch.doublings=1",
                                   "solver.precision=quad",
                                   "solver.linear=direct",
                                   "solver.condition=no",
                                   "stability.multipliers=1",
                                   "output.profiles=no"}) {
    INFO(change);
    CHECK(settings_text(mackey_glass_with(file, {change})) != base);
  }
  CHECK(settings_text(mackey_glass_with("[sweep]\ntau = 1:20, 21, 22:40")) !=
        settings_text(mackey_glass_with("[sweep]\ntau = 1:20, 21.5, 22:40")));
}

TEST_CASE("large studies are within the limits, and their settings stay small") {
  const RunFile run = mackey_glass_with("[sweep]\ntau = 1:1e-6:2\n[mesh]\nL = 1e6\nm = 10, 200");
  CHECK(run.study.sweep[0].values.size() == 1'000'001);
  CHECK(settings_text(run).size() < 2000);
  std::string ring = "[equations]\n";
  for (int i = 0; i < 2000; ++i) {
    ring += "x" + std::to_string(i) + "' = -x" + std::to_string((i + 1) % 2000) + "(t - 1)\n";
  }
  CHECK(parse_run_file(ring).study.model->size() == 2000);
}

TEST_CASE("a program may supply the model") {
  const auto model = make_model({"y' = -r*y(t - tau)"}, {"r", "tau"});
  const auto read = [&model](const std::string& text) {
    return parse_run_file(text, "f", {}, model);
  };
  const Study study = read("[sweep]\ntau = 2\n[parameters]\nr = 3").study;
  CHECK(study.model == model);
  CHECK((study.parameters[0] == 3 && study.start.parameter == 1));
  check_refusal([&] { read("[sweep]\ntau = 2"); }, "'r' has no value");
  check_refusal([&] { read("[sweep]\ntua = 2"); }, "did you mean 'tau'?");
  check_refusal([&] { read(mackey_glass_model); }, "takes no [equations]");
}

TEST_CASE("a delay that is negative all over the sweep is refused") {
  const auto read = [](const std::string& values) {
    return parse_run_file("[equations]\ny' = -y(t - tau)\n[sweep]\ntau = " + values, "a.ini", {});
  };
  check_refusal([&] { read("-2, -1"); }, "a.ini:2:7: 'y(t - tau)' lies in the future");
  CHECK(read("-2, 2, -1").study.sweep.at(0).values.size() == 3);
}
