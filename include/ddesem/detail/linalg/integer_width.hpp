// The width of the integers of the BLAS and LAPACK that the program has loaded.
#pragma once

namespace ddesem::lapack {

/// Throws RunError if they have 64 bits. Such a library may have the same names as the usual one,
/// so that no linker notices, and would read and write past every `int` that it is given.
void require_32_bit_integers();

}  // namespace ddesem::lapack
