// The parameters that a run gives Open MPI before it starts.
#pragma once

namespace ddesem {

/// Sets those that shorten its start or make its I/O safe. For a job that has a launcher, it leaves
/// every choice of the user and the site as it is, and sets nothing if it cannot read them.
void prepare_open_mpi();

}  // namespace ddesem
