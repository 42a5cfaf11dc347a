#include "ddesem/detail/study/seed_cache.hpp"

#include <algorithm>
#include <utility>

namespace ddesem {
namespace {

// The profile and its series of values and of slopes, and an allowance for the short vectors.
std::size_t seed_bytes(const Seed& seed) {
  return 1000 + 4 * sizeof(double) * seed.orbit.profile.values.size() +
         (seed.logarithmic ? seed_bytes(*seed.logarithmic) : 0);
}

}  // namespace

std::size_t crossings_per_block(const Study& study) {
  // A seed takes some 10 kB for each variable, so a block takes some 10 MB. Its rows on one mesh
  // are neighbours in the file, and enough to be written in large pieces.
  constexpr std::size_t components_per_block = 1024;
  return std::max<std::size_t>(1, components_per_block / study.model->size());
}

void order_by_seed(const Study& study, const Grid& grid, std::vector<std::int64_t>& rows) {
  const std::size_t crossings = grid.total_cases() / count_mesh_choices(study);
  const std::size_t block = crossings_per_block(study);
  if (crossings <= block) return;
  std::vector<std::vector<std::int64_t>> blocks((crossings + block - 1) / block);
  for (const std::int64_t row : rows)
    blocks[grid.at(row).number % crossings / block].push_back(row);
  auto next = rows.begin();
  for (const auto& members : blocks) next = std::ranges::copy(members, next).out;
}

SeedCache::SeedCache(const Study& study, std::size_t lasting_bytes)
    : study_(study), corrector_(*study.model), room_(lasting_bytes) {}

const Seed& SeedCache::at(const Family& family, const Crossing& crossing) {
  const Key key{family.index, crossing.branch_index, crossing.value, crossing.number};
  if (const auto found = seeds_.find(key); found != seeds_.end()) return found->second;
  ++misses_;
  Seed seed = make_seed(study_, corrector_, family, crossing);
  // With one mesh for each crossing, no seed is needed again once the next is.
  const bool is_reused = count_mesh_choices(study_) > 1;
  if (is_reused && seed_bytes(seed) <= room_) {
    room_ -= seed_bytes(seed);
  } else {
    if (passing_.size() == (is_reused ? crossings_per_block(study_) : 1)) {
      seeds_.erase(passing_.front());
      passing_.pop_front();
    }
    passing_.push_back(key);
  }
  return seeds_.emplace(key, std::move(seed)).first->second;
}

}  // namespace ddesem
