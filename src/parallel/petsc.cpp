#include "ddesem/detail/parallel/petsc.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <new>
#include <sstream>

#include "ddesem/detail/linalg/integer_width.hpp"
#include "ddesem/detail/parallel/petsc_options.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

// The files .petscrc and petscrc are written for other programs, and would change results unseen.
constexpr std::array standing_petsc_options{"-no_signal_handler", "-skip_petscrc"};

std::string& last_petsc_message() {
  static std::string message;
  return message;
}

PetscErrorCode remember_error(MPI_Comm /*comm*/, int /*line*/, const char* /*function*/,
                              const char* /*file*/, PetscErrorCode code, PetscErrorType type,
                              const char* message, void* /*context*/) {
  if (type == PETSC_ERROR_INITIAL && message != nullptr) last_petsc_message() = message;
  return code;
}

// A threaded BLAS reads its environment when it is loaded, so it has to be told by a call. Which
// BLAS it is shows only at run time.
void use_one_blas_thread() {
  for (const char* variable : {"OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"}) {
    if (std::getenv(variable) != nullptr) return;
  }
  for (const char* setter :
       {"openblas_set_num_threads", "MKL_Set_Num_Threads", "flexiblas_set_num_threads"}) {
    if (void* found = dlsym(RTLD_DEFAULT, setter)) reinterpret_cast<void (*)(int)>(found)(1);
  }
}

}  // namespace

void check_petsc(PetscErrorCode code, const char* call) {
  if (code == PETSC_SUCCESS) return;
  if (code == PETSC_ERR_MEM) throw std::bad_alloc();
  const std::string function(call, std::strcspn(call, "("));
  throw RunError("PETSc failed in " + function + ": " + std::exchange(last_petsc_message(), {}));
}

std::string petsc_options_text() {
  char* all = nullptr;
  DDESEM_PETSC(PetscOptionsGetAll(nullptr, &all));
  std::istringstream text(all);
  DDESEM_PETSC(PetscFree(all));
  std::vector<std::string> words;
  for (std::string word; text >> word;) {
    if (std::ranges::count(standing_petsc_options, word) == 0) words.push_back(word);
  }
  return join(words, " ");
}

Runtime::Runtime(const std::vector<std::string>& petsc_options) : arguments_{"ddesem"} {
  arguments_.insert(arguments_.end(), standing_petsc_options.begin(), standing_petsc_options.end());
  arguments_.insert(arguments_.end(), petsc_options.begin(), petsc_options.end());
  for (std::string& argument : arguments_) pointers_.push_back(argument.data());
  int count = static_cast<int>(pointers_.size());
  pointers_.push_back(nullptr);
  char** pointers = pointers_.data();
  lapack::require_32_bit_integers();
  use_one_blas_thread();
  DDESEM_PETSC(PetscInitialize(&count, &pointers, nullptr, nullptr));
  DDESEM_PETSC(PetscPushErrorHandler(remember_error, nullptr));
}

Runtime::~Runtime() {
  static_cast<void>(PetscFinalize());
}

}  // namespace ddesem
