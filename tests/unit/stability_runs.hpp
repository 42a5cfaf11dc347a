// Run files with known multipliers and bifurcations, and a way to solve them within a test.
#pragma once

#include <string>
#include <vector>

#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/study/case_solver.hpp"

namespace ddesem::stability_runs {

inline const std::string mackey_glass =
    "[start]\nequilibrium = 1\n[equations]\ny' = -y + 2*y(t - tau)/(1 + y(t - tau)^10)\n";
inline const std::string quadratic = "[equations]\ny' = -y(t - tau - y - y^2)\n";
inline const std::string nested = "[equations]\nx' = -x(t - tau - x(t - tau - x(t - tau - x)))\n";
inline const std::string neurons = R"([equations]
x' = -x/2 - tanh(x(t - 1.5)) + tanh(z(t - 0.2))
z' = -z/2 - tanh(z(t - 1.5)) + a*tanh(x(t - 0.2))
[parameters]
a = 0.8
)";
inline const std::string duffing = R"([equations]
x' = v
v' = -0.05*v - 0.5*x - x^3 - 0.6*(x - x(t - tau))
[parameters]
tau = 7.32
)";
inline const std::string renewal = R"([equations]
x = gamma/2*integral(x(t - s)*(1 - x(t - s)), s, 1, 3)
[start]
equilibrium = 0.7
[parameters]
gamma = 3.5
)";
inline const std::string threshold = R"([definitions]
v = 1 + y^2/2
[equations]
y' = v*(-y + 2*y(t - a)/(1 + y(t - a)^10))
a: 0 = integral(v(t - s), s, 0, a) - tau
[start]
equilibrium = 1, 0.3
[parameters]
tau = 0.45
)";

/// The orbit x + i y = sqrt(p) exp(i t), with the multipliers 1 and exp(-4 pi p). Equations that
/// are appended for variables at rest add multipliers that are known exactly.
inline const std::string circle = R"([parameters]
p = 0
[equations]
x' = p*x - y - x*(x^2 + y^2)
y' = p*y + x - y*(x^2 + y^2)
)";

struct Solved {
  Family family;
  std::vector<CaseResult> cases;  ///< One for each of the family's crossings.
};

/// `settings` are "SECTION.KEY=VALUE". With `intervals` = 0 it only traces the branches.
inline Solved solve(const std::string& text, std::vector<std::string> settings, int intervals = 0,
                    int degree = 0) {
  if (intervals > 0) {
    settings.push_back("mesh.L=" + std::to_string(intervals));
    settings.push_back("mesh.m=" + std::to_string(degree));
  }
  const Study study = parse_run_file(text, "run.ini", settings).study;
  Solved solved{trace_family(study, 0), {}};
  if (intervals == 0) return solved;
  CaseSolver solver(study, MPI_COMM_SELF);
  for (const Crossing& crossing : solved.family.crossings) {
    solved.cases.push_back(
        solver.solve(solved.family, crossing, requested_mesh(study, crossing, intervals, degree)));
  }
  return solved;
}

}  // namespace ddesem::stability_runs
