// The part of reading a run file in which the commands differ.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "key_declaration.hpp"

namespace ddesem {

struct CommandReading {
  /// Called once the study has its model and parameters.
  std::function<void(KeyReading&)> read;
  /// Adds to the settings of the model and the sweep, and gives the description.
  std::function<void(const RunKeys&, RunFile&)> describe;
  /// If so, a parameter that seems unused may stand in a key that was not read.
  bool skips_keys = false;
};

RunFile parse_for_command(const CommandReading& command, const std::string& bytes,
                          const std::filesystem::path& path,
                          const std::vector<std::string>& overrides,
                          const std::shared_ptr<const Model>& model);

}  // namespace ddesem
