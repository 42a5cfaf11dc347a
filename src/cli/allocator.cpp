#include "ddesem/detail/cli/allocator.hpp"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <memory>

#include "ddesem/detail/support/machine.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace ddesem {

#if defined(__GLIBC__) && defined(MADV_HUGEPAGE)
namespace {

// The most that glibc takes from its heap in one piece, unless it may map nothing.
constexpr int largest_heap_block = 32 << 20;
// Smaller cases stay in the processor's caches, and would leave much of a huge page unused.
constexpr double least_bytes_for_huge_pages = 8e6;
// For the buffers of the results file, and for gaps in the heap.
constexpr double heap_allowance = 1.5;

bool is_unlimited(decltype(RLIMIT_AS) resource) {
  rlimit limit{};
  return getrlimit(resource, &limit) == 0 && limit.rlim_cur == RLIM_INFINITY;
}

// The advice holds only for addresses that the heap has already. So the heap grows at once, which
// takes no memory until it is used, and never shrinks.
void reserve_huge_pages(std::size_t bytes) {
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  const auto page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t length = bytes / page * page;
  const std::unique_ptr<void, void (*)(void*)> block(std::aligned_alloc(page, length), std::free);
  if (block) madvise(block.get(), length, MADV_HUGEPAGE);
}

}  // namespace

void prepare_allocator(double bytes) {
  // Small blocks that are kept apart have to be merged again at every request for a larger one.
  mallopt(M_MXFAST, 0);
  mallopt(M_MMAP_THRESHOLD, largest_heap_block);
  mallopt(M_TRIM_THRESHOLD, 2 * largest_heap_block);
  // Under a limit on addresses, those of a reserve would count as memory in use.
  if (bytes > least_bytes_for_huge_pages && is_unlimited(RLIMIT_AS) && is_unlimited(RLIMIT_DATA) &&
      bytes < available_memory(1)) {
    reserve_huge_pages(static_cast<std::size_t>(heap_allowance * bytes));
  }
}
#else
void prepare_allocator(double /*bytes*/) {}
#endif

}  // namespace ddesem
