#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <new>
#include <set>

#include "catch.hpp"
#include "ddesem/detail/results/journal.hpp"
#include "ddesem/detail/run/run.hpp"

using namespace ddesem;

namespace {

const std::string hutchinson_sweep =
    "[equations]\ny' = r*y*(1 - y(t - 1))\n[start]\nequilibrium = 1\n[sweep]\nr = 1.6, 1.7, 1.8\n";

// A name in the temporary folder that all ranks know.
class SharedScratchFile {
 public:
  SharedScratchFile() {
    std::string name = "ddesem-test-" + std::to_string(getpid());
    mpi::share(MPI_COMM_WORLD, name);
    path = std::filesystem::temp_directory_path() / name;
  }
  ~SharedScratchFile() {
    std::error_code ignored;
    if (mpi::rank(MPI_COMM_WORLD) == 0) std::filesystem::remove(path, ignored);
  }

  std::filesystem::path path;
};

// Runs out of memory whenever it is linearised on a mesh of one particular degree.
class GreedyModel : public Model {
 public:
  static constexpr int fatal_degree = 37;

  explicit GreedyModel(std::shared_ptr<const Model> inner) : inner_(std::move(inner)) {}

  const Signature& signature() const override { return inner_->signature(); }
  Reach evaluate(const Batch<double>& batch, std::span<double> g) const override {
    return inner_->evaluate(batch, g);
  }
  Reach evaluate(const Batch<Quad>& batch, std::span<Quad> g) const override {
    return inner_->evaluate(batch, g);
  }
  Reach linearize(const Batch<double>& batch, std::span<const int> varied, std::span<double> g,
                  std::span<double> dg_dp, DerivativeSink& sink) const override {
    if (batch.history.degree() == fatal_degree) throw std::bad_alloc();
    return inner_->linearize(batch, varied, g, dg_dp, sink);
  }

 private:
  std::shared_ptr<const Model> inner_;
};

}  // namespace

TEST_CASE("the checksum is zlib's CRC-32, and can be taken in pieces") {
  CHECK(crc32("123456789") == 0xCBF43926);
  CHECK(crc32("6789", crc32("12345")) == 0xCBF43926);
  CHECK_FALSE(unseal(Bytes(4, '\0')));
}

TEST_CASE("a journal that is cut anywhere keeps its whole records") {
  const SharedScratchFile scratch;
  std::vector<std::int64_t> ends;
  Bytes whole;
  {
    Journal journal(scratch.path);
    for (int key = 0; key < 3; ++key) {
      journal.add(Journal::Kind::mesh, key, seal(Bytes(5 * key, 'm')));
      ends.push_back(journal.file().size());
    }
    whole = journal.file().read({0, ends.back()});
  }
  for (std::int64_t cut = 0; cut <= ends.back(); ++cut) {
    // A lost node leaves zeros where the rest should be.
    File(scratch.path, File::Mode::update)
        .write(0, whole.substr(0, cut) + Bytes(whole.size() - cut, '\0'));
    const Journal journal(scratch.path);
    const auto kept = std::ranges::upper_bound(ends, cut) - ends.begin();
    REQUIRE(journal.records() == kept);
    if (kept > 1) CHECK(journal.read(Journal::Kind::mesh, 1) == "mmmmm");
  }
}

TEST_CASE("shards share out all cases, at nearly equal cost") {
  const Study study = parse_run_file(hutchinson_sweep + "[mesh]\nL = 1, 10, 100\nm = 4:40").study;
  const std::vector<Grid::Target> targets{{0, {0, 0, 0, true, 0}}, {0, {1, 0, 0, false, 0}}};
  std::multiset<std::int64_t> numbers;
  std::vector<double> costs(4);
  for (int index = 1; index <= 4; ++index) {
    const Grid grid(study, targets, {index, 4});
    std::int64_t points = 0;
    for (std::size_t row = 0; row < grid.size(); points += grid.at(row++).points()) {
      REQUIRE(grid.at(row).first_point == points);
      numbers.insert(grid.at(row).number);
      costs[index - 1] += case_cost(grid.at(row));
    }
  }
  CHECK(numbers.size() == 222);
  CHECK(std::set(numbers.begin(), numbers.end()).size() == 222);
  CHECK(std::ranges::max(costs) < 1.01 * std::ranges::min(costs));
}

TEST_CASE("a case that runs out of memory stays pending, and resumes", "[mpi]") {
  const SharedScratchFile scratch;
  const RunFile run = parse_run_file(hutchinson_sweep + "[mesh]\nL = 4\nm = 8, 37");
  RunFile greedy = run;
  greedy.study.model = std::make_shared<GreedyModel>(run.study.model);
  RunOptions options;
  options.output = scratch.path;
  options.if_exists = IfExists::resume;
  options.ranks_per_case = GENERATE(1, mpi::size(MPI_COMM_WORLD));

  const CaseSummary first = run_sweep(MPI_COMM_WORLD, greedy, options).cases;
  const CaseSummary second = run_sweep(MPI_COMM_WORLD, run, options).cases;
  if (mpi::rank(MPI_COMM_WORLD) > 0) return;
  CHECK(first.count(Status::converged) == 3);
  CHECK(first.count(Status::pending) == 3);
  CHECK(first.groups().at(0).message.starts_with("out of memory"));
  CHECK(second.tried == 3);
  CHECK(second.count(Status::converged) == 6);
}

TEST_CASE("spare ranks do errands for a single family", "[mpi]") {
  const SharedScratchFile scratch;
  const RunFile run = parse_run_file(hutchinson_sweep + "[stability]\nmultipliers = 2");
  RunOptions options;
  options.output = scratch.path;
  const RunSummary summary = run_sweep(MPI_COMM_WORLD, run, options);
  CHECK(mpi::any(MPI_COMM_WORLD, summary.errands > 0) == (mpi::size(MPI_COMM_WORLD) > 1));
}

TEST_CASE("messages that differ only in their numbers form one group") {
  CaseSummary cases;
  cases.add(7, Status::diverged, "residual 1.5e-03 after 20 steps");
  cases.add(2, Status::diverged, "residual 40 after 3 steps");
  cases.add(1, Status::invalid, "residual 40 after 3 steps");
  cases.add(0, Status::converged, "");
  const std::vector<CaseSummary::Group> groups = cases.groups();
  REQUIRE(groups.size() == 2);
  CHECK(groups[0].count == 2);
  CHECK(groups[0].first_row == 2);
  CHECK(groups[0].message == "residual 40 after 3 steps");
}
