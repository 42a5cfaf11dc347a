#include <numeric>
#include <string>

#include "catch.hpp"
#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/study/case_memory.hpp"
#include "ddesem/detail/study/seed_cache.hpp"
#include "ddesem/detail/study/solution.hpp"

using namespace ddesem;

namespace {

Study example_study(const std::string& name, const std::vector<std::string>& changes) {
  return read_run_file(std::string(DDESEM_SOURCE_DIR) + "/runs/" + name + ".ini", changes).study;
}

}  // namespace

TEST_CASE("each seed is made once, however few of them the cache may keep for good") {
  const Study study =
      example_study("hutchinson", {"sweep.r=1.6:0.0001:1.72", "mesh.L=4, 5, 6", "mesh.m=5"});
  const Family family = trace_family(study, 0);
  REQUIRE(family.crossings.size() > crossings_per_block(study));
  std::vector<Grid::Target> targets;
  for (const Crossing& crossing : family.crossings) targets.push_back({0, crossing});
  const Grid grid(study, targets, {});
  std::vector<std::int64_t> ascending(grid.size());
  std::iota(ascending.begin(), ascending.end(), 0);
  std::vector<std::int64_t> rows = ascending;
  order_by_seed(study, grid, rows);

  SeedCache cache(study, 0);
  for (const std::int64_t row : rows) cache.at(family, grid.at(row).crossing);
  CHECK(cache.misses() == family.crossings.size());
  std::ranges::sort(rows);
  CHECK(rows == ascending);

  // The first seed has had to make room, and comes out the same.
  Corrector corrector(*study.model);
  CHECK(cache.at(family, family.crossings[0]).orbit.profile.values ==
        make_seed(study, corrector, family, family.crossings[0]).orbit.profile.values);
  CHECK(cache.misses() == family.crossings.size() + 1);
}

TEST_CASE("the memory of a case follows the span of its integrals") {
  // A kernel that is no sum of products in t and s, so that it is left to quadrature.
  const std::string width = GENERATE("0.02", "0.5");
  const Study study = example_study(
      "hutchinson",
      {"equations.y'=r*y*(1 - integral(y(t - s)/(1 + (s - 1)^2*y(t - s)), s, 1, 1 + " + width +
       ")/" + width + ")"});
  const Family family = trace_family(study, 0);
  const Crossing& crossing = family.crossings.at(0);
  Corrector corrector(*study.model);
  const Seed seed = make_seed(study, corrector, family, crossing);
  REQUIRE(seed.status == Status::pending);
  const Mesh mesh = Mesh::uniform(400, 4);
  SeedSolver solver(study, MPI_COMM_SELF, "", {});
  REQUIRE(solver.solve(seed, mesh).is_solved());

  double segments = 0;
  solver.linear_solver().jacobian().for_each_entry(
      [&](std::size_t, std::size_t, std::span<const double> entries) {
        segments += entries.size() == mesh.degree + 1 ? 1 : 0;
      });
  const double matrix = segments * (mesh.degree + 5) * sizeof(double);
  const double vectors = 38.0 * sizeof(double) * mesh.points();
  CAPTURE(width, segments);
  CHECK(case_memory(study, family, crossing, mesh, 1) == Approx(matrix + vectors).epsilon(0.3));
  CHECK(case_memory(study, mesh, 1) > 5 * (matrix + vectors));
}
