#include "ddesem/detail/collocation/layout.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace ddesem {

Layout::Layout(MPI_Comm group, const Mesh& mesh, int components, int extras)
    : group_(group),
      all_intervals_(mesh.intervals),
      degree_(mesh.degree),
      components_(components),
      extras_(extras) {
  MPI_Comm_rank(group, &rank_);
  MPI_Comm_size(group, &ranks_);
}

std::size_t Layout::natural(std::size_t local) const {
  if (ranks_ == 1) return local;
  if (local >= extras_start()) return all_points() * components_ + local - extras_start();
  return local / points() * all_points() + first_point() + local % points();
}

Layout::Owner Layout::owner(std::size_t natural) const {
  if (ranks_ == 1) return {0, natural};
  const std::size_t component = std::min<std::size_t>(natural / all_points(), components_);
  const std::size_t point = natural - component * all_points();
  const bool is_extra = component == components_;
  const int rank = is_extra
                       ? ranks_ - 1
                       : static_cast<int>(((point / degree_ + 1) * ranks_ - 1) / all_intervals_);
  const std::size_t first = first_point(rank);
  return {rank, component * (first_point(rank + 1) - first) + point - (is_extra ? 0 : first)};
}

std::vector<double> Layout::spread(std::span<const double> components,
                                   std::span<const double> extras) const {
  std::vector<double> part;
  part.reserve(size());
  for (const double value : components) part.insert(part.end(), points(), value);
  if (has_extras()) part.insert(part.end(), extras.begin(), extras.end());
  return part;
}

void Layout::gather(const double* part, double* whole, std::size_t stride, double* extras) const {
  for (int k = 0; k < components_; ++k) {
    std::copy_n(part + k * points(), points(), whole + k * stride + first_point());
  }
  if (has_extras()) std::copy_n(part + extras_start(), extras_, extras);
  if (ranks_ == 1) return;
  std::vector<int> counts(ranks_);
  std::vector<int> starts(ranks_);
  for (int r = 0; r < ranks_; ++r) {
    starts[r] = static_cast<int>(first_point(r));
    counts[r] = static_cast<int>(first_point(r + 1)) - starts[r];
  }
  for (int k = 0; k < components_; ++k) {
    MPI_Allgatherv(MPI_IN_PLACE, 0, MPI_DOUBLE, whole + k * stride, counts.data(), starts.data(),
                   MPI_DOUBLE, group_);
  }
  MPI_Bcast(extras, extras_, MPI_DOUBLE, ranks_ - 1, group_);
}

void Layout::sum(std::span<double> values) const {
  if (ranks_ == 1) return;
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                group_);
}

void Layout::maximum(std::span<double> values) const {
  for (double& value : values) value = std::isnan(value) ? HUGE_VAL : value;
  if (ranks_ == 1) return;
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_MAX,
                group_);
}

double Layout::sum(double value) const {
  sum(std::span(&value, 1));
  return value;
}

double Layout::maximum(double value) const {
  maximum(std::span(&value, 1));
  return value;
}

}  // namespace ddesem
