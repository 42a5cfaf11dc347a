#include "catch.hpp"
#include "ddesem/detail/cli/trace_text.hpp"

using namespace ddesem;

TEST_CASE("the progress names the stage, the parameter, the period and the start") {
  using enum TraceReport::Stage;
  const TraceStatus status{0, following, BranchOrigin::hopf, 0.47081963, 1.25, 3.5};
  CHECK(trace_text(status, "tau") ==
        "following the branch at tau = 1.25, period 3.5, from the Hopf point at tau = 0.4708196");
  CHECK(short_trace_line({Progress::Stage::tracing, 0, 1, 0, status}, "tau") ==
        "tracing 0/1: following, tau = 1.25, period 3.5, from Hopf at 0.47082");
  CHECK(trace_text({}, "tau") == "searching for a Hopf point");
  CHECK(trace_text({0, simulating, BranchOrigin::simulation, 2, 2}, "r") == "simulating at r = 2");
}

TEST_CASE("the progress fits a terminal, whatever the names and numbers") {
  const double value = -1.23456789e-100;
  const TraceStatus status{
      0,        TraceReport::Stage::finding_bifurcations, BranchOrigin::simulation, value, value,
      1234.5678};
  for (const std::size_t total : {1, 1000, 100'000'000}) {
    for (const std::size_t letters : {1, 12, 200}) {
      const std::string line = short_trace_line(
          {Progress::Stage::tracing, total - 1, total, 0, status}, std::string(letters, 'p'));
      CHECK(line.size() < 80);
      CHECK_THAT(line, Catch::Contains("e-100, period 123"));
    }
  }
}
