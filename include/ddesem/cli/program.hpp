// The ddesem program, for its own `main` and for that of a model written in C++.
#pragma once

#include <memory>

#include "ddesem/model/model.hpp"

namespace ddesem {

/// Carries out the command line and returns the exit status; docs/command-line.md has both. It
/// starts and ends MPI and PETSc itself, so call it once; ranks other than the first return 0. With
/// `model`, run files have no [equations].
int run_program(int argc, char** argv, std::shared_ptr<const Model> model = nullptr);

}  // namespace ddesem
