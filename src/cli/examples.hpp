// The example run files and the job script, which are installed beside the program.
#pragma once

#include <string>

namespace ddesem {

/// One line for each: its name and what it is.
std::string list_examples();

/// Copies it into the current folder, and says what to do next. Throws InputError if there is no
/// such example, or if a file would be overwritten.
std::string write_example(const std::string& name);

}  // namespace ddesem
