#include <algorithm>
#include <cmath>

#include "catch.hpp"
#include "ddesem/detail/collocation/closure.hpp"
#include "ddesem/detail/linalg/vectors.hpp"
#include "ddesem/detail/solvers/newton.hpp"
#include "models.hpp"

using namespace ddesem;

namespace {

using Lines = std::vector<std::string>;

// One for each kind of delay and equation, all with the parameters p and q.
const std::vector<Lines>& every_kind() {
  static const std::vector<Lines> models{
      {"y' = -p*y^3 + q*sin(y)"},
      {"y' = -y + p*y(t - 0.7)/(1 + y(t - 0.7)^10) + q"},
      {"y' = -y*y(t - p) + y(t - 9*q)"},
      {"y' = -y(t - p - q*y - y^2)"},
      {"y' = -y(t - p - y(t - q - y(t - p - y)))"},
      {"y' = z - y(t - p)*z", "z' = -q*y + tanh(z(t - 1 - y^2))"},
      {"y' = y*(1 - integral(q*y(t - s)^2, s, 0, p))"},
      {"y' = -y + integral(sin(y(t - s))*y(t - s - q), s, y^2, 7 + p)"},
      {"y' = -y + integral(exp(-q*s*y)*y(t - s), s, 0.1, p + y^2)"},
      {"y' = -y + p*integral(s*exp(-5*q*s)*y(t - s)^2, s, 0, inf)"},
      {"y = q*integral(y(t - s)*(1 - y(t - s)), s, 1, p)"},
      {"y' = -y + y(t - a)^2*q", "a: 0 = integral(1 + y(t - s)^2, s, 0, a) - p"},
  };
  return models;
}

// A problem linearised at a smooth orbit that need not solve it.
struct Linearised {
  Linearised(const Lines& equations, const Mesh& mesh, NodeFamily nodes = NodeFamily::legendre)
      : model(make_model(equations, {"p", "q"})),
        orbit{interpolate(mesh, model->size(),
                          [](int k, double t) {
                            return 0.8 + 0.3 * std::sin(2 * math::pi<double> * t + 0.2 + k);
                          }),
              2.9,
              {1.3, 0.6}},
        layout(MPI_COMM_WORLD, mesh, model->size(), 3) {
    const Closure closure{
        {0, 1},
        {{{{0, 0.3, 2}, {0, 0.95, -1}}, 0.5, {{1, 3}}, 1, ""}, {{}, 1, {{0, -2}}, 0, ""}},
        Harmonic()};
    problem = {model.get(), nodes, closure.free, closure.conditions(orbit),
               measure_scales(*model, orbit, closure.free)};
    functional.assign(*model, orbit, window_degree(mesh.degree));
    jacobian.assemble(problem, functional, layout);
  }

  std::vector<double> vector(double seed) const {
    std::vector<double> x(layout.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      x[i] = std::sin(seed * static_cast<double>(layout.natural(i) + 1));
    }
    return x;
  }

  // The scaled residual, a multiple of the scaled direction away from the orbit.
  std::vector<double> residual(std::vector<double> direction, double multiple) const {
    const std::vector<double> units = layout.spread(problem.scales.value, problem.scales.extra);
    for (std::size_t i = 0; i < units.size(); ++i) direction[i] *= units[i];
    Orbit change{Profile(orbit.profile.mesh, model->size()), 0, {}};
    std::vector<double> extras(3);
    layout.gather(direction.data(), change.profile.values.data(), change.profile.stride(),
                  extras.data());
    for (int k = 0; k < model->size(); ++k) {
      change.profile.component(k).back() = change.profile.component(k).front();
    }
    change.period = extras[0];
    change.parameters = {extras[1], extras[2]};
    Orbit moved = orbit;
    add_multiple(moved, multiple, change);

    Functional<double> there;
    there.assign(*model, moved, window_degree(layout.degree()));
    std::vector<double> rows(layout.size());
    collocation_residual(there, problem.nodes, layout, rows.data());
    for (std::size_t i = layout.extras_start(); i < rows.size(); ++i) {
      rows[i] = problem.conditions[i - layout.extras_start()].residual(moved);
    }
    const std::vector<double> scales = row_units(problem, jacobian);
    for (std::size_t i = 0; i < rows.size(); ++i) rows[i] /= scales[i];
    return rows;
  }

