// What there is to say about a sweep, in a size that does not grow with it.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/study/case.hpp"
#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// As in /bifurcations/type.
std::string bifurcation_name(BifurcationType type);

struct OriginWords {
  std::string name;    ///< As in /branches/origin.
  std::string phrase;  ///< Completes "starts from ...".
};

OriginWords origin_words(BranchOrigin origin);

/// "branch K: ..." for each doubt of each branch, K being its index in the family.
std::vector<std::string> branch_doubts(const Family& family);

/// "Err = 1.5e-03" and "Err = 12" both give "Err = #".
std::string without_numbers(const std::string& message);

struct FamilySummary {
  static constexpr std::size_t most_examples = 3;

  std::int64_t count = 0;
  std::int64_t failed = 0;
  /// The first few with branches and the first few without, stripped of points and crossings.
  std::vector<Family> examples;
  std::vector<Family> failures;
  std::map<BifurcationType, std::int64_t> bifurcations;
  std::int64_t doubts = 0;  ///< Of all branches and their bifurcations.

  void add(const Family& family);
};

struct CaseSummary {
  /// Cases of one status whose messages differ in their numbers at most.
  struct Group {
    Status status = Status::pending;
    std::int64_t count = 0;
    std::int64_t first_row = 0;
    std::string message;  ///< That of the first row.
  };

  std::int64_t rows = 0;     ///< 0 if the job stopped before it knew the state of every row.
  std::int64_t tried = 0;    ///< By this job.
  std::int64_t damaged = 0;  ///< Found so by this job, and made pending.

  void add(std::int64_t row, Status status, const std::string& message);

  /// Rows that were never added are pending.
  std::int64_t count(Status status) const;

  /// The largest first.
  std::vector<Group> groups() const;

 private:
  std::map<Status, std::int64_t> counts_;
  std::map<std::pair<Status, std::string>, Group> groups_;
};

}  // namespace ddesem
