// Values that are not exact are those of DDE-Biftool and Knut.
#include <algorithm>
#include <cmath>

#include "catch.hpp"
#include "stability_runs.hpp"

namespace ddesem::stability_runs {
namespace {

using enum BifurcationType;

struct ExpectedPoint {
  BifurcationType type = hopf;
  double parameter = 0;  // The model's first.
  double period = 0;     // 0 if it is not known.
};

// The branch has these bifurcations after its Hopf point, and no others.
void check_points(const Branch& branch, const std::vector<ExpectedPoint>& expected) {
  const std::size_t first = branch.doublings == 0 ? 1 : 0;
  std::string listing;
  for (const Bifurcation& point : branch.bifurcations) {
    listing += std::to_string(static_cast<int>(point.type)) + " at " +
               to_text(point.parameters[0], 13) + ", T = " + to_text(point.period, 13) + "\n";
  }
  INFO(listing);
  REQUIRE(branch.bifurcations.size() == first + expected.size());
  for (std::size_t i = 0; i < expected.size(); ++i) {
    const Bifurcation& found = branch.bifurcations[first + i];
    CHECK(found.type == expected[i].type);
    CHECK(std::abs(found.parameters[0] - expected[i].parameter) < 1e-9);
    if (expected[i].period > 0) CHECK(std::abs(found.period - expected[i].period) < 1e-8);
  }
}

Branch analysed_branch(const std::string& text, std::vector<std::string> settings) {
  settings.emplace_back("stability.multipliers=1");
  const Family family = solve(text, settings).family;
  INFO(family.failure);
  REQUIRE(family.failure.empty());
  return family.branches.at(0);
}

// Its multipliers are -exp(2 pi (-p - 0.21 +- sqrt(p))), of which one is below -1 from p = 0.09 to
// 0.49. The doubled orbit there has u^2 + v^2 = sqrt(p) - p - 0.21.
const std::string twisted_circle = circle + R"(
u' = (x - p - 0.21 - u^2 - v^2)*u + (y - 0.5)*v
v' = (y + 0.5)*u - (x + p + 0.21 + u^2 + v^2)*v
)";

TEST_CASE("Period doublings are located") {
  const Branch branch = analysed_branch(mackey_glass, {"sweep.tau=2"});
  check_points(branch, {{period_doubling, 1.324921525757, 3.919649608067}});
  for (const BranchPoint& point : branch.points) {
    CHECK(point.unstable == (point.orbit.parameters[0] > 1.324921525757 ? 1 : 0));
  }
  check_points(analysed_branch(threshold, {"sweep.tau=1.5"}), {{period_doubling, 1.324921525757}});
  check_points(analysed_branch(renewal, {"sweep.gamma=4.4"}),
               {{period_doubling, 4.324731350214, 4}});
}

TEST_CASE("Folds are located, and a huge multiplier is no bifurcation") {
  check_points(analysed_branch(nested, {"sweep.tau=1.4"}), {{fold, 1.57878570985}});
  check_points(
      analysed_branch(neurons, {"sweep.a=2.3", "branch.range=0,3", "branch.max_period=70"}),
      {{fold, 2.35060270406}});
  const Branch steep = analysed_branch(quadratic, {"sweep.tau=0.95"});
  check_points(steep, {});
  for (const BranchPoint& point : steep.points) CHECK(point.unstable == 1);
}

TEST_CASE("At the period of a fold, two multipliers are 1") {
  const Branch branch =
      analysed_branch(neurons, {"sweep.a=2.3", "branch.range=0, 3", "branch.max_period=60"});
  const double period = branch.bifurcations.at(1).period;
  CHECK(period == Approx(57.852209499).epsilon(1e-9));
  // Their product moves by 0.2 for each unit of the period.
  const CaseResult result = solve(neurons,
                                  {"solver.free=a", "constraints.period=" + to_text(period, 17),
                                   "stability.multipliers=2", "mesh.spacing=adaptive"},
                                  40, 16)
                                .cases.at(0);
  CHECK(std::abs(result.multipliers.at(0) * result.multipliers.at(1) - 1.0) < 2e-10);
}

TEST_CASE("The folds of a canard explosion and the last Hopf point keep the model's symmetry") {
  // It is the same with 1.75 - I in place of I.
  const std::string fitzhugh_nagumo = R"([equations]
x' = x - x^3/3 - w + I
w' = 0.08*(x + 0.7 - 0.8*w)
[parameters]
I = 0.3
[start]
equilibrium = -1, -0.3
)";
  const Family family =
      solve(fitzhugh_nagumo, {"sweep.I=1", "branch.range=0, 2", "stability.multipliers=1"}).family;
  const std::vector<Bifurcation>& found = family.branches.at(0).bifurcations;
  REQUIRE(found.size() == 4);
  CHECK(found[1].type == fold);
  for (const int i : {0, 1}) {
    CHECK(found[i].type == found[3 - i].type);
    CHECK(std::abs(found[i].parameters[0] + found[3 - i].parameters[0] - 1.75) < 1e-11);
  }
  CHECK(found[0].period == Approx(found[3].period).epsilon(1e-11));
  // The parameter moves by 1e-9 while the period does by 10, so rounding errors blur the period of
  // the fold. Their doubts have to admit as much.
  double admitted = 0;
  for (const Bifurcation& point : found) {
    const std::size_t place = point.doubt.find("error of up to ");
    if (place != std::string::npos) admitted += std::stod(point.doubt.substr(place + 15));
  }
  CHECK(admitted < 0.01);
  CHECK(std::abs(found[1].period / found[2].period - 1) < admitted);
}

