// What a sweep needs of memory, and whether the job has it.
#pragma once

#include <mpi.h>

#include <optional>
#include <string>

#include "ddesem/detail/study/grid.hpp"

namespace ddesem {

/// The combinations of all swept values: the crossings, if every value is met once.
double count_swept_points(const Study& study);

/// Of one equilibrium with its roots, in an encoded family.
double saved_equilibrium_bytes(const Study& study);

/// The bytes that rank 0 needs for the list of cases and for dealing them out, if the families have
/// `crossings` in all, and for the equilibria of one family.
double list_memory(const Study& study, double crossings, Shard shard);

/// Why this process has no room for that list, if it has none.
std::optional<std::string> lack_of_list_memory(const Study& study, double crossings, Shard shard);

/// The bytes that each of `ranks` ranks needs at least for the smallest case, whatever its orbit.
/// 0 if a tolerance chooses the meshes.
double smallest_case_memory(const Study& study, int ranks);

/// The bytes that each rank of `group` has for a case, when `comm` has `cases` to solve. Collective
/// over `comm`.
double memory_for_a_case(MPI_Comm comm, MPI_Comm group, double cases);

/// "needs about ...", for a case that does not fit.
std::string case_shortage_text(double needed, double available);

}  // namespace ddesem