  double inner(const std::vector<double>& x, const std::vector<double>& y) const {
    return layout.sum(dot(x.size(), x.data(), y.data()));
  }

  double gap(std::vector<double> x, const std::vector<double>& y) const {
    add_multiple(x.size(), -1, y.data(), x.data());
    return std::sqrt(inner(x, x) / inner(y, y));
  }

  std::vector<double> product(const std::vector<double>& x, Transpose transpose) const {
    std::vector<double> y(x.size());
    if (transpose == Transpose::yes) {
      jacobian.multiply_transposed(x.data(), y.data());
    } else {
      jacobian.multiply(x.data(), y.data());
    }
    return y;
  }

  std::shared_ptr<const Model> model;
  Orbit orbit;
  Layout layout;
  Problem problem;
  Functional<double> functional;
  Jacobian jacobian;
};

void check_against_differences(const Linearised& at) {
  const std::vector<double> x = at.vector(0.7);
  constexpr double h = 1e-6;
  std::vector<double> difference = at.residual(x, h);
  add_multiple(x.size(), -1, at.residual(x, -h).data(), difference.data());
  set_multiple(x.size(), 0.5 / h, difference.data(), difference.data());
  CHECK(at.gap(at.product(x, Transpose::no), difference) < 1e-8);

  const std::vector<double> y = at.vector(1.9);
  CHECK(at.inner(at.product(y, Transpose::yes), x) ==
        Approx(at.inner(y, at.product(x, Transpose::no))).epsilon(1e-11));
}

// Returns the number of stretches.
int check_marching(const Linearised& at) {
  Marching marching;
  REQUIRE(marching.assign(at.problem, at.functional, at.jacobian));
  const std::vector<double> x = at.vector(0.7);
  std::vector<double> solved(x.size());
  for (const Transpose transpose : {Transpose::no, Transpose::yes}) {
    REQUIRE(marching.solve(at.product(x, transpose).data(), solved.data(), transpose, {1e-12}));
    CHECK(at.gap(solved, x) < 1e-8);
  }
  Factorisation dense("");
  REQUIRE(dense.factor_dense(at.jacobian));
  if (at.model->signature().delays.empty() || marching.determinant_sign() != 0) {
    CHECK(marching.determinant_sign() == dense.determinant_sign());
  }
  return marching.sweep().stretches();
}

}  // namespace

TEST_CASE("the Jacobian matches differences for every kind of delay", "[mpi]") {
  const Lines equations = GENERATE(from_range(every_kind()));
  // With three ranks, the second mesh leaves one of them without an interval.
  const Mesh mesh = GENERATE(Mesh::uniform(5, 4), Mesh::with_breakpoints({0, 0.37, 1}, 9));
  CAPTURE(equations, mesh.degree);
  const Linearised at(equations, mesh,
                      mesh.is_uniform() ? NodeFamily::legendre : NodeFamily::lobatto);
  check_against_differences(at);
}

TEST_CASE("a kernel to infinity is differentiated where one of its parameters vanishes") {
  check_against_differences(
      Linearised({"y' = -y + integral(exp(-3*p*s)*(1 + (q - 0.6)*s)*y(t - s), s, 0, inf)"},
                 Mesh::uniform(GENERATE(21, 64), 2)));
}

TEST_CASE("convolutions by blocks match differences, and are marched through", "[mpi]") {
  const auto [equations, intervals] = GENERATE(table<Lines, int>(
      {{{"y' = -y + p*integral(s^q*exp(-2*p*s)*y(t - s)^2, s, 0, inf)"}, 40},
       {{"y' = -y + integral(cos(q*s)*sin(p*y(t - q - p*s)), s, 7 + y, y^2)"}, 41},
       {{"y = q*integral((2 + sign(s - p))*exp(-s)*y(t - s - q)^2, s, 0, 12)/9"}, 42},
       {{"y' = -y + integral(exp(-s*y)*(z(s + t - 12) - y) + y(s + t - 12)/9, s, 0, 9*p)",
         "z = integral(y(t - s), s, 0, q)"},
        43}}));
  CAPTURE(equations);
  std::vector<double> breakpoints;
  for (int i = 0; i <= intervals; ++i) breakpoints.push_back(std::pow(1.0 * i / intervals, 1.5));
  const Linearised at(equations, intervals % 2 == 0 ? Mesh::uniform(intervals, 3)
                                                    : Mesh::with_breakpoints(breakpoints, 3));
  REQUIRE(at.functional.moments() != nullptr);
  check_against_differences(at);
  check_marching(at);
}