TEST_CASE("A torus point is located, but real multipliers make none") {
  check_points(analysed_branch(duffing, {"sweep.tau=7.03", "branch.range=7.03,7.4"}),
               {{torus, 7.0515233633}});
  // The product of a real pair passes 1, and two real ones outside the circle become complex.
  check_points(analysed_branch(circle + "u' = 0.1*u\nv' = (0.1*p - 0.15)*v", {"sweep.p=1"}), {});
  check_points(
      analysed_branch(circle + "u' = 0.1*u + v\nv' = 0.001*(0.5 - p)*u + 0.1*v", {"sweep.p=1"}),
      {});
}

TEST_CASE("Two bifurcations within a step are both found") {
  const std::string bump = "(1e-6 - (p - 0.6)^2)";
  check_points(analysed_branch(circle + "u' = " + bump + "*u - u^3", {"sweep.p=1"}),
               {{branch_point, 0.599}, {branch_point, 0.601}});
  const std::string exchange = R"(
u' = (p - 0.6)*u - 0.3*v - u^3
v' = (p - 0.6)*v + 0.3*u
w' = (0.6005 - p)*w - 0.2*z - w^3
z' = (0.6005 - p)*z + 0.2*w
)";
  check_points(analysed_branch(circle + exchange, {"sweep.p=1"}), {{torus, 0.6}, {torus, 0.6005}});
}

// Chua's circuit. The folds are those that AUTO-07p finds in its demo chu on a fine mesh.
TEST_CASE("Every fold and doubling on the way to a saddle-focus is found") {
  const Branch branch = analysed_branch(R"([equations]
x' = alpha*(y - 2/7*x + 3/7*((x + 1)*atan(10*(x + 1)) - (x - 1)*atan(10*(x - 1)))/pi)
y' = x - y + z
z' = -14.3*y
[parameters]
alpha = 7
[start]
equilibrium = 1.5, 0, -1.5
[branch]
range = 0, 20
max_period = 13
)",
                                        {"sweep.alpha=8"});
  const std::vector<double> folds{11.67268311, 10.90219776, 11.12083608, 11.06728087,
                                  11.08123521, 11.07767310, 11.07858857, 11.07835378};
  CHECK(branch.points.back().orbit.period == 13);
  std::vector<double> found;
  for (const Bifurcation& point : branch.bifurcations) {
    if (point.type == fold) found.push_back(point.parameters[0]);
  }
  REQUIRE(found.size() == folds.size());
  for (std::size_t i = 0; i < folds.size(); ++i) CHECK(std::abs(found[i] - folds[i]) < 3e-7);
  // The multiplier that passes 1 at a fold has passed -1 just before, or does just after.
  CHECK(std::ranges::count(branch.bifurcations, period_doubling, &Bifurcation::type) ==
        folds.size() + 1);
}

// On the circle of radius 1, v has the mean sqrt(3) / (2 pi) - 1/6, at which u neither grows nor
// decays.
TEST_CASE("A branch with kinks has its multipliers and bifurcations") {
  const Branch branch = analysed_branch(
      circle + "u' = (v - sqrt(3)/(2*pi) + 1/6)*u - u^3\nv' = max(0.6*x + 0.8*y - 0.5, 0) - v",
      {"sweep.p=1.5"});
  CHECK(branch.doubts.empty());
  REQUIRE(branch.bifurcations.size() == 2);
  CHECK(branch.bifurcations[1].type == branch_point);
  CHECK(std::abs(branch.bifurcations[1].parameters[0] - 1) < 1e-7);
}

TEST_CASE("Double and lasting multipliers on the circle make no extra points") {
  check_points(
      analysed_branch(circle + "u' = (p - 0.5)*u - u^3\nv' = (p - 0.5)*v - v^3", {"sweep.p=1"}),
      {{branch_point, 0.5}});
  check_points(analysed_branch(circle + "u' = -0.3*v\n"
                                        "v' = 0.3*u\nw' = (p - 0.5)*w - w^3",
                               {"sweep.p=1"}),
               {{branch_point, 0.5}});
}

