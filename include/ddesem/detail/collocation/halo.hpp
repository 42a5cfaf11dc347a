// Brings each rank the values that its rows refer to, and sends contributions back.
#pragma once

#include <petscsf.h>

#include <vector>

#include "ddesem/detail/collocation/layout.hpp"
#include "ddesem/detail/parallel/petsc.hpp"
#include "ddesem/detail/support/pack.hpp"

namespace ddesem {

/// A vector laid out as the values of a Profile, followed by the extras. Of the values, only those
/// of the rank's own and needed intervals are kept up to date. All functions are collective.
class Halo {
 public:
  /// `needed[k L + j]` says whether interval j of component k is needed. A single rank
  /// may leave it empty.
  void reset(const Layout& layout, const std::vector<bool>& needed);

  double* values() { return field_.data(); }
  double* own_values(int component) {
    return field_.data() + component * (layout_.all_points() + 1) + layout_.first_point();
  }
  double* extras() { return field_.data() + extras_start_; }

  /// Fills the field from the ranks' parts of a vector.
  void fetch(const double* part);

  void clear();

  /// The transpose of `fetch`: each part gets the sum of all that the ranks hold for it.
  void collect(double* part);

 private:
  Layout layout_;
  std::vector<double> field_;
  std::size_t extras_start_ = 0;
  std::vector<PetscInt> leaves_;  // The entries of the field that belong elsewhere.
  PetscHandle<PetscSF, PetscSFDestroy> forest_;
};

}  // namespace ddesem
