#include "ddesem/detail/linalg/integer_width.hpp"

#include <array>

#include "ddesem/support/error.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" void ilaver_(int* major, int* minor, int* patch);

namespace ddesem::lapack {

void require_32_bit_integers() {
  // LAPACK writes its version, with room for either width. Only a wide one reaches the second half.
  constexpr int untouched = -1;
  alignas(8) std::array<int, 6> version{0, untouched, 0, 0, 0, 0};
  ilaver_(&version[0], &version[2], &version[4]);
  if (version[1] == untouched) return;
  throw RunError(
      "the BLAS and LAPACK that were loaded have 64-bit integers (ILP64), and ddesem needs 32-bit "
      "ones (LP64); check the loaded modules, LD_LIBRARY_PATH and MKL_INTERFACE_LAYER");
}

}  // namespace ddesem::lapack
