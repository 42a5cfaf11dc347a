// The rows of a table by status and message, in a size that does not grow with their number.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace ddesem {

/// "Err = 1.5e-03" and "Err = 12" both give "Err = #".
std::string without_numbers(const std::string& message);

/// `Outcome` is an enumeration of statuses, with `pending` among them.
template <class Outcome>
struct RowSummary {
  /// Rows of one status whose messages differ in their numbers at most.
  struct Group {
    Outcome status = Outcome::pending;
    std::int64_t count = 0;
    std::int64_t first_row = 0;
    std::string message;  ///< That of the first row.
  };

  std::int64_t rows = 0;     ///< 0 if the job stopped before it knew the state of every row.
  std::int64_t tried = 0;    ///< By this job.
  std::int64_t damaged = 0;  ///< Found so by this job, and made pending.

  void add(std::int64_t row, Outcome status, const std::string& message) {
    constexpr std::size_t most_groups = 1000;
    if (status != Outcome::pending) ++counts_[status];
    if (message.empty()) return;
    const std::pair key(status, without_numbers(message));
    if (groups_.size() == most_groups && !groups_.contains(key)) return;
    Group& group = groups_[key];
    if (group.count == 0 || row < group.first_row) group = {status, group.count, row, message};
    ++group.count;
  }

  /// Rows that were never added are pending.
  std::int64_t count(Outcome status) const {
    if (status != Outcome::pending) return counts_.contains(status) ? counts_.at(status) : 0;
    std::int64_t pending = rows;
    for (const auto& [other, count] : counts_) pending -= count;
    return pending;
  }

  /// The largest first.
  std::vector<Group> groups() const {
    std::vector<Group> sorted;
    sorted.reserve(groups_.size());
    for (const auto& [key, group] : groups_) sorted.push_back(group);
    std::ranges::sort(sorted, {},
                      [](const Group& group) { return std::pair(-group.count, group.first_row); });
    return sorted;
  }

 private:
  std::map<Outcome, std::int64_t> counts_;
  std::map<std::pair<Outcome, std::string>, Group> groups_;
};

}  // namespace ddesem
