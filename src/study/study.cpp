#include "ddesem/detail/study/study.hpp"

#include <cmath>

namespace ddesem {

const Axis* continued_axis(const Study& study) {
  for (const Axis& axis : study.sweep) {
    if (axis.parameter == study.start.parameter) return &axis;
  }
  return nullptr;
}

std::size_t count_families(const Study& study) {
  std::size_t count = 1;
  for (const Axis& axis : study.sweep) {
    if (axis.parameter != study.start.parameter) count *= axis.values.size();
  }
  return count;
}

std::vector<Quad> parameters_at(const Study& study, std::size_t family, std::size_t value) {
  std::vector<Quad> parameters;
  for (const std::optional<Quad>& given : study.parameters) {
    parameters.push_back(given.value_or(Quad(NAN)));
  }
  for (auto axis = study.sweep.rbegin(); axis != study.sweep.rend(); ++axis) {
    if (axis->parameter == study.start.parameter) {
      parameters[axis->parameter] = axis->values[value];
    } else {
      parameters[axis->parameter] = axis->values[family % axis->values.size()];
      family /= axis->values.size();
    }
  }
  return parameters;
}

}  // namespace ddesem
