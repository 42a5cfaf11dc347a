// What the user has told PETSc.
#pragma once

#include <string>

namespace ddesem {

/// The options from the command line, PETSC_OPTIONS and any -options_file, on one line, without
/// those that `Runtime` always gives.
std::string petsc_options_text();

}  // namespace ddesem
