// Reverse-mode differentiation of a tape.
#include <algorithm>

#include "ddesem/detail/support/simd.hpp"
#include "frame.hpp"
#include "integral_runner.hpp"

namespace ddesem::tape {

template <>
void Frame<double>::vary(std::span<const int> inputs) {
  if (!active_.empty() && std::ranges::equal(inputs, varied_)) return;
  if (adjoints_.empty()) adjoints_ = Rows<double>(tape_.steps.size(), width_);
  varied_.assign(inputs.begin(), inputs.end());
  active_.assign(tape_.steps.size(), 0);
  for (const int input : inputs) {
    if (tape_.inputs[input] >= 0) active_[tape_.inputs[input]] = 1;
  }
  for (int slot = 0; slot < tape_.steps.size(); ++slot) {
    const Step& step = tape_.steps[slot];
    const bool inputs_vary = step.op == Op::integral && integrators_[step.index]->vary();
    const bool operands_vary = step.a >= 0 && (is_active(step.a) || is_active(step.b));
    if (step.state || inputs_vary || operands_vary) active_[slot] = 1;
  }
}

/// Passes the adjoint of an arithmetic step or a look-up on to its operands.
template <>
void Frame<double>::pull_back(int slot) {
  const Step& step = tape_.steps[slot];
  if (step.a < 0) return;
  const int count = static_cast<int>(times_.size());
  const double* w = adjoints_[slot];
  const double* v = values_[slot];
  const double* a = values_[step.a];
  const double* b = values_[step.b];
  double* to_a = is_active(step.a) ? adjoints_[step.a] : nullptr;
  double* to_b = is_active(step.b) ? adjoints_[step.b] : nullptr;
  if (to_a != nullptr && step.op == Op::look_up) {
    const double* slopes = slopes_[slope_rows_[slot]];
    for_lanes<double>(count, [=](auto i) { to_a[i] -= chain(w[i], slopes[i]); });
  }
  if (to_a != nullptr && step.op == Op::power && tape_.steps[step.b].uniform &&
      is_small_integer(b[0])) {
    if (b[0] != 0) {
      for_integer_powers(count, a, static_cast<int>(b[0]) - 1,
                         [=](auto i, double x) { to_a[i] += chain(w[i], b[i] * x); });
    }
    to_a = nullptr;
  }
  visit(step.op, [&]<Op op>() {
    if (to_a != nullptr) {
      for_lanes<double>(count,
                        [=](auto i) { to_a[i] += chain(w[i], by_first<op>(a[i], b[i], v[i])); });
    }
    if (is_binary(op) && to_b != nullptr) {
      for_lanes<double>(count,
                        [=](auto i) { to_b[i] += chain(w[i], by_second<op>(a[i], b[i], v[i])); });
    }
  });
}

template <>
void Frame<double>::send_terms(int slot, const Target& target) const {
  const Step& step = tape_.steps[slot];
  const std::size_t count = times_.size();
  const std::span<const double> coefficients(adjoints_[slot], count);
  if (step.a < 0) {
    target.sink->add_present(target.equation, step.index, target.points[0], coefficients);
    return;
  }
  target.sink->add_delayed({.equation = target.equation,
                            .component = step.index,
                            .points = {target.points, count},
                            .delays = {values_[step.a], count},
                            .coefficients = coefficients,
                            .slopes = {slopes_[slope_rows_[slot]], count}});
}

template <>
void Frame<double>::reverse(int output, const double* weights, const Target& target) {
  const int count = static_cast<int>(times_.size());
  const std::vector<int>& sweep = tape_.outputs[output].sweep;
  vectorised([&] {
    const auto set = [&](int slot, double value) {
      double* row = adjoints_[slot];
      for_lanes<double>(count, [=](auto i) { row[i] = value; });
    };
    for (const int input : varied_) {
      if (tape_.inputs[input] >= 0) set(tape_.inputs[input], 0);
    }
    for (const int slot : sweep) {
      if (is_active(slot)) set(slot, slot == sweep[0] ? 1 : 0);
    }
  });
  if (weights != nullptr) std::copy_n(weights, count, adjoints_[sweep[0]]);

  for (auto next = sweep.begin(); next != sweep.end(); ++next) {
    vectorised([&] {
      for (; next != sweep.end() && tape_.steps[*next].op != Op::integral; ++next) {
        if (is_active(*next)) pull_back(*next);
      }
    });
    if (next == sweep.end()) break;
    if (is_active(*next)) {
      integrators_[tape_.steps[*next].index]->reverse(*next, pass_, times_, target);
    }
  }
  for (const int slot : sweep) {
    if (tape_.steps[slot].op == Op::look_up) send_terms(slot, target);
  }
}

}  // namespace ddesem::tape
