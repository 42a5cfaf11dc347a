#include "ddesem/detail/continuation/event_locator.hpp"

#include <algorithm>
#include <array>

#include "ddesem/detail/polynomial/basis.hpp"

namespace ddesem::engine {

std::vector<double> weights_at_event(std::span<const double> values) {
  const double sign = values.front() < 0 ? 1 : -1;
  const auto is_out_of_order = [=](double x, double y) { return !(sign * x < sign * y); };
  if (!(sign * values.back() > 0) ||
      std::ranges::adjacent_find(values, is_out_of_order) != values.end()) {
    return {};
  }
  const SmallMatrix<double> row = lagrange_matrix<double>(values, std::array{0.0});
  std::vector<double> weights(values.size());
  for (int i = 0; i < weights.size(); ++i) weights[i] = row(0, i);
  return weights;
}

}  // namespace ddesem::engine
