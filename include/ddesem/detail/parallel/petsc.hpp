// PETSc's errors as exceptions, and owners for its objects.
#pragma once

#include <petscsys.h>

#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/parallel/petsc_versions.hpp"

namespace ddesem {

/// Throws std::bad_alloc if PETSc ran out of memory, and otherwise RunError naming the call.
void check_petsc(PetscErrorCode code, const char* call);
#define DDESEM_PETSC(call) ::ddesem::check_petsc(call, #call)

/// Starts MPI and PETSc, with one BLAS thread unless the environment says otherwise, and ends them.
/// PETSc installs no signal handlers and prints no errors. Collective; one for each process.
class Runtime {
 public:
  explicit Runtime(const std::vector<std::string>& petsc_options = {});
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

 private:
  // PETSc keeps pointers to its arguments.
  std::vector<std::string> arguments_;
  std::vector<char*> pointers_;
};

/// The move-only owner of a Vec, Mat, KSP, ... Destroying a parallel object is collective.
template <class Object, PetscErrorCode (*destroy)(Object*)>
class PetscHandle {
 public:
  PetscHandle() = default;
  ~PetscHandle() { reset(); }
  PetscHandle(PetscHandle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  PetscHandle& operator=(PetscHandle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }

  operator Object() const { return object_; }
  PetscObject object() const { return reinterpret_cast<PetscObject>(object_); }

  /// For the last argument of a function that creates an object; any earlier one is destroyed.
  Object* out() {
    reset();
    return &object_;
  }

  void reset() {
    if (object_ != nullptr) static_cast<void>(destroy(&object_));
    object_ = nullptr;
  }

 private:
  Object object_ = nullptr;
};

}  // namespace ddesem
