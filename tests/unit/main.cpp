#define CATCH_CONFIG_RUNNER
#include "catch.hpp"
#include "ddesem/detail/parallel/petsc.hpp"

int main(int argc, char** argv) {
  const ddesem::Runtime runtime;
  return Catch::Session().run(argc, argv);
}