TEST_CASE("With a free parameter, a fold is one of the orbits and not of the curve") {
  // r' = r (p + q r^2 - r^4) has a fold of orbits where q = 2 r^2. The period fixes r^2 = 1/2, and
  // then p = 1/4 - q/2.
  const std::string bautin = R"([definitions]
g = p + q*(x^2 + y^2) - (x^2 + y^2)^2
w = 1 + x^2 + y^2
[equations]
x' = g*x - w*y
y' = g*y + w*x
[parameters]
q = -1
p = 0
[solver]
free = p
[constraints]
period = 2*pi/1.5
)";
  check_points(analysed_branch(bautin, {"sweep.q=-1, 2"}), {{fold, 1}});
}

TEST_CASE("Only the bifurcations in the range count, on a branch traced both ways too") {
  check_points(analysed_branch(twisted_circle, {"sweep.p=0.3", "branch.range=0.1,0.6"}),
               {{period_doubling, 0.49}});
  const Family family = solve(mackey_glass, {"start.from=simulation", "parameters.tau=1.2",
                                             "sweep.tau=0.8,1.5", "branch.doublings=1"})
                            .family;
  REQUIRE(family.branches.size() == 2);
  REQUIRE(family.branches[0].bifurcations.size() == 1);
  CHECK(std::abs(family.branches[0].bifurcations[0].parameters[0] - 1.324921525757) < 1e-9);
}

TEST_CASE("The doublings of Mackey-Glass form a cascade") {
  const Solved solved = solve(mackey_glass, {"sweep.tau=1,1.5,1.7", "branch.doublings=3"}, 20, 12);
  REQUIRE(solved.family.branches.size() == 4);
  std::vector<double> places;
  for (const Branch& branch : solved.family.branches) {
    const Bifurcation& first = branch.bifurcations.at(branch.doublings == 0 ? 1 : 0);
    CHECK(first.type == period_doubling);
    places.push_back(first.parameters[0]);
  }
  CHECK((places[2] - places[1]) / (places[3] - places[2]) == Approx(4.669).epsilon(0.15));
  CHECK((places[1] - places[0]) / (places[2] - places[1]) > 3);

  // Three cases on the first branch, two on the second, and tau = 1.7 on the others.
  REQUIRE(solved.cases.size() == 7);
  for (const CaseResult& result : solved.cases) CHECK(result.status == Status::converged);
  const CaseResult& doubled = solved.cases[3];
  CHECK(doubled.profile.mesh.intervals == 40);
  CHECK(std::abs(doubled.period - 8.98585744031) < 1e-10);
  CHECK(std::abs(doubled.min[0] - 0.491869730911) < 1e-9);
  CHECK(std::abs(doubled.max[0] - 1.282733143583) < 1e-9);
}

TEST_CASE("A doubled branch ends where it rejoins, and the family says what is missing") {
  const Solved solved =
      solve(twisted_circle,
            {"sweep.p=0.090001,0.25,0.4899,0.7", "branch.range=0,1", "branch.doublings=2"}, 8, 10);
  check_points(solved.family.branches.at(0), {{period_doubling, 0.09}, {period_doubling, 0.49}});
  REQUIRE(solved.family.branches.size() == 2);
  const Branch& doubled = solved.family.branches[1];
  check_points(doubled, {});
  CHECK(doubled.ending.starts_with("rejoins"));
  CHECK(doubled.points.back().orbit.parameters[0] == Approx(0.49).margin(1e-6));
  CHECK(solved.family.notes.back().starts_with("Followed 1 of 2 doublings"));
  REQUIRE(solved.cases.size() == 7);
  for (std::size_t i = 4; i < 7; ++i) {
    const double p = solved.cases[i].parameters[0];
    CAPTURE(p, solved.cases[i].message);
    CHECK(solved.cases[i].max.at(2) == Approx(std::sqrt(std::sqrt(p) - p - 0.21)).epsilon(1e-5));
  }
}

TEST_CASE("A case next to a doubling is never the single orbit run twice") {
  // Coarse meshes move the doubling to either side of this value.
  int collapsed = 0;
  for (const int intervals : {5, 6, 7, 8, 9, 10}) {
    const CaseResult result =
        solve(mackey_glass, {"sweep.tau=1.32493", "branch.doublings=1"}, intervals, 4).cases.at(1);
    collapsed += result.status == Status::collapsed ? 1 : 0;
    if (result.status != Status::converged) continue;
    const std::vector<double>& y = result.profile.values;
    CHECK(std::abs(y[0] - y[y.size() / 2]) > 1e-6);
  }
  CHECK(collapsed > 0);
}

}  // namespace
}  // namespace ddesem::stability_runs
