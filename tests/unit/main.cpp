#define CATCH_CONFIG_RUNNER
#include "catch.hpp"
#include "ddesem/detail/parallel/petsc.hpp"

#ifdef DDESEM_SANITIZE
#include <sanitizer/lsan_interface.h>

// Open MPI loses memory while it starts, also on threads of its own. Its handles are no leaks to
// the sanitizer either way, since it keeps them in tables.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" const char* __lsan_default_suppressions() {
  return "leak:libpmix\nleak:libevent\nleak:libopen-pal\nleak:libopen-rte\n";
}

int main(int argc, char** argv) {
  __lsan_disable();
  const ddesem::Runtime runtime;
  __lsan_enable();
  const int status = Catch::Session().run(argc, argv);
  // In place of the check at exit, which would count what MPI loses as it ends.
  __lsan_do_leak_check();
  return status;
}
#else
int main(int argc, char** argv) {
  const ddesem::Runtime runtime;
  return Catch::Session().run(argc, argv);
}
#endif
