// Saves correcting the seed of a crossing again for each of its meshes, in bounded memory.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <map>
#include <tuple>
#include <vector>

#include "ddesem/detail/study/grid.hpp"
#include "ddesem/detail/study/seed.hpp"

namespace ddesem {

/// The number of neighbouring crossings that are solved on all meshes before the next ones start.
std::size_t crossings_per_block(const Study& study);

/// The rows of a grid go through all crossings once for each mesh, which no cache smaller than the
/// sweep can serve. This puts ascending `rows` block by block, and in each block mesh by mesh.
void order_by_seed(const Study& study, const Grid& grid, std::vector<std::int64_t>& rows);

/// Holds the seeds of the latest block of crossings. It also keeps the first seeds for good,
/// because the farm goes through the blocks once for each magnitude of cost.
class SeedCache {
 public:
  /// Small beside the 2 GB that a core of a cluster commonly has.
  static constexpr std::size_t default_lasting_bytes = std::size_t{32} << 20;

  explicit SeedCache(const Study& study, std::size_t lasting_bytes = default_lasting_bytes);

  /// Valid until the next call.
  const Seed& at(const Family& family, const Crossing& crossing);

  /// The number of seeds that had to be made.
  std::size_t misses() const { return misses_; }

 private:
  using Key = std::tuple<std::size_t, int, int, int>;

  const Study& study_;
  Corrector corrector_;
  std::map<Key, Seed> seeds_;
  std::size_t room_;         // Bytes that are left for lasting seeds.
  std::deque<Key> passing_;  // The other seeds, oldest first.
  std::size_t misses_ = 0;
};

}  // namespace ddesem
