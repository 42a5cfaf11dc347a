#include "processors.hpp"

#include <dlfcn.h>

#include <string>

#include "ddesem/detail/parallel/mpi.hpp"
#include "ddesem/detail/support/simd.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// What the libraries have chosen for this processor. OpenBLAS says so, and another BLAS is taken to
// follow the vector instructions. The C library's functions go by fused multiply-adds.
std::string library_kernels() {
  const InstructionSet best = best_instruction_set();
  void* const core_name = dlsym(RTLD_DEFAULT, "openblas_get_corename");
  if (core_name == nullptr) return std::string(name(best));
  return std::string(reinterpret_cast<const char* (*)()>(core_name)()) +
         (best == InstructionSet::portable ? " without FMA" : "");
}

}  // namespace

// Each rank of a group makes the seed and chooses the solver for itself. Ranks that chose
// differently would wait for each other for ever.
void agree_on_kernels(MPI_Comm comm, MPI_Comm group) {
  const auto narrowest = static_cast<int>(mpi::minimum(comm, static_cast<int>(instruction_set())));
  use_instruction_set(static_cast<InstructionSet>(narrowest));
  const std::string own = library_kernels();
  const std::string leader = mpi::broadcast(group, own);
  mpi::together(comm, [&] {
    if (own == leader) return;
    throw InputError("the ranks of one case are on different kinds of processor (" + leader +
                     " and " + own +
                     "); ask for nodes of one kind, or choose a --ranks-per-case that divides "
                     "the ranks of each node");
  });
}

}  // namespace ddesem
