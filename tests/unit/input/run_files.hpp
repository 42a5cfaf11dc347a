// Run files for the tests of their reader.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "catch.hpp"
#include "ddesem/detail/input/run_file.hpp"

namespace ddesem::test {

/// Its sections are open to more keys, as a section may come twice. It has six lines.
inline const std::string mackey_glass_model =
    "[equations]\n"
    "y' = a*y + b*y(t - tau)/(1 + y(t - tau)^10)\n"
    "[parameters]\n"
    "a = -1\n"
    "b = 2\n"
    "tau = 1\n";

inline RunFile mackey_glass_with(const std::string& more,
                                 const std::vector<std::string>& overrides = {}) {
  return parse_run_file(mackey_glass_model + more, "mg.ini", overrides);
}

/// Checks that `read` throws an InputError whose message contains `cause`.
template <class Reader>
void check_refusal(const Reader& read, const std::string& cause) {
  std::string message = "accepted";
  try {
    read();
  } catch (const InputError& error) {
    message = error.what();
  }
  INFO("expected: " << cause << "\n   found: " << message);
  CHECK(message.find(cause) != std::string::npos);
}

/// Each pair is text that follows the model and `heading`, and a part of the message it must get.
inline void check_refusals(const std::string& heading,
                           const std::vector<std::pair<std::string, std::string>>& faults) {
  for (const auto& fault : faults) {
    INFO(fault.first);
    check_refusal([&] { mackey_glass_with(heading + fault.first); }, fault.second);
  }
}

/// The settings as lines, which Catch2 can show when they differ.
inline std::string settings_text(const RunFile& run) {
  std::string text;
  for (const Setting& setting : run.settings) text += setting.key + " = " + setting.value + "\n";
  return text;
}

}  // namespace ddesem::test
