// Reads a run file for `ddesem simulate`.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "ddesem/detail/input/run_file.hpp"

namespace ddesem {

struct SimulationFile {
  /// Its study continues in no parameter, so each family is one run. The keys that concern orbits
  /// and equilibria are not read, and are not among its settings.
  RunFile run;
  /// The history of the run that has these parameters.
  std::function<InitialHistory(std::span<const Quad> parameters)> history;
};

/// As `parse_run_file`.
SimulationFile parse_simulation_file(const std::string& bytes,
                                     const std::filesystem::path& path = "run.ini",
                                     const std::vector<std::string>& overrides = {},
                                     const std::shared_ptr<const Model>& model = nullptr);

}  // namespace ddesem
