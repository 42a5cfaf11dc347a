#include "ddesem/detail/support/logbook.hpp"

#include <unistd.h>

#include <cmath>
#include <filesystem>
#include <map>
#include <set>

#include "catch.hpp"
#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/results/family_store.hpp"
#include "ddesem/detail/results/logbook_file.hpp"
#include "ddesem/detail/study/family_helper.hpp"
#include "ddesem/detail/support/team.hpp"

using namespace ddesem;

namespace {

// One page for each call, whatever it took.
constexpr LogbookSettings keep_everything{0, 0, HUGE_VAL};

class PagesInMemory : public PageStore {
 public:
  explicit PagesInMemory(std::vector<Bytes> earlier = {})
      : pages(std::move(earlier)), earlier_(pages.size()) {}

  std::optional<Bytes> next() override {
    return read_ < earlier_ ? std::optional(pages[read_++]) : std::nullopt;
  }
  bool append(const Bytes& page) override {
    if (pages.size() == room) return false;
    pages.push_back(page);
    return true;
  }
  void clear() override {
    pages.clear();
    earlier_ = 0;
  }

  std::vector<Bytes> pages;
  std::size_t room = -1;

 private:
  std::size_t earlier_;
  std::size_t read_ = 0;
};

// Its helper answers each errand as soon as that is expected.
class EagerTeam : public Team {
 public:
  explicit EagerTeam(const Study& study) : helper_(study.model, {}) {}

  bool has_helpers() const override { return true; }
  void brief(Bytes briefing) override {
    briefing_ = std::move(briefing);
    answers_.clear();
  }
  void expect(Bytes errand) override { answers_[errand] = helper_.answer(briefing_, errand); }
  void expect_only(std::vector<Bytes> errands) override {
    for (const Bytes& errand : errands) {
      if (answers_.contains(errand)) continue;
      ++unforeseen;
      expect(errand);
    }
  }
  void forget(const Bytes& errand) override { answers_.erase(errand); }
  std::optional<Answer> collect(const Bytes& errand, const Work& /*work*/,
                                const std::function<void()>& /*poll*/) override {
    if (!answers_.contains(errand)) return std::nullopt;
    ++collected;
    return Answer{answers_[errand], 0};
  }

  int collected = 0;
  int unforeseen = 0;  // Points that were not expected while their branch was traced.

 private:
  FamilyHelper helper_;
  Bytes briefing_;
  std::map<Bytes, Bytes> answers_;
};

struct Interruption {};

struct LoggedTrace {
  Bytes family;  // Empty if it was interrupted.
  std::size_t polls = 0;
  std::size_t recalled = 0;
  std::vector<Bytes> pages;
  std::vector<TraceReport::Stage> stages;  // At each poll.
};

LoggedTrace logged_trace(const Study& study, std::vector<Bytes> pages, std::size_t last_poll = 0,
                         Team* team = nullptr) {
  PagesInMemory store(std::move(pages));
  Logbook logbook(store, keep_everything);
  LoggedTrace trace;
  auto stage = TraceReport::Stage::searching_hopf;
  const auto poll = [&] {
    trace.stages.push_back(stage);
    if (++trace.polls == last_poll) throw Interruption();
  };
  const auto see = [&](const TraceReport& report) { stage = report.stage; };
  try {
    trace.family = encode(study, observe_family(study, 0, {poll, see, &logbook, team}));
  } catch (const Interruption&) {
    logbook.save();
  }
  trace.recalled = logbook.recalled();
  trace.pages = std::move(store.pages);
  return trace;
}

const std::string logged_mackey_glass =
    "[equations]\ny' = -y + 2*y(t - tau) / (1 + y(t - tau)^10)\n[start]\nequilibrium = 1\n";

const std::vector<std::string> logged_runs{
    logged_mackey_glass + "[sweep]\ntau = 1, 1.5\n[branch]\ndoublings = 1",
    logged_mackey_glass + "from = simulation\n[sweep]\ntau = 0.8, 1",
    // Its trough is so deep that the trace starts again, in logarithms.
    "[equations]\ny' = r*y*(1 - y(t - 1))\n[start]\nequilibrium = 1\n[sweep]\nr = 2, 4",
    // The Hopf search fails.
    "[equations]\ny' = -2*y + tanh(y(t - tau))\n[sweep]\ntau = 1, 2",
    // Its branches and simulations are errands.
    logged_mackey_glass + "from = all\n[sweep]\ntau = 0.6"};

int square_with(Logbook& logbook, int number, int& computed) {
  const auto square = [&] {
    ++computed;
    if (number < 0) throw NumericalError("it is negative");
    return number * number;
  };
  return logbook.answer(square, number);
}

}  // namespace

