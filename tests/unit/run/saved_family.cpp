#include <optional>
#include <tuple>

#include "../../../src/cli/reports.hpp"
#include "../../../src/results/tagged_encoding.hpp"
#include "catch.hpp"
#include "ddesem/detail/results/family_store.hpp"

using namespace ddesem;

namespace {

// One struct as two releases might have it.
struct EarlyStop {
  int number = 0;
  std::string dropped;
};

struct LateStop {
  double added = 7;
  int number = 0;
  std::optional<int> perhaps;
};

template <class Stop>
struct Route {
  std::vector<Stop> stops;
  std::string name;
};

}  // namespace

namespace ddesem::tagged {

template <>
inline constexpr auto fields<EarlyStop> =
    std::tuple{Field("dropped", &EarlyStop::dropped), Field("number", &EarlyStop::number)};

template <>
inline constexpr auto fields<LateStop> =
    std::tuple{Field("number", &LateStop::number), Field("added", &LateStop::added),
               Field("perhaps", &LateStop::perhaps)};

template <class Stop>
inline constexpr auto fields<Route<Stop>> =
    std::tuple{Field("stops", &Route<Stop>::stops), Field("name", &Route<Stop>::name)};

}  // namespace ddesem::tagged

namespace {

template <class To, class From>
To saved_and_read(const From& value) {
  ByteWriter writer;
  tagged::write<From>(writer, {&value});
  const Bytes bytes = writer.take();
  ByteReader reader(bytes);
  To read;
  tagged::read<To>(reader, {&read});
  CHECK(reader.is_done());
  return read;
}

Study study_with_parameters(const std::string& lines) {
  return parse_run_file("[equations]\ny' = -a*y(t - b)\n[parameters]\n" + lines).study;
}

Family family_with_doubts() {
  Profile mode(Mesh::with_breakpoints({0, 0.25, 1}, 1), 1);
  mode.values = {1, -2, 1};
  const Orbit orbit{mode, 4, {1, 2}};
  const Bifurcation found{
      BifurcationType::torus, 4, {1, 2}, {-2}, {1}, 0.5, orbit, {0.6, 0.8}, mode, mode, "assumed"};
  Family family;
  family.branches.resize(3);
  family.branches[1] = {0,  {{orbit, orbit, 1, 0, {}, {}}}, {found}, "ends",
                        -1, BranchOrigin::simulation,       {"?"}};
  family.branches[2] = {1, {}, {}, "stops", 1, BranchOrigin::period_doubling};
  family.crossings = {{3, 1, 0, true, 0.5, 2}};
  family.absences = {{4, "stable"}};
  return family;
}

}  // namespace

TEST_CASE("a field that the bytes lack keeps its default, and an unknown one is skipped") {
  const auto late = saved_and_read<Route<LateStop>>(Route<EarlyStop>{{{1, "x"}, {2, "yy"}}, "up"});
  REQUIRE(late.stops.size() == 2);
  CHECK(late.stops[1].number == 2);
  CHECK(late.stops[1].added == 7);
  CHECK_FALSE(late.stops[1].perhaps);
  CHECK(late.name == "up");

  const Route<LateStop> route{{{0.5, 3, std::nullopt}, {1.5, 4, 9}}, "down"};
  const auto early = saved_and_read<Route<EarlyStop>>(route);
  CHECK(early.stops.at(1).number == 4);
  CHECK(early.name == "down");
  const auto same = saved_and_read<Route<LateStop>>(route);
  CHECK_FALSE(same.stops.at(0).perhaps);
  CHECK(same.stops.at(1).perhaps == 9);
}

TEST_CASE("the members of a struct are counted, so that none can be forgotten") {
  STATIC_REQUIRE(tagged::takes_initialisers<LateStop>(std::make_index_sequence<3>()));
  STATIC_REQUIRE_FALSE(tagged::takes_initialisers<LateStop>(std::make_index_sequence<4>()));
}

TEST_CASE("a saved family keeps its graph and its bifurcations, in any order of the parameters") {
  const Bytes bytes = encode(study_with_parameters("a = 1\nb = 2"), family_with_doubts());
  const Study reordered = study_with_parameters("b = 2\na = 1");
  const Family family = decode_family(reordered, bytes);
  CHECK(encode(reordered, family) == bytes);
  const Branch& branch = family.branches.at(1);
  CHECK(branch.origin == BranchOrigin::simulation);
  CHECK(branch.doubts == std::vector<std::string>{"?"});
  CHECK(family.branches.at(2).parent == 1);
  CHECK(family.crossings.at(0).branch_index == 2);
  CHECK(family.absences.at(0).reason == "stable");
  const Bifurcation& found = branch.bifurcations.at(0);
  CHECK(found.multiplier == std::complex(0.6, 0.8));
  CHECK(found.mode_im.values == std::vector<double>{1, -2, 1});
  CHECK(found.orbit.profile.mesh.breakpoints.at(1) == 0.25);
  for (const auto* values :
       {&found.parameters, &found.orbit.parameters, &branch.points.at(0).tangent.parameters}) {
    CHECK(*values == std::vector<double>{2, 1});
  }
  CHECK_THROWS_AS(decode_family(reordered, bytes.substr(0, bytes.size() / 2)), RunError);
}

TEST_CASE("the summary names branches by their index, with their origins and doubts") {
  FamilySummary summary;
  summary.add(family_with_doubts());
  CHECK(branch_report(study_with_parameters("a = 1\nb = 2"), summary) ==
        "branch 1 starts from a simulation\nbranch 1: torus at period 4 (assumed)\n"
        "branch 1 ends\nbranch 2 stops\nbranch 1: ?\n");
}
