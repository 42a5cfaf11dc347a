#include "ddesem/detail/collocation/halo.hpp"

#include <algorithm>

namespace ddesem {

void Halo::reset(const Layout& layout, const std::vector<bool>& needed) {
  const std::size_t all = layout.all_points();
  const std::size_t n = layout.components();
  const std::size_t m = layout.degree();
  layout_ = layout;
  extras_start_ = n * (all + 1) + pack_slack;
  field_.assign(extras_start_ + layout.extras(), 0.0);
  if (layout.ranks() == 1) return;

  leaves_.clear();
  std::vector<PetscSFNode> roots;
  const auto add_leaf = [&](std::size_t entry, std::size_t natural) {
    if (!leaves_.empty() && leaves_.back() == entry) return;
    const Layout::Owner owner = layout.owner(natural);
    leaves_.push_back(static_cast<PetscInt>(entry));
    roots.push_back({owner.rank, static_cast<PetscInt>(owner.local)});
  };
  const auto is_own = [&](std::size_t point) {
    return point >= layout.first_point() && point < layout.first_point() + layout.points();
  };
  for (std::size_t k = 0; k < n; ++k) {
    for (std::size_t start = 0; start < all; start += m) {
      if (!is_own(start) && !needed[(k * all + start) / m]) continue;
      for (std::size_t i = is_own(start) ? start + m : start; i <= start + m; ++i) {
        if (!is_own(i)) add_leaf(k * (all + 1) + i, k * all + (i < all ? i : 0));
      }
    }
  }
  for (int e = 0; e < layout.extras(); ++e) add_leaf(extras_start_ + e, n * all + e);
  DDESEM_PETSC(PetscSFCreate(layout.group(), forest_.out()));
  DDESEM_PETSC(PetscSFSetGraph(forest_, static_cast<PetscInt>(layout.size()),
                               static_cast<PetscInt>(leaves_.size()), leaves_.data(),
                               PETSC_COPY_VALUES, roots.data(), PETSC_COPY_VALUES));
}

void Halo::fetch(const double* part) {
  const bool alone = layout_.ranks() == 1;
  const std::size_t points = layout_.points();
  if (!alone) DDESEM_PETSC(PetscSFBcastBegin(forest_, MPI_DOUBLE, part, values(), MPI_REPLACE));
  for (int k = 0; k < layout_.components(); ++k) {
    std::copy_n(part + k * points, points, own_values(k));
    if (alone) own_values(k)[points] = part[k * points];
  }
  if (alone) {
    std::copy_n(part + layout_.extras_start(), layout_.extras(), extras());
  } else {
    DDESEM_PETSC(PetscSFBcastEnd(forest_, MPI_DOUBLE, part, values(), MPI_REPLACE));
  }
}

void Halo::clear() {
  if (layout_.ranks() == 1) return std::fill(field_.begin(), field_.end(), 0.0);
  for (int k = 0; k < layout_.components(); ++k) std::fill_n(own_values(k), layout_.points(), 0.0);
  for (const PetscInt leaf : leaves_) field_[leaf] = 0;
}

void Halo::collect(double* part) {
  const bool alone = layout_.ranks() == 1;
  const std::size_t points = layout_.points();
  for (int k = 0; k < layout_.components(); ++k) {
    std::copy_n(own_values(k), points, part + k * points);
    if (alone) part[k * points] += own_values(k)[points];
  }
  if (alone) {
    std::copy_n(extras(), layout_.extras(), part + layout_.extras_start());
    return;
  }
  std::fill(part + layout_.extras_start(), part + layout_.size(), 0.0);
  DDESEM_PETSC(PetscSFReduceBegin(forest_, MPI_DOUBLE, values(), part, MPI_SUM));
  DDESEM_PETSC(PetscSFReduceEnd(forest_, MPI_DOUBLE, values(), part, MPI_SUM));
}

}  // namespace ddesem
