// A starting orbit from a results file or a CSV file.
#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ddesem/detail/collocation/orbit.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

struct StartingFile {
  std::filesystem::path path;
  std::optional<std::size_t> row;  ///< Of a results file, from 0. By default the first converged.
  Location named_at;
};

/// The content tells the two kinds of file apart. Parameters are matched by name, and are NaN if
/// the file lacks them. Throws InputError. Not collective, and needs no MPI.
Orbit read_starting_orbit(const StartingFile& file, const std::vector<std::string>& variables,
                          const std::vector<std::string>& parameters);

/// The orbit, without parameters, of the bytes of a CSV file of time and components over one
/// period. `source` serves for messages. Throws InputError.
Orbit parse_csv_orbit(std::string_view bytes, const std::string& source,
                      const std::vector<std::string>& variables);

}  // namespace ddesem
