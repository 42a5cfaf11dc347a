// For jobs whose ranks are on different kinds of processor, which round differently.
#pragma once

#include <mpi.h>

namespace ddesem {

/// Selects the widest vector kernels that every rank has. Throws InputError if the ranks of one
/// `group` would still round differently. Collective over `comm`.
void agree_on_kernels(MPI_Comm comm, MPI_Comm group);

}  // namespace ddesem
