// Short vectors of numbers, for the kernels that a compiler does not vectorise well by itself.
#pragma once

#include <boost/core/noinit_adaptor.hpp>
#include <cstring>
#include <memory>
#include <vector>

#include "ddesem/detail/support/simd.hpp"

namespace ddesem {

using Pack2 [[gnu::vector_size(16)]] = double;
using Pack4 [[gnu::vector_size(32)]] = double;
using Pack8 [[gnu::vector_size(64)]] = double;

/// The numbers in a pack.
template <class Pack>
inline constexpr std::size_t lanes_of = 1;
template <>
inline constexpr std::size_t lanes_of<Pack2> = 2;
template <>
inline constexpr std::size_t lanes_of<Pack4> = 4;
template <>
inline constexpr std::size_t lanes_of<Pack8> = 8;

/// Arrays that kernels read or write in whole packs need this many spare entries at their end.
inline constexpr std::size_t pack_slack = 32;

/// A vector whose `resize` leaves new entries unwritten.
template <class T>
using Buffer = std::vector<T, boost::noinit_adaptor<std::allocator<T>>>;

template <class Pack, class Real>
[[gnu::always_inline]] inline Pack load_pack(const Real* from) {
  Pack pack;
  std::memcpy(&pack, from, sizeof(Pack));
  return pack;
}

template <class Pack, class Real>
[[gnu::always_inline]] inline void store_pack(Real* to, const Pack& pack) {
  std::memcpy(to, &pack, sizeof(Pack));
}

/// Runs `kernel(Pack{})` with the widest pack of the instruction set in use. For Quad the pack is
/// a single number.
template <class Real, class Kernel>
void with_packs(const Kernel& kernel) {
  if constexpr (sizeof(Real) != sizeof(double)) {
    kernel(Real{});
  } else {
#ifdef __x86_64__
    const InstructionSet set = instruction_set();
    if (set == InstructionSet::avx512) return detail::run_avx512([&] { kernel(Pack8{}); });
    if (set == InstructionSet::avx2) return detail::run_avx2([&] { kernel(Pack4{}); });
#endif
    kernel(Pack2{});
  }
}

}  // namespace ddesem
