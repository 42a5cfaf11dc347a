// Properties that hold for any model, tried on random rings of delayed feedbacks: the orbits depend
// neither on the length of the continuation steps nor on the units.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <regex>
#include <sstream>
#include <string>
#include <vector>

#include "catch.hpp"
#include "stability_runs.hpp"

namespace ddesem::random_models {
namespace {

// SplitMix64. The standard library's distributions differ from one compiler to the next.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : state_(seed) {}

  double uniform(double low, double high) {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15;
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return low + (high - low) * std::ldexp(static_cast<double>((bits ^ (bits >> 31)) >> 11), -53);
  }
  int below(int count) { return static_cast<int>(uniform(0, count)); }
  double power_of_ten(double low, double high) { return std::pow(10, uniform(low, high)); }

 private:
  std::uint64_t state_;
};

std::string short_text(double value) {
  return to_text(value, 3);
}

// The size of each quantity of the dimensionless model, in the units of the run file.
struct Units {
  std::array<double, 3> variables{1, 1, 1};
  double time = 1;
  double parameter = 1;
};

struct DrawnModel {
  std::vector<std::string> feedbacks;  // In the dimensionless variables u0, u1 and u2.
  std::vector<double> rates;
  double second_delay = 0;
  double first_delay = 0;  // 0 if the parameter is this delay; otherwise the parameter is a gain.
  std::vector<double> values;
  Units units;
};

// A Hill, Mackey-Glass or tanh function that falls through the point (1, 1).
std::string falling(Dice& dice, const std::string& u) {
  const int kind = dice.below(4);
  const std::string c = short_text(dice.uniform(0.6, 2));
  const std::string power = std::to_string(6 + 2 * dice.below(3));
  const std::string slope = short_text(dice.uniform(2, 5));
  const std::string shift = short_text(dice.uniform(-1, 1));
  std::string hill = "(1 + " + c + ")/(1 + " + c + "*" + u + "^" + power + ")";
  if (kind == 0) return hill;
  if (kind == 1) return u + "*" + hill;
  // This one is steepest away from the equilibrium, so its branch leaves backwards and folds.
  if (kind == 2)
    return "(1 - tanh((1 + " + c + ")*(" + u + " - 1) + 5*" + slope + "*(" + u + " - 1)^3))";
  return "(1 - " + c + "*(tanh(" + slope + "*(" + u + " - 1) + " + shift + ") - tanh(" + shift +
         ")))";
}

// A Hill or tanh function that rises through the point (1, 1).
std::string rising(Dice& dice, const std::string& u) {
  const bool is_hill = dice.below(2) == 0;
  const std::string c = short_text(dice.uniform(0.6, 1.5));
  if (is_hill) return "(1 + " + c + ")*" + u + "^2/(" + c + " + " + u + "^2)";
  return "(1 + " + c + "*tanh(" + u + " - 1))";
}

// A ring with one falling link, so that it can oscillate. A second delayed feedback competes with
// the ring in two of three models, which gives folds and other bifurcations.
DrawnModel draw_model(int seed) {
  Dice dice(seed);
  DrawnModel model;
  const int size = 1 + dice.below(3);
  const auto name = [](int i) { return "u" + std::to_string(i); };
  for (int i = 0; i < size; ++i) {
    model.feedbacks.push_back(i == 0 ? "gain*" + falling(dice, name(size - 1) + "(t - tau)")
                                     : rising(dice, name(i - 1)));
    model.rates.push_back(dice.power_of_ten(-0.2, 0.6));
  }
  if (dice.below(3) > 0) {
    std::string& feedback = model.feedbacks[dice.below(size)];
    const std::string weight = short_text(dice.uniform(0.15, 0.5));
    const std::string u = name(dice.below(size)) + "(t - sigma)";
    const std::string other = dice.below(3) > 0 ? falling(dice, u) : rising(dice, u);
    feedback = "(1 - " + weight + ")*" + feedback + " + " + weight + "*" + other;
  }
  model.second_delay = dice.uniform(0.3, 4);
  const bool sweeps_gain = dice.below(3) == 0;
  if (sweeps_gain) model.first_delay = dice.uniform(1, 2.5);
  const double highest = sweeps_gain ? dice.uniform(1.2, 2) : dice.uniform(1.5, 3.5);
  model.values = {0.3 * highest, 0.65 * highest, highest};
  for (double& unit : model.units.variables) unit = dice.power_of_ten(-8, 8);
  model.units.time = dice.power_of_ten(-6, 6);
  model.units.parameter = dice.power_of_ten(-6, 6);
  return model;
}

std::string run_file(const DrawnModel& model, const Units& units) {
  const auto exact = [](double value) { return to_text(value, 17); };
  std::ostringstream equations, definitions;
  std::string equilibrium, values;
  for (std::size_t i = 0; i < model.rates.size(); ++i) {
    const std::string index = std::to_string(i), unit = exact(units.variables[i]);
    equations << "x" << index << "' = " << short_text(model.rates[i]) << "*" << unit << "/time*("
              << model.feedbacks[i] << " - u" << index << ")\n";
    definitions << "u" << index << " = x" << index << "/" << unit << "\n";
    equilibrium += (i == 0 ? "1.1*" : ", 1.1*") + unit;
  }
  definitions << (model.first_delay > 0
                      ? "gain = p/scale\ntau = time*" + short_text(model.first_delay)
                      : "gain = 1\ntau = time*p/scale");
  for (const double value : model.values)
    values += (values.empty() ? "" : ", ") + short_text(value) + "*scale";
  return "[equations]\n" + equations.str() + "[definitions]\n" + definitions.str() +
         "\n[parameters]\ntime = " + exact(units.time) + "\nscale = " + exact(units.parameter) +
         "\nsigma = time*" + short_text(model.second_delay) +
         "\n[start]\nequilibrium = " + equilibrium + "\n[sweep]\np = " + values +
         "\n[branch]\nrange = 0.1*scale, " + short_text(1.1 * model.values.back()) + "*scale\n";
}

// What a run found, with all numbers made dimensionless.
struct Findings {
  Family family;
  std::vector<CaseResult> cases;
  std::vector<Bifurcation> bifurcations;  // With the swept parameter alone.
  std::string wording;                    // All that is said to the user, without its numbers.
};

std::string wording_of(const Findings& findings) {
  std::string text = findings.family.failure + "\n";
  for (const std::string& note : findings.family.notes) text += note + "\n";
  for (const Absence& absence : findings.family.absences) text += absence.reason + "\n";
  for (const Branch& branch : findings.family.branches) {
    text += branch.ending + "\n";
    for (const std::string& doubt : branch.doubts) text += doubt + "\n";
  }
  for (const Bifurcation& point : findings.bifurcations) text += point.doubt + "\n";
  for (const CaseResult& result : findings.cases) text += result.message + "\n";
  return std::regex_replace(text, std::regex("-?[0-9]+(\\.[0-9]+)?(e[-+]?[0-9]+)?"), "#");
}

Findings run_model(const DrawnModel& model, const Units& units, int multipliers,
                   double step_factor) {
  Study study = parse_run_file(run_file(model, units), "random.ini", {}).study;
  study.multipliers = multipliers;
  study.branch.step_factor = step_factor;
  Findings findings{trace_family(study, 0), {}, {}, {}};
  CaseSolver solver(study, MPI_COMM_SELF);
  for (const Crossing& crossing : findings.family.crossings) {
    CaseResult result =
        solver.solve(findings.family, crossing, solver.plan(findings.family, crossing));
    result.period /= units.time;
    for (std::size_t i = 0; i < result.min.size(); ++i) {
      result.min[i] /= units.variables[i];
      result.max[i] /= units.variables[i];
    }
    findings.cases.push_back(std::move(result));
  }
  for (const Branch& branch : findings.family.branches) {
    for (Bifurcation point : branch.bifurcations) {
      point.period /= units.time;
      point.parameters = {point.parameters[study.sweep[0].parameter] / units.parameter};
      findings.bifurcations.push_back(std::move(point));
    }
  }
  findings.wording = wording_of(findings);
  return findings;
}

std::string listing(const Findings& findings) {
  std::string text;
  for (std::size_t k = 0; k < findings.cases.size(); ++k) {
    const CaseResult& result = findings.cases[k];
    text += "value " + std::to_string(findings.family.crossings[k].value) + ": period " +
            to_text(result.period, 10) + ", unstable " + std::to_string(result.unstable) + "\n";
  }
  for (const Bifurcation& point : findings.bifurcations) {
    text += "bifurcation of type " + std::to_string(static_cast<int>(point.type)) + " at " +
            to_text(point.parameters[0], 10) + ", period " + to_text(point.period, 10) + "\n";
  }
  for (const Branch& branch : findings.family.branches)
    text += "branch of " + std::to_string(branch.points.size()) + " points " + branch.ending + "\n";
  return text;
}

// Cases are solved to a residual of 1e-10, and their errors may be some orders larger.
constexpr double orbit_tolerance = 1e-7;
// Bifurcations are located on the meshes of the branch, whose residuals are about 1e-6.
constexpr double bifurcation_tolerance = 1e-5;

void check_same_orbits(const Findings& first, const Findings& second) {
  CHECK(first.cases.size() == second.cases.size());
  if (first.cases.size() != second.cases.size()) return;
  for (std::size_t k = 0; k < first.cases.size(); ++k) {
    const CaseResult &a = first.cases[k], &b = second.cases[k];
    CAPTURE(k);
    CHECK(first.family.crossings[k].value == second.family.crossings[k].value);
    CHECK(a.status == b.status);
    CHECK(a.unstable == b.unstable);
    if (a.min.empty() || b.min.empty()) continue;
    CHECK(std::abs(a.period / b.period - 1) < orbit_tolerance);
    for (std::size_t i = 0; i < a.min.size(); ++i) {
      CHECK(std::abs(a.min[i] - b.min[i]) < orbit_tolerance);
      CHECK(std::abs(a.max[i] - b.max[i]) < orbit_tolerance);
    }
  }
}

void check_same_bifurcations(const Findings& first, const Findings& second) {
  CHECK(first.bifurcations.size() == second.bifurcations.size());
  if (first.bifurcations.size() != second.bifurcations.size()) return;
  for (std::size_t k = 0; k < first.bifurcations.size(); ++k) {
    const Bifurcation &a = first.bifurcations[k], &b = second.bifurcations[k];
    CAPTURE(k);
    CHECK(a.type == b.type);
    CHECK(std::abs(a.parameters[0] - b.parameters[0]) < bifurcation_tolerance);
    CHECK(std::abs(a.period / b.period - 1) < bifurcation_tolerance);
  }
}

// Both return the findings at the default step and in the drawn units.
Findings compare_steps(int seed) {
  const DrawnModel model = draw_model(seed);
  const int multipliers = seed % 3 == 0 ? 6 : 0;
  Findings usual = run_model(model, model.units, multipliers, 1);
  const Findings careful = run_model(model, model.units, multipliers, 0.1);
  INFO("seed " << seed << "\n" << run_file(model, model.units));
  INFO("Default steps:\n" << listing(usual) << "Short steps:\n" << listing(careful));
  check_same_orbits(usual, careful);
  check_same_bifurcations(usual, careful);
  return usual;
}

Findings compare_units(int seed) {
  const DrawnModel model = draw_model(seed);
  const Findings plain = run_model(model, Units{}, 6, 1);
  Findings scaled = run_model(model, model.units, 6, 1);
  INFO("seed " << seed << "\n" << run_file(model, model.units));
  INFO("Without units:\n" << listing(plain) << "With units:\n" << listing(scaled));
  check_same_orbits(plain, scaled);
  check_same_bifurcations(plain, scaled);
  CHECK(plain.wording == scaled.wording);
  return scaled;
}

// The comparisons say little unless most models have orbits, and some have folds.
void try_seeds(int count, Findings (*compare)(int seed)) {
  int with_orbits = 0, with_folds = 0;
  for (int seed = 1; seed <= count; ++seed) {
    const Findings findings = compare(seed);
    with_orbits += std::ranges::any_of(findings.cases, [](const CaseResult& result) {
      return result.status == Status::converged;
    });
    with_folds += std::ranges::any_of(findings.bifurcations, [](const Bifurcation& point) {
      return point.type == BifurcationType::fold;
    });
  }
  CHECK(3 * with_orbits >= 2 * count);
  CHECK(with_folds > 0);
}

}  // namespace

TEST_CASE("Random models have the same orbits with steps ten times shorter") {
  try_seeds(24, compare_steps);
}

TEST_CASE("Random models have the same results in any units") {
  try_seeds(24, compare_units);
}

// This takes minutes, so it runs only on request: test_orbits "[many]", or with -c "seed 7".
TEST_CASE("Many random models depend neither on steps nor on units", "[.][many]") {
  for (int seed = 1; seed <= 300; ++seed) {
    DYNAMIC_SECTION("seed " << seed) {
      compare_steps(seed);
      compare_units(seed);
    }
  }
}

}  // namespace ddesem::random_models
