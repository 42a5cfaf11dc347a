#include <algorithm>
#include <cmath>

#include "catch.hpp"
#include "ddesem/detail/accuracy/conditioning.hpp"
#include "ddesem/detail/accuracy/extrema.hpp"
#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/study/solution.hpp"
#include "models.hpp"

using namespace ddesem;

namespace {

struct ExactNorms {
  double condition = 0;
  double stability = 0;
};

// By dense linear algebra on the Jacobian in the user's units.
ExactNorms exact_norms(const Problem& problem, const Jacobian& jacobian) {
  const std::size_t n = jacobian.layout().size();
  const std::vector<double> rows = row_units(problem, jacobian);
  const std::vector<double> columns =
      jacobian.layout().spread(problem.scales.value, problem.scales.extra);
  std::vector<double> matrix(n * n);
  jacobian.for_each_entry([&](std::size_t i, std::size_t j, std::span<const double> entries) {
    for (const double entry : entries) {
      matrix[i + j * n] += rows[i] * entry / columns[j];
      ++j;
    }
  });
  std::vector<double> factors = matrix;
  const int size = static_cast<int>(n);
  const std::vector<double> singular = lapack::singular_values(size, size, matrix.data());
  std::vector<int> pivots(n);
  lapack::factor(size, factors.data(), pivots.data());
  std::vector<double> sums(2 * n);
  std::vector<double> slopes(n);
  for (std::size_t j = 0; j < n; ++j) {
    std::vector<double> column(n);
    column[j] = 1;
    lapack::solve(size, factors.data(), pivots.data(), column.data());
    jacobian.slopes(column.data(), slopes.data());
    for (std::size_t i = 0; i < n; ++i) {
      sums[i] += std::abs(column[i]);
      sums[n + i] += std::abs(slopes[i]);
    }
  }
  return {singular.front() / singular.back(), *std::max_element(sums.begin(), sums.end())};
}

}  // namespace

TEST_CASE("the condition number is right to 5% and the stability constant to 10%") {
  const auto [name, change] = GENERATE(table<std::string, std::string>({
      {"mackey_glass", "sweep.tau=0.5, 0.8, 1.4, 2, 6"},
      {"quadratic", "sweep.tau=0.95, 1.3"},
      {"hutchinson", "solver.linear=twogrid"},
      {"two_neurons", "solver.linear=auto"},
      {"duffing", "mesh.nodes=chebyshev"},
      {"nested", "mesh.nodes=lobatto"},
      {"distributed", "solver.linear=auto"},
      {"renewal", "sweep.gamma=3.7, 4.4"},
      {"threshold", "sweep.tau=0.7, 1.5"},
      {"fixed_period", "solver.linear=auto"},
      {"fitzhugh_nagumo", "solver.linear=auto"},
  }));
  const Study study =
      read_run_file(std::string(DDESEM_SOURCE_DIR) + "/runs/" + name + ".ini", {change}).study;
  const Family family = trace_family(study, 0);
  Corrector corrector(*study.model);
  SeedSolver solver(study, MPI_COMM_SELF, "", {});
  for (const Crossing& crossing : family.crossings) {
    const Seed seed = make_seed(study, corrector, family, crossing);
    REQUIRE(seed.status == Status::pending);
    for (const Mesh& mesh : {Mesh::uniform(2, 22), Mesh::uniform(10, 6), Mesh::uniform(25, 6),
                             seed.orbit.profile.mesh.similar(13, 11)}) {
      CAPTURE(name, crossing.value, mesh.intervals);
      REQUIRE(solver.solve(seed, mesh).is_solved());
      const ExactNorms exact = exact_norms(solver.problem(), solver.linear_solver().jacobian());
      UnscaledJacobian jacobian(solver.linear_solver(), solver.problem());
      const ConditionNumber condition = condition_number(jacobian);
      CHECK(condition.value / exact.condition == Approx(1).margin(0.05));
      CHECK(stability_constant(jacobian, condition.weakest) / exact.stability ==
            Approx(1).margin(0.1));
    }
  }
}

TEST_CASE("extrema are those of the polynomial, not of its points") {
  const Profile profile = interpolate(Mesh::uniform(3, 24), 2, [](int k, double t) {
    const double angle = 2 * math::pi<double> * (t + 0.0123);
    return k == 0 ? 2 * std::sin(angle) + std::sin(2 * angle) : 7.0;
  });
  const Extrema extrema = find_extrema(profile, Series<double>(profile));
  CHECK(extrema.max[0] == Approx(1.5 * std::sqrt(3)).epsilon(1e-14));
  CHECK(extrema.min[0] == Approx(-1.5 * std::sqrt(3)).epsilon(1e-14));
  CHECK((extrema.min[1] == 7 && extrema.max[1] == 7));
}

TEST_CASE("Err is the largest residual of differential and algebraic equations", "[mpi]") {
  // Along y = sin t and x = 3 cos t, the residuals are cos t + 2 cos t and 4 cos t - 3 cos t.
  const auto model = make_model({"y' = 2*y(t - pi/2)", "x = 4*y(t - 3*pi/2)"});
  const Mesh mesh = Mesh::uniform(5, 16);
  const double period = 2 * math::pi<double>;
  const Orbit orbit{interpolate(mesh, 2,
                                [&](int k, double t) {
                                  return k == 0 ? std::sin(period * t) : 3 * std::cos(period * t);
                                }),
                    period,
                    {}};
  const Residuals residuals = measure_err(*model, orbit, measure_scales(*model, orbit, {}),
                                          Layout(MPI_COMM_WORLD, mesh, 2, 0));
  CHECK(residuals.err() == Approx(3).epsilon(1e-12));
  CHECK(residuals.largest[1] == Approx(1).epsilon(1e-12));
  CHECK(residuals.relative_err() == Approx(1.5).epsilon(1e-12));
  CHECK(residuals.reach.longest == Approx(0.75 * period));
}
