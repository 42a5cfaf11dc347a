// Reads [start].
#pragma once

#include <filesystem>
#include <string>

#include "ddesem/detail/study/study.hpp"
#include "scope.hpp"

namespace ddesem {

struct StartSection {
  StartOptions options;
  std::string history;  ///< The expressions of `options.history` in plain notation.
};

/// A starting file is looked for in `folder`. Throws InputError.
StartSection read_start(const RunKeys& keys, const std::vector<Axis>& sweep,
                        const std::filesystem::path& folder, Scope& scope, Warnings& warnings);

}  // namespace ddesem