TEST_CASE("each linear solver inverts the Jacobian and its transpose", "[mpi]") {
  const Lines equations = GENERATE(from_range(every_kind()));
  const auto [method, intervals] =
      GENERATE(std::pair(LinearMethod::direct, 2), std::pair(LinearMethod::twogrid, 20));
  CAPTURE(equations, intervals);
  const Linearised at(equations, Mesh::uniform(intervals, 7));
  LinearSolver solver(method, "");
  solver.begin(at.problem, at.functional, at.layout);
  solver.update();
  const std::vector<double> x = at.vector(0.7);
  std::vector<double> solved(x.size());
  for (const Transpose transpose : {Transpose::no, Transpose::yes}) {
    REQUIRE(solver.solve(at.product(x, transpose).data(), solved.data(), transpose, 1e-11));
    CHECK(at.gap(solved, x) < 1e-8);
  }
  CHECK_FALSE(solver.has_fallen_back());
}

TEST_CASE("dense LU is right for small and large systems, with every instruction set", "[mpi]") {
  // With 3 extras, 64 and 248 unknowns fill their panels, and 249 are left to LAPACK.
  const Mesh mesh = GENERATE(Mesh::uniform(1, 4), Mesh::uniform(1, 61), Mesh::uniform(35, 7),
                             Mesh::uniform(41, 6));
  const Linearised at(every_kind()[3], mesh);
  const std::vector<double> x = at.vector(0.7);
  std::vector<double> solved(x.size());
  ComponentFactors other;
  const bool has_sign = at.layout.ranks() == 1 && other.factor(at.jacobian, 1e9);
  for (const auto set : {InstructionSet::portable, InstructionSet::avx2, InstructionSet::avx512}) {
    use_instruction_set(set);
    Factorisation dense("");
    CHECK(dense.factor_dense(at.jacobian));
    if (has_sign) CHECK(dense.determinant_sign() == other.determinant_sign());
    for (const Transpose transpose : {Transpose::no, Transpose::yes}) {
      dense.solve(at.product(x, transpose).data(), solved.data(), transpose);
      CHECK(at.gap(solved, x) < 1e-10);
    }
  }
}

TEST_CASE("small systems share PETSc's objects, and no solve depends on those before") {
  LinearSolver shared(LinearMethod::automatic, "");
  int created = 0;
  // Dense LU and the two-grid method in turn, on meshes that shrink and grow.
  for (const int intervals : {60, 4, 30, 10, 45}) {
    const Linearised at(every_kind()[1], Mesh::uniform(intervals, 8));
    const std::vector<double> rhs = at.vector(0.7);
    const auto solve = [&](LinearSolver& solver) {
      std::vector<double> x(rhs.size());
      solver.update();
      CHECK(solver.solve(rhs.data(), x.data(), Transpose::no, 1e-9));
      return x;
    };
    LinearSolver fresh(LinearMethod::automatic, "");
    fresh.begin(at.problem, at.functional, at.layout);
    created += shared.begin(at.problem, at.functional, at.layout) ? 1 : 0;
    CHECK(solve(shared) == solve(fresh));
  }
  CHECK(created == 1);
}

TEST_CASE("marching inverts the Jacobian and its transpose for every kind of delay", "[mpi]") {
  const Lines equations = GENERATE(from_range(every_kind()));
  const Mesh mesh = GENERATE(Mesh::uniform(3, 4), Mesh::uniform(20, 7),
                             Mesh::with_breakpoints({0, 0.37, 1}, 9), Mesh::uniform(1, 18));
  CAPTURE(equations, mesh.intervals);
  check_marching(Linearised(equations, mesh));
}

TEST_CASE("marching is cut into stretches where solutions grow", "[mpi]") {
  // The first two grow by exp(58) in a period.
  const Lines equations = GENERATE(Lines{"y' = 20*y + p*z^2", "z' = -30*z + q*sin(y)"},
                                   Lines{"y' = 20*y + p*y(t - 1.7)^2 + q"},
                                   Lines{"y' = 9*y + q*integral(y(t - s)^2, s, 0, p)"});
  CAPTURE(equations);
  const Linearised at(equations, Mesh::uniform(40, 8));
  CHECK(check_marching(at) > 2);
}