TEST_CASE("a trace that is interrupted at any stage repeats no call, and gives the same bytes") {
  std::set<TraceReport::Stage> interrupted;
  for (const std::string& text : logged_runs) {
    const Study study = parse_run_file(text).study;
    const LoggedTrace whole = logged_trace(study, {});
    REQUIRE((whole.family == encode(study, trace_family(study, 0))));
    std::map<TraceReport::Stage, std::vector<std::size_t>> polls;
    for (std::size_t i = 0; i < whole.polls; ++i) polls[whole.stages[i]].push_back(i + 1);
    for (const auto& [stage, numbers] : polls) {
      const std::size_t poll = numbers[numbers.size() / 2];
      CAPTURE(text, poll);
      interrupted.insert(stage);
      const LoggedTrace stopped = logged_trace(study, {}, poll);
      REQUIRE(stopped.family.empty());
      const LoggedTrace resumed = logged_trace(study, stopped.pages);
      CHECK((resumed.family == whole.family));
      CHECK(resumed.recalled == stopped.pages.size());
      CHECK(resumed.pages.size() == whole.pages.size());
    }
    // Newton's method and the searches poll as they work, so fewer polls are less work.
    const LoggedTrace replayed = logged_trace(study, whole.pages);
    CHECK(replayed.recalled == whole.pages.size());
    CHECK(replayed.polls < whole.polls / 2);
  }
  CHECK(interrupted.size() == 5);
}

TEST_CASE("no logged call depends on those before it") {
  for (const std::string& text : logged_runs) {
    CAPTURE(text);
    const Study study = parse_run_file(text).study;
    const LoggedTrace whole = logged_trace(study, {});
    for (std::size_t left_out = 0; left_out < 3; ++left_out) {
      std::vector<Bytes> pages;
      for (std::size_t i = 0; i < whole.pages.size(); ++i) {
        if (i % 3 != left_out) pages.push_back(whole.pages[i]);
      }
      const LoggedTrace resumed = logged_trace(study, pages);
      CHECK(resumed.recalled == pages.size());
      CHECK((resumed.family == whole.family));
    }
  }
}

TEST_CASE("a team changes neither a family nor its logbook") {
  // A doubling, a branch that is traced both ways, and one in logarithms
  const std::string text = logged_runs[GENERATE(0, 1, 2)];
  CAPTURE(text);
  const Study study = parse_run_file(text + "\n[stability]\nmultipliers = 2").study;
  const LoggedTrace alone = logged_trace(study, {});
  EagerTeam team(study);
  const LoggedTrace helped = logged_trace(study, {}, 0, &team);
  CHECK((helped.family == alone.family));
  CHECK((helped.pages == alone.pages));
  CHECK(team.collected > 3);
  CHECK(team.unforeseen <= 1);  // A first point that is an ordinary orbit
}

TEST_CASE("a team that follows whole branches changes neither a family nor its logbook") {
  const Study study = parse_run_file(logged_runs.back()).study;
  const LoggedTrace alone = logged_trace(study, {});
  EagerTeam team(study);
  const LoggedTrace helped = logged_trace(study, {}, 0, &team);
  CHECK((helped.family == alone.family));
  CHECK((helped.pages == alone.pages));
  CHECK(team.collected == 7);  // One branch and six simulations
}

TEST_CASE("a logbook gives back answers and failures until another question is asked") {
  PagesInMemory first;
  Logbook written(first, keep_everything);
  int computed = 0;
  square_with(written, 2, computed);
  CHECK_THROWS_AS(square_with(written, -1, computed), NumericalError);
  square_with(written, 3, computed);
  square_with(written, 4, computed);

  PagesInMemory second(first.pages);
  Logbook read(second, keep_everything);
  computed = 0;
  CHECK(square_with(read, 2, computed) == 4);
  CHECK_THROWS_WITH(square_with(read, -1, computed), "it is negative");
  CHECK(computed == 0);
  CHECK(square_with(read, 5, computed) == 25);
  CHECK(square_with(read, 4, computed) == 16);
  CHECK(computed == 2);
  CHECK(second.pages.size() == 2);
}

TEST_CASE("a logbook keeps nothing while it is quiet, nothing cheap, and nothing once it is full") {
  const auto pages_kept = [](LogbookSettings settings, bool is_full) {
    PagesInMemory store;
    store.room = 2;
    Logbook logbook(store, settings);
    int computed = 0;
    for (int k = 0; k < 5; ++k) CHECK(square_with(logbook, k, computed) == k * k);
    logbook.save();
    CHECK(logbook.is_full() == is_full);
    return store.pages.size();
  };
  CHECK(pages_kept({HUGE_VAL, 0, HUGE_VAL}, false) == 0);
  CHECK(pages_kept({0, 0, 1e-9}, false) == 0);
  CHECK(pages_kept(keep_everything, true) == 2);
}

TEST_CASE("a logbook's file is read only for its own sweep") {
  const LogbookFolder folder(std::filesystem::temp_directory_path() /
                             ("ddesem-test-" + std::to_string(getpid()) + ".journal"));
  const Bytes sweep = "one sweep";
  const Bytes other = "another";
  {
    LogbookFile file(folder, 7, sweep, false, 1);
    CHECK_FALSE(std::filesystem::exists(folder.path()));
    CHECK(file.append("first"));
  }
  CHECK(folder.families() == std::set<std::size_t>{7});
  CHECK_FALSE(LogbookFile(folder, 7, other, true, 1).next());
  {
    LogbookFile file(folder, 7, sweep, true, 1);
    CHECK(file.next() == "first");
    CHECK_FALSE(file.next());
    CHECK(file.append("second"));
  }
  LogbookFile file(folder, 7, sweep, true, 1);
  CHECK(file.next() == "first");
  CHECK(file.next() == "second");
  folder.remove_all();
  CHECK_FALSE(std::filesystem::exists(folder.path()));
}
