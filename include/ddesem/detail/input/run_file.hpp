// Reads a run file into a study.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "ddesem/detail/study/study.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

/// One fact that decides the results, in a form that layout, comments and spelling do not change.
struct Setting {
  std::string key;  ///< Such as "mesh.m" or "equations.y".
  std::string value;
  /// Saved work that lacks the key, being older than it, agrees with this value.
  bool may_be_absent = false;

  bool operator==(const Setting& other) const { return key == other.key && value == other.value; }
};

/// What `ddesem check` says about a key.
struct CheckLine {
  std::string heading;
  std::string text;
};

struct RunFile {
  Study study;
  std::string text;               ///< UTF-8, with the overrides applied; itself a valid run file.
  std::vector<Setting> settings;  ///< Two runs compute the same if and only if these are equal.
  std::vector<std::string> warnings;
  std::vector<CheckLine> description{};  ///< Of the sections that have fixed keys.
};

/// `overrides` are "SECTION.KEY=VALUE". With `model`, which a C++ program supplies, the file has no
/// [equations] or [definitions]. Throws InputError. Needs neither MPI nor PETSc initialised.
RunFile read_run_file(const std::filesystem::path& path,
                      const std::vector<std::string>& overrides = {},
                      const std::shared_ptr<const Model>& model = nullptr);

/// The same for the bytes of a file; `path` serves for messages and to find a starting file.
RunFile parse_run_file(const std::string& bytes, const std::filesystem::path& path = "run.ini",
                       const std::vector<std::string>& overrides = {},
                       const std::shared_ptr<const Model>& model = nullptr);

}  // namespace ddesem
