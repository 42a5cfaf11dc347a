// The fuzzers' properties on seeded random changes of their seed files.
#include "../../fuzz/properties.hpp"

#include <fstream>
#include <iterator>
#include <random>

#include "catch.hpp"

namespace {

std::string mutated(std::string text, std::mt19937& random) {
  const std::vector<std::string> pieces = {
      " ", "\n", "\t", "(", ")", "[", "]", ",", ";", ":", "=", "#",    "-",   "*",
      "^", "'",  "\"", ".", "0", "7", "t", "y", "²", "−", "τ", "\xE9", "...", "e300"};
  for (auto changes = 1 + random() % 3; changes > 0; --changes) {
    const std::size_t at = random() % text.size();
    const std::size_t length = 1 + random() % 4;
    const std::string copied = text.substr(random() % text.size(), length);
    const auto kind = random() % 3;
    if (kind == 0) text.erase(at, length);
    if (kind == 1) text.insert(at, pieces[random() % pieces.size()]);
    if (kind == 2) text.insert(at, copied);
  }
  return text;
}

void check_near_seeds(const std::string& target, const std::function<bool(std::string)>& check) {
  constexpr int trials = 1000;
  int seeds = 0;
  for (const auto& seed :
       std::filesystem::directory_iterator(DDESEM_SOURCE_DIR "/tests/fuzz/seeds/" + target)) {
    std::ifstream file(seed.path());
    const std::string text(std::istreambuf_iterator<char>(file), {});
    REQUIRE(check(text));
    std::mt19937 random(text.size());
    int accepted = 0;
    for (int trial = 0; trial < trials; ++trial) {
      const std::string input = mutated(text, random);
      INFO(input);
      REQUIRE_NOTHROW(accepted += check(input) ? 1 : 0);
    }
    CHECK((accepted > 0 && accepted < trials));
    ++seeds;
  }
  CHECK(seeds > 0);
}

}  // namespace

TEST_CASE("a damaged run file is refused, or is a study that its text reproduces") {
  check_near_seeds("run_file", ddesem::properties::check_run_file);
}

TEST_CASE("a damaged expression is refused, or reads back as itself") {
  check_near_seeds("expression", ddesem::properties::check_expression);
}

TEST_CASE("a damaged table is refused, or gives a finite orbit") {
  check_near_seeds("csv", ddesem::properties::check_csv);
}
