// The stated limits on input. They lie far above real use, and are checked before any memory is
// spent on what they count. docs/run-file.md lists them.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "ddesem/support/error.hpp"

namespace ddesem {

namespace limits {
inline constexpr std::size_t run_file_bytes = std::size_t{16} << 20;
inline constexpr std::size_t csv_bytes = std::size_t{256} << 20;
inline constexpr std::size_t keys = 100'000;       ///< Of a run file, all sections together
inline constexpr std::size_t name_bytes = 200;     ///< Of a variable, parameter or definition
inline constexpr std::size_t nesting = 200;        ///< Brackets, signs and powers inside each other
inline constexpr std::size_t symbols = 4'000'000;  ///< Names, numbers and signs in a run file
/// That writing out its definitions may add to a model, beyond a few for each term that is typed
inline constexpr std::size_t terms = 400'000;
inline constexpr std::size_t variables = 10'000;
inline constexpr std::size_t parameters = 20'000;
inline constexpr std::size_t free_parameters = 100;
inline constexpr std::size_t list_values = 10'000'000;  ///< Of one key
inline constexpr std::size_t degree = 1'000;
inline constexpr std::size_t intervals = 100'000'000;
inline constexpr std::size_t unknowns =
    2'000'000'000;  ///< Of one case: PETSc's indices have 32 bits
inline constexpr std::size_t cases = 100'000'000;
inline constexpr std::size_t multipliers = 1'000;
inline constexpr std::size_t doublings = 16;
inline constexpr std::size_t switches = 16;
inline constexpr std::size_t roots = 1'000;
}  // namespace limits

/// Throws InputError if `count` of `what` (a plural, such as "cases") is more than `limit`.
void check_limit(const Location& where, double count, std::size_t limit, std::string_view what);

}  // namespace ddesem
