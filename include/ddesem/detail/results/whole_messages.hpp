// The group /messages: the whole text of what is cut short in a narrow /cases/message.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>

#include "ddesem/detail/study/study.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// Messages that differ only in their numbers are of one kind, and the group has that of the first
/// case of each kind. So its size does not grow with the sweep. For one rank of a job.
class WholeMessages {
 public:
  /// Lays the group out, if the study's /cases/message is narrow.
  static void create(hid_t file, const Study& study);

  /// With a file that lacks the group, nothing is kept.
  explicit WholeMessages(hid_t file);

  /// Keeps the message of this case if the file's column cuts it, and it is the first of its kind.
  void add(std::int64_t number, const std::string& message);

  /// For a message as /cases has it: the whole one of this case, or of an earlier case of its kind.
  /// One that is whole already, or of no known kind, comes back as it is.
  std::string completed(std::int64_t number, const std::string& stored) const;

  /// Writes the group if it has changed. Not collective.
  void save();

 private:
  struct Example {
    std::int64_t number = 0;
    std::string message;
  };

  std::size_t column_bytes_;
  hdf5::Dataset numbers_;
  hdf5::Dataset texts_;
  std::map<std::string, Example> by_kind_;
  bool has_changed_ = false;
};

}  // namespace ddesem
