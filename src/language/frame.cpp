#include "frame.hpp"

#include <algorithm>
#include <cmath>
#include <type_traits>

#include "ddesem/detail/support/simd.hpp"
#include "hazard_watch.hpp"
#include "integral_runner.hpp"

namespace ddesem::tape {
namespace {

/// Long enough to hide the cost of a step, and short enough for all rows to stay in the cache.
int lanes_for(const Tape& tape) {
  const std::size_t fitting = 32768 / std::max<std::size_t>(tape.steps.size(), 1);
  return padded<double>(static_cast<int>(std::clamp<std::size_t>(fitting, 64, 256)));
}

}  // namespace

template <class Real>
Frame<Real>::Frame(const Tape& tape)
    : tape_(tape),
      width_(lanes_for(tape)),
      values_(tape.steps.size(), width_),
      slope_rows_(tape.steps.size(), -1),
      delayed_times_(width_) {
  int look_ups = 0;
  for (int slot = 0; slot < tape.steps.size(); ++slot) {
    const Step& step = tape.steps[slot];
    if (step.op == Op::number) values_[slot][0] = static_cast<Real>(tape.numbers[step.index]);
    if (step.op == Op::look_up && step.a >= 0) slope_rows_[slot] = look_ups++;
  }
  slopes_ = Rows<Real>(look_ups, width_);
  for (const Integral& integral : tape.integrals) {
    integrators_.push_back(std::make_unique<IntegralRunner<Real>>(integral, *this));
  }
}

template <class Real>
Frame<Real>::~Frame() = default;

template <class Real>
void Frame<Real>::set_input(int input, Real value) {
  const int slot = tape_.inputs[input];
  if (slot < 0) return;
  // Zeros of opposite sign compare equal, but 1/x tells them apart.
  if (values_[slot][0] != value || value == 0) filled_ = 0;
  values_[slot][0] = value;
}

template <class Real>
void Frame<Real>::prepare_uniform(int count) {
  const int lanes = padded<Real>(count);
  if (lanes <= filled_) return;
  if (filled_ == 0 && !tape_.uniform_arithmetic.empty()) {
    for (const int slot : tape_.uniform) pad(values_[slot], 1);
    compute(tape_.uniform_arithmetic, 1);
  }
  vectorised_for<Real>([&] {
    for (const int slot : tape_.uniform) {
      Real* row = values_[slot];
      const Real value = row[0];
      for_lanes<Real>(lanes, [=](auto i) { row[i] = value; });
    }
  });
  filled_ = lanes;
}

template <class Real>
void Frame<Real>::compute(const std::vector<int>& slots, int count) {
  if (slots.empty()) return;
  vectorised_for<Real>([&] {
    for (const int slot : slots) {
      const Step& step = tape_.steps[slot];
      const Real* a = values_[step.a];
      const Real* b = values_[step.b];
      Real* v = values_[slot];
      if (step.op == Op::power && tape_.steps[step.b].uniform && is_small_integer(b[0])) {
        for_integer_powers(count, a, static_cast<int>(b[0]), [=](auto i, Real x) { v[i] = x; });
        continue;
      }
      visit(step.op, [&]<Op op>() {
        for_lanes<Real>(count, [=](auto i) { v[i] = apply<op>(a[i], b[i]); });
      });
    }
  });
}

/// Returns whether all the delays are finite.
template <class Real>
bool Frame<Real>::widen_reach(const Real* delays, int count) const {
  double shortest = pass_.reach->shortest;
  double longest = pass_.reach->longest;
  double zero = 0;
  vectorised_for<Real>([&] {
#pragma omp simd reduction(min : shortest) reduction(max : longest) reduction(+ : zero)
    for (int i = 0; i < count; ++i) {
      const auto delay = static_cast<double>(delays[i]);
      const double finite = std::isfinite(delay) ? delay : 0.0;
      shortest = finite < shortest ? finite : shortest;
      longest = finite > longest ? finite : longest;
      zero += delay - finite;
    }
  });
  *pass_.reach = {shortest, longest};
  return zero == 0;
}

template <class Real>
void Frame<Real>::look_up(const LookUps& group) {
  const int count = static_cast<int>(times_.size());
  const Real* delays = group.delay < 0 ? nullptr : values_[group.delay];
  value_pointers_.clear();
  slope_pointers_.clear();
  for (const int slot : group.slots) {
    value_pointers_.push_back(values_[slot]);
    if (pass_.slopes && delays != nullptr) slope_pointers_.push_back(slopes_[slope_rows_[slot]]);
  }
  std::span<const Real> times = times_;
  bool finite = true;
  if (delays != nullptr) {
    finite = widen_reach(delays, tape_.steps[group.delay].uniform ? 1 : count);
    for (int i = 0; i < count; ++i) delayed_times_[i] = times_[i] - delays[i];
    times = std::span(delayed_times_).first(count);
  }
  pass_.history->look_up(group.components, times, value_pointers_, slope_pointers_);
  for (const int slot : group.slots) {
    Real* row = values_[slot];
    for (int i = 0; !finite && i < count; ++i) row[i] = math::isfinite(delays[i]) ? row[i] : NAN;
    for (int i = 0; pass_.shifted && i < count; ++i) row[i] = shifted_value(row[i], slot);
    pad(row, count);
  }
}

template <class Real>
void Frame<Real>::forward(const Pass<Real>& pass, std::span<const Real> times) {
  const int count = static_cast<int>(times.size());
  pass_ = pass;
  times_ = times;
  prepare_uniform(count);
  for (const Stage& stage : tape_.stages) {
    for (const LookUps& group : stage.look_ups) look_up(group);
    for (const int slot : stage.integrals) {
      integrators_[tape_.steps[slot].index]->forward(slot, pass, times);
      pad(values_[slot], count);
    }
    compute(stage.arithmetic, count);
  }
  if constexpr (std::is_same_v<Real, double>) {
    if (pass.watch != nullptr) pass.watch->inspect(*this, count);
  }
}

template <class Real>
const double* Frame<Real>::rounding(int slot) {
  if (errors_.empty()) errors_ = Rows<double>(tape_.steps.size(), width_);
  const auto modulus = [](Real x) { return std::abs(static_cast<double>(x)); };
  const int count = static_cast<int>(times_.size());
  for (int k = 0; k <= slot; ++k) {
    const Step& step = tape_.steps[k];
    if (step.uniform) continue;  // An error common to all lanes is no noise.
    double* error = errors_[k];
    const Real* v = values_[k];
    for (int i = 0; i < count; ++i) error[i] = modulus(v[i]);
    if (step.op == Op::look_up && step.a >= 0) {
      for (int i = 0; i < count; ++i) {
        const double time = modulus(times_[i]) + modulus(values_[step.a][i]) + errors_[step.a][i];
        error[i] = look_up_rounding(error[i], modulus(slopes_[slope_rows_[k]][i]), time);
      }
    } else if (step.op == Op::integral) {
      for (int i = 0; i < count; ++i) error[i] += integrators_[step.index]->rounding(i);
    }
    visit(step.op, [&]<Op op>() {
      for (int i = 0; i < count; ++i) {
        error[i] = operation_rounding<op>(values_[step.a][i], values_[step.b][i], v[i],
                                          errors_[step.a][i], errors_[step.b][i]);
      }
    });
  }
  return errors_[slot];
}

template class Frame<double>;
template class Frame<Quad>;

}  // namespace ddesem::tape
