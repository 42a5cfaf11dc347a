#include "ddesem/detail/run/sweep_memory.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/results/results_layout.hpp"
#include "ddesem/detail/study/case_memory.hpp"
#include "ddesem/detail/support/machine.hpp"

namespace ddesem {

double count_swept_points(const Study& study) {
  const Axis* axis = continued_axis(study);
  return static_cast<double>(count_families(study)) * (axis != nullptr ? axis->values.size() : 1);
}

double saved_equilibrium_bytes(const Study& study) {
  constexpr double counts_and_lengths = 32;
  return counts_and_lengths + sizeof(double) * (study.model->size() + 2.0 * study.roots);
}

double list_memory(const Study& study, double crossings, Shard shard) {
  constexpr double grid_row = 32;
  // The pending row, its cost and its place in the order, and as much again for sorting them.
  constexpr double dispatch = 32;
  constexpr double journal_entry = 56;  // Where a family or a planned mesh lies
  constexpr double dealing = 16;        // The cost and the row, for each case of all shards
  // A family is held decoded, encoded and in copies while it is saved, with all its crossings.
  constexpr double family_copies = 6;
  constexpr double equilibrium_copies = 8;  // Decoded, one has lists of its own on the heap.

  const auto families = static_cast<double>(count_families(study));
  double of_families = families / family_shares(study, shard) * (journal_entry + dispatch);
  if (study.stores_equilibria()) {
    of_families +=
        count_swept_points(study) / families * equilibrium_copies * saved_equilibrium_bytes(study);
  }
  if (!study.branch.orbits) return of_families;
  const double all_cases = crossings * static_cast<double>(count_mesh_choices(study));
  const double cases = all_cases / shard.count;
  const double working = dispatch + (study.mesh.is_planned() ? journal_entry : 0);
  const double to_deal = shard.count > 1 ? (grid_row + dealing) * all_cases : 0;
  return of_families + crossings * sizeof(Grid::Target) +
         crossings / families * family_copies * sizeof(Crossing) + cases * grid_row +
         std::max(cases * working, to_deal);
}

std::optional<std::string> lack_of_list_memory(const Study& study, double crossings, Shard shard) {
  const double needed = list_memory(study, crossings, shard);
  const double available = available_memory(1);
  if (needed <= available) return std::nullopt;
  const auto cases = static_cast<std::int64_t>(crossings) * count_mesh_choices(study);
  const std::string subject = study.branch.orbits
                                  ? "the list of " + std::to_string(cases) + " cases"
                                  : "the list of families, with the equilibria of one of them,";
  return subject + " needs about " + bytes_to_text(needed) + " of memory on rank 0, and " +
         bytes_to_text(available) +
         " is free; give that rank more, or divide the sweep among several runs";
}

double smallest_case_memory(const Study& study, int ranks) {
  if (study.mesh.is_planned() || !study.branch.orbits) return 0;
  const int intervals = std::ranges::min(study.mesh.intervals);
  double least = HUGE_VAL;
  for (const int degree : study.mesh.degrees) {
    least = std::min(least, least_case_memory(study, Mesh::uniform(intervals, degree), ranks));
  }
  return least;
}

// The ranks of a node that may each hold a case at the same time share its memory.
double memory_for_a_case(MPI_Comm comm, MPI_Comm group, double cases) {
  const double busy = std::max(std::floor(cases), 1.0) * mpi::size(group);
  const double neighbours = mpi::size(mpi::Comm::node(comm));
  return mpi::minimum(group, available_memory(static_cast<int>(std::min(busy, neighbours))));
}

std::string case_shortage_text(double needed, double available) {
  return "needs about " + bytes_to_text(needed) + " of memory per rank, and " +
         bytes_to_text(available) + " is free; see --ranks-per-case";
}

}  // namespace ddesem
