#include "ddesem/cli/program.hpp"

int main(int argc, char** argv) {
  return ddesem::run_program(argc, argv);
}
