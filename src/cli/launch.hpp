// How this process was started, as far as can be told before MPI is.
#pragma once

#include <string>

namespace ddesem {

/// Whether mpirun, mpiexec or srun started it.
bool has_launcher();

/// False on every rank of an MPI job but the first.
bool is_first_process();

/// Throws InputError if the launcher started several processes and MPI, which has `ranks`, takes
/// each for a job of its own.
void require_joined_ranks(int ranks);

/// "mpirun -n 4 " and the like; empty for a process on its own.
std::string launcher_prefix();

/// The seconds that the launcher takes to return once a rank has ended with a status other than 0.
double launcher_exit_seconds();

/// Whether a person is watching standard output.
bool is_output_a_terminal();

/// OpenBLAS starts a thread for each core when it is loaded, and they spin for a tenth of a second
/// before they sleep. This ends them if it has been told to use none.
void end_idle_blas_threads();

}  // namespace ddesem
