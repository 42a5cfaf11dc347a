// Loops that are written once and compiled for several instruction sets, chosen at run time, so
// that one binary serves login and compute nodes with different processors.
#pragma once

#include <string_view>

namespace ddesem {

enum class InstructionSet { portable, avx2, avx512 };

/// The widest set this processor has.
InstructionSet best_instruction_set();

/// The set in use: the best one, unless `use_instruction_set` or the environment variable
/// DDESEM_KERNELS (portable, avx2, avx512) asks for a narrower one.
InstructionSet instruction_set();

/// Selects `wanted`, or the best set if the processor lacks it.
void use_instruction_set(InstructionSet wanted);

std::string_view name(InstructionSet set);

#ifdef __x86_64__
#ifdef __clang__
#define DDESEM_AVX512 "avx512f,avx512dq,avx512vl,avx2,fma"
#else
#define DDESEM_AVX512 "avx512f,avx512dq,avx512vl,avx2,fma,prefer-vector-width=512"
#endif
namespace detail {
template <class Kernel>
[[gnu::target(DDESEM_AVX512), gnu::flatten]] void run_avx512(const Kernel& kernel) {
  kernel();
}
template <class Kernel>
[[gnu::target("avx2,fma"), gnu::flatten]] void run_avx2(const Kernel& kernel) {
  kernel();
}
}  // namespace detail
#endif

/// Runs `kernel()` compiled for the set in use. All that it calls is inlined into it three times,
/// so it should be plain loops over arrays: no allocation, strings or exceptions.
template <class Kernel>
void vectorised(const Kernel& kernel) {
#ifdef __x86_64__
  const InstructionSet set = instruction_set();
  if (set == InstructionSet::avx512) return detail::run_avx512(kernel);
  if (set == InstructionSet::avx2) return detail::run_avx2(kernel);
#endif
  kernel();
}

/// `vectorised` for double; Quad has no vector instructions to gain from.
template <class Real, class Kernel>
void vectorised_for(const Kernel& kernel) {
  if constexpr (sizeof(Real) == sizeof(double)) {
    vectorised(kernel);
  } else {
    kernel();
  }
}

}  // namespace ddesem