TEST_CASE("marching copes with equations that lack their own variable", "[mpi]") {
  check_marching(Linearised({"y' = -y + p*a(t - q)", "a: 0 = b - y^2", "b: 0 = a + b(t - 1)/3 - y"},
                            Mesh::uniform(9, 6)));
}

TEST_CASE("marching solves many variables with sparse coupling", "[mpi]") {
  constexpr int n = 40;
  const auto x = [](int i) { return "x" + std::to_string(i % n); };
  Lines equations;
  for (int i = 0; i < n; ++i) {
    equations.push_back(x(i) + "' = -p*tanh(" + x(7 * i + 3) + "(t - q)) + 50*(" + x(i + 1) +
                        " + " + x(i + n - 1) + " - 2.1*" + x(i) + ")");
  }
  // The delay falls short of the last interval only.
  check_marching(Linearised(equations, Mesh::with_breakpoints({0, 0.2, 0.4, 0.6, 1}, 4)));
}

TEST_CASE("LU by components inverts the Jacobian and its transpose for every kind of delay") {
  const Lines equations = GENERATE(
      from_range(every_kind()),
      Lines{"u' = p*v(t - q) - u", "v' = w^2 - 2*v + u", "w' = sin(x) - w", "x' = u(t - 1) - 3*x"});
  CAPTURE(equations);
  const Linearised at(equations, Mesh::uniform(5, 4));
  ComponentFactors factors;
  CHECK_FALSE(factors.factor(at.jacobian, 100));
  REQUIRE(factors.factor(at.jacobian, 1e9));
  const std::vector<double> x = at.vector(0.7);
  std::vector<double> solved(x.size());
  for (const Transpose transpose : {Transpose::no, Transpose::yes}) {
    factors.solve(at.product(x, transpose).data(), solved.data(), transpose);
    CHECK(at.gap(solved, x) < 1e-9);
  }
  Factorisation dense("");
  REQUIRE(dense.factor_dense(at.jacobian));
  CHECK(factors.determinant_sign() == dense.determinant_sign());
}

TEST_CASE("the automatic choice marches through ODEs and stiff models", "[mpi]") {
  const auto choice = [](const Lines& equations, int intervals) {
    const Linearised at(equations, Mesh::uniform(intervals, 8));
    LinearSolver solver(LinearMethod::automatic, "");
    solver.begin(at.problem, at.functional, at.layout);
    return solver.kind();
  };
  CHECK(choice(every_kind()[0], 4) == LinearSolver::Kind::marching);
  CHECK(choice(every_kind()[1], 4) == LinearSolver::Kind::dense);
  CHECK(choice(every_kind()[1], 100) == LinearSolver::Kind::two_grid);
  CHECK(choice({"y' = 1000*(q*cos(y(t - p)) - y)"}, 100) == LinearSolver::Kind::marching);
}

TEST_CASE("sparse LU inverts the Jacobian and its transpose", "[mpi]") {
  const Linearised at(every_kind()[GENERATE(3, 5, 11)], Mesh::uniform(7, 5));
  Factorisation factors("");
  REQUIRE(factors.factor_sparse(at.jacobian));
  const std::vector<double> x = at.vector(0.7);
  std::vector<double> solved(x.size());
  for (const Transpose transpose : {Transpose::no, Transpose::yes}) {
    factors.solve(at.product(x, transpose).data(), solved.data(), transpose);
    CHECK(at.gap(solved, x) < 1e-10);
  }
}

TEST_CASE("sparse LU inverts the Jacobian and its transpose without a package", "[mpi]") {
  // With three ranks, the second mesh leaves one of them without an interval.
  const Mesh mesh = GENERATE(Mesh::uniform(9, 5), Mesh::uniform(2, 8));
  const Linearised at(GENERATE(from_range(every_kind())), mesh);
  DDESEM_PETSC(PetscOptionsSetValue(nullptr, "-bare_pc_factor_mat_solver_type", "petsc"));
  Factorisation factors("bare_");
  REQUIRE(factors.factor_sparse(at.jacobian));
  const std::vector<double> x = at.vector(0.7);
  std::vector<double> solved(x.size());
  for (const Transpose transpose : {Transpose::no, Transpose::yes}) {
    factors.solve(at.product(x, transpose).data(), solved.data(), transpose);
    CHECK(at.gap(solved, x) < 1e-10);
  }
}

