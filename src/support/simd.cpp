#include "ddesem/detail/support/simd.hpp"

#include <algorithm>
#include <cstdlib>

namespace ddesem {
namespace {

InstructionSet& selected_set() {
  static InstructionSet set = [] {
    const char* wanted = std::getenv("DDESEM_KERNELS");
    for (const InstructionSet narrower : {InstructionSet::portable, InstructionSet::avx2}) {
      if (wanted != nullptr && name(narrower) == wanted) {
        return std::min(narrower, best_instruction_set());
      }
    }
    return best_instruction_set();
  }();
  return set;
}

}  // namespace

InstructionSet best_instruction_set() {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl");
    return wide ? InstructionSet::avx512 : InstructionSet::avx2;
  }
#endif
  return InstructionSet::portable;
}

InstructionSet instruction_set() {
  return selected_set();
}

void use_instruction_set(InstructionSet wanted) {
  selected_set() = std::min(wanted, best_instruction_set());
}

std::string_view name(InstructionSet set) {
  if (set == InstructionSet::avx512) return "avx512";
  return set == InstructionSet::avx2 ? "avx2" : "portable";
}

}  // namespace ddesem
