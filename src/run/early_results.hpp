// The search for a mesh leaves a case all but solved, before there is a file to write it to.
// Finishing it then saves making its seed, correcting it and measuring its Err a second time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>
#include <unordered_map>

#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

/// For messages between the ranks of one job.
Bytes encode_result(const CaseResult& result);
CaseResult decode_result(std::string_view bytes);

/// Encoded results, by their rows. They are only a cache: a case that it lacks, as after a stop, is
/// solved on its planned mesh with the same result.
class EarlyResults {
 public:
  /// A larger case waits until its need of memory has been checked and its result can be saved.
  static constexpr std::size_t most_unknowns = 2000;
  /// Without multipliers, a case on so few points costs less than the search for its mesh did,
  /// however many variables it has.
  static constexpr std::size_t most_points = 128;
  /// What writing a case costs, as a share of solving it.
  static constexpr double writing_share = 1.0 / 32;

  bool has_room() const { return bytes_ < capacity; }
  bool has(std::int64_t row) const { return results_.contains(row); }

  /// An empty result stands for none.
  void add(std::int64_t row, Bytes result);
  Bytes take(std::int64_t row);

 private:
  // Small beside the 2 GB that a core of a cluster commonly has.
  static constexpr std::size_t capacity = std::size_t{128} << 20;

  std::unordered_map<std::int64_t, Bytes> results_;
  std::size_t bytes_ = 0;
};

}  // namespace ddesem
