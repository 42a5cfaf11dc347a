// The attribute petsc_options: a line for each set of PETSc options that had a part in a file.
#pragma once

#include <mpi.h>

#include "ddesem/detail/results/journal.hpp"
#include "ddesem/detail/support/hdf5.hpp"

namespace ddesem {

/// Keeps this job's options for the one that will lay the file out. To be called before this job
/// adds any work.
void note_petsc_options(Journal& journal);

/// Makes the attribute, with the options of the jobs that wrote the journal and room for more.
void write_petsc_options(hid_t file, const Journal& journal);

/// Collective, for a file that all ranks have open. Adds this job's options if they are new, in
/// place, so that no metadata moves. A file without the attribute stays as it is.
void add_petsc_options(MPI_Comm comm, hid_t file);

}  // namespace ddesem
