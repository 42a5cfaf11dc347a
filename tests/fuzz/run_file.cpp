#include <cstddef>
#include <cstdint>

#include "properties.hpp"

// The fuzzer opens no files: whatever name a run file gives, the start is this table.
ddesem::Orbit ddesem::read_starting_orbit(const StartingFile& /*file*/,
                                          const std::vector<std::string>& variables,
                                          const std::vector<std::string>& parameters) {
  Orbit orbit = parse_csv_orbit("0,0\n1,1\n2,0\n3,-1\n", "table", variables);
  orbit.parameters.assign(parameters.size(), NAN);
  return orbit;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  ddesem::properties::check_run_file(std::string(data, data + size));
  return 0;
}