TEST_CASE("a Jacobian that is not finite gives PETSc zeros and a failure on every rank", "[mpi]") {
  // The root is real on only a part of the orbit.
  const Linearised at({"y' = sqrt(y - q) - y(t - p)"}, Mesh::uniform(20, 7));
  LinearSolver solver(LinearMethod::twogrid, "");
  solver.begin(at.problem, at.functional, at.layout);
  solver.update();
  PetscHandle<Vec, VecDestroy> in;
  PetscHandle<Vec, VecDestroy> out;
  PC preconditioner = nullptr;
  DDESEM_PETSC(MatCreateVecs(solver.matrix(), in.out(), out.out()));
  DDESEM_PETSC(VecSet(in, 1));
  DDESEM_PETSC(KSPGetPC(solver.ksp(), &preconditioner));
  const bool multiplies = GENERATE(true, false);
  DDESEM_PETSC(multiplies ? MatMult(solver.matrix(), in, out) : PCApply(preconditioner, in, out));
  double norm = 1;
  PCFailedReason reason = PC_NOERROR;
  DDESEM_PETSC(VecNorm(out, NORM_1, &norm));
  DDESEM_PETSC(PCGetFailedReason(preconditioner, &reason));
  CHECK(norm == 0);
  CHECK(reason != PC_NOERROR);

  // GMRES must not pass the zeros off as a solution.
  std::vector<double> solved(at.layout.size());
  CHECK_FALSE(solver.solve(at.vector(0.7).data(), solved.data(), Transpose::no, 1e-9));
}

TEST_CASE("Newton's method says what failed, and takes no step that is not finite", "[mpi]") {
  Newton newton(MPI_COMM_WORLD, GENERATE(LinearMethod::direct, LinearMethod::twogrid));
  Linearised at({"y' = -y(t - p) + q"}, Mesh::uniform(20, 7));
  const double period = at.orbit.period;
  SECTION("a singular Jacobian") {
    at.problem.conditions[1] = at.problem.conditions[0];
    at.orbit.profile.values.assign(at.orbit.profile.values.size(), 0.0);
    CHECK(newton.correct(at.problem, at.orbit).outcome == NewtonReport::Outcome::singular);
    CHECK(at.orbit.period == Approx(period));
  }
  SECTION("a guess that is not finite on one rank") {
    at.orbit.profile.values[3] = NAN;
    CHECK(newton.correct(at.problem, at.orbit).outcome == NewtonReport::Outcome::not_finite);
  }
}

TEST_CASE("the transposed two-grid preconditioner is the transpose", "[mpi]") {
  const Mesh mesh =
      GENERATE(Mesh::uniform(2, 30), Mesh::with_breakpoints({0, 0.1, 0.2, 0.6, 1}, 9));
  const Linearised at(every_kind()[GENERATE(5, 11)], mesh);
  TwoGrid two_grid("");
  REQUIRE(two_grid.assign(at.problem, at.functional, at.jacobian, 5));
  const std::vector<double> x = at.vector(0.7);
  const std::vector<double> y = at.vector(1.9);
  std::vector<double> forward(x.size());
  std::vector<double> backward(x.size());
  two_grid.apply(x.data(), forward.data(), Transpose::no);
  two_grid.apply(y.data(), backward.data(), Transpose::yes);
  CHECK(at.inner(backward, x) == Approx(at.inner(y, forward)).epsilon(1e-10));
}

TEST_CASE("vector and portable kernels give the same products and solves") {
  const int degree = GENERATE(2, 4, 10, 23);
  const auto results = [&](InstructionSet set) {
    use_instruction_set(set);
    const Linearised at(every_kind()[5], Mesh::uniform(11, degree));
    TwoGrid two_grid("");
    two_grid.assign(at.problem, at.functional, at.jacobian, 5);
    std::vector<double> all = at.residual(at.vector(0.3), 1e-3);
    for (const Transpose transpose : {Transpose::no, Transpose::yes}) {
      std::vector<double> y = at.product(at.vector(0.7), transpose);
      all.insert(all.end(), y.begin(), y.end());
      two_grid.apply(at.vector(0.7).data(), y.data(), transpose);
      all.insert(all.end(), y.begin(), y.end());
    }
    return all;
  };
  const std::vector<double> portable = results(InstructionSet::portable);
  for (const InstructionSet set : {InstructionSet::avx2, InstructionSet::avx512}) {
    CHECK_THAT(results(set), Catch::Matchers::Approx(portable).epsilon(1e-10).margin(1e-10));
  }
}
