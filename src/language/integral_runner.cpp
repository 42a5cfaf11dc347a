#include "integral_runner.hpp"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "convolution_runner.hpp"

namespace ddesem::tape {

template <class Real>
IntegralRunner<Real>::IntegralRunner(const Integral& integral, const Frame<Real>& outer)
    : integral_(integral), outer_(outer), body_(integral.body) {
  if (integral.kernels.empty()) return;
  convolution_ = std::make_unique<ConvolutionRunner<Real>>(integral, outer);
}

template <class Real>
IntegralRunner<Real>::~IntegralRunner() = default;

template <class Real>
void IntegralRunner<Real>::select(int slot, int lane, const Pass<Real>& pass, Real now) {
  const auto at = [&](int outer_slot) { return outer_.values(outer_slot)[lane]; };
  // Only a written `inf` is a limit; one that overflowed is as bad as NaN.
  const auto limit = [&](int outer_slot, bool infinite) {
    return infinite || math::isfinite(at(outer_slot)) ? at(outer_slot) : Real(NAN);
  };
  const Step& step = outer_.tape().steps[slot];
  pass_ = {pass.history, pass.reach, false, pass.shifted, pass.watch};
  present_.assign(body_.width(), now);
  for (int k = 0; k < integral_.inputs.size(); ++k) body_.set_input(k, at(integral_.inputs[k]));
  domain_.history = pass.history;
  domain_.now = now;
  domain_.low = limit(step.a, integral_.infinite_low);
  domain_.high = limit(step.b, integral_.infinite_high);
  domain_.delays.clear();
  domain_.landmarks.clear();
  for (const auto& [slope, intercept] : integral_.delays) {
    domain_.delays.push_back({at(slope), at(intercept)});
  }
  for (const auto& [slope, intercept] : integral_.zeros) {
    domain_.landmarks.push_back(-at(intercept) / at(slope));
  }
  if (domain_.delays.empty()) add_chord();
}

/// A curved delay gives no exact cuts, but its chord gives about as many panels as the mesh needs.
template <class Real>
void IntegralRunner<Real>::add_chord() {
  const auto look_up = std::ranges::find(integral_.body.steps, Op::look_up, &Step::op);
  if (look_up == integral_.body.steps.end()) return;
  const std::array<Real, 3> s = points_inside(domain_);
  std::array<Real, 3> values{};
  sample(s, values, true);
  const Real* delays = body_.values(look_up->a);
  domain_.delays.push_back(chord(s, delays[0], delays[2]));
}

template <class Real>
template <class Use>
void IntegralRunner<Real>::run(std::span<const Real> s, const Pass<Real>& pass, const Use& use) {
  Real* row = body_.values(integral_.body.bound);
  for (std::size_t first = 0; first < s.size(); first += body_.width()) {
    const int count = static_cast<int>(std::min<std::size_t>(body_.width(), s.size() - first));
    std::copy_n(&s[first], count, row);
    pad(row, count);
    body_.forward(pass, std::span(present_).first(count));
    use(first, count);
  }
}

template <class Real>
bool IntegralRunner<Real>::meets_flat_history(int count) const {
  for (int slot = 0; slot < integral_.body.steps.size(); ++slot) {
    const Step& step = integral_.body.steps[slot];
    if (!step.state || is_arithmetic(step.op)) continue;
    const Real* row = body_.values(slot);
    if (is_flat(row[0], row[count / 3], row[count - 1])) return true;
  }
  return false;
}

template <class Real>
void IntegralRunner<Real>::sample(std::span<const Real> s, std::span<Real> values, bool probe) {
  Reach unused;
  Pass<Real> pass = pass_;
  if (probe) {
    pass.reach = &unused;
    pass.watch = nullptr;
  }
  run(s, pass, [&](std::size_t first, int count) {
    std::copy_n(results(), count, &values[first]);
    if (std::exchange(first_sample_, false)) flat_ = meets_flat_history(count);
  });
}

template <class Real>
void IntegralRunner<Real>::sample_rounding(std::span<const Real> s, std::span<double> errors) {
  Pass<Real> pass = pass_;
  pass.slopes = true;
  run(s, pass, [&](std::size_t first, int count) {
    std::copy_n(body_.rounding(integral_.body.outputs[0].slot), count, &errors[first]);
  });
}

template <class Real>
void IntegralRunner<Real>::sample_switch(int which, std::span<const Real> s,
                                         std::span<Real> values) {
  const Step& step = integral_.body.steps[integral_.body.kinks[which]];
  const bool compares = step.op == Op::min || step.op == Op::max;
  Reach unused;
  Pass<Real> pass = pass_;
  pass.reach = &unused;
  run(s, pass, [&](std::size_t first, int count) {
    for (int i = 0; i < count; ++i) {
      values[first + i] = body_.values(step.a)[i] - (compares ? body_.values(step.b)[i] : 0);
    }
  });
}

template <class Real>
Real IntegralRunner<Real>::convolve() {
  const Real in_blocks = convolution_->integrate();
  // The delays at the ends of the range count for the reach, although blocks look nothing up.
  const std::array<Real, 2> ends{convolution_->range().low, convolution_->range().high};
  std::array<Real, 2> values{};
  sample(ends, values, false);
  convolution_->append_landmarks(domain_.landmarks);
  return in_blocks +
         quadrature_.integrate(*this, domain_, convolution_->gaps(), convolution_->magnitude());
}

template <class Real>
void IntegralRunner<Real>::forward(int slot, const Pass<Real>& pass, std::span<const Real> times) {
  lanes_.clear();
  panels_.clear();
  blocks_.clear();
  for (int lane = 0; lane < times.size(); ++lane) {
    if (lane > 0 && integral_.uniform) {
      outer_.values(slot)[lane] = outer_.values(slot)[0];
      lanes_.push_back(lanes_[0]);
      continue;
    }
    select(slot, lane, pass, times[lane]);
    const bool convolves = convolution_ && convolution_->select(slot, lane, pass, domain_);
    first_sample_ = true;
    outer_.values(slot)[lane] = convolves ? convolve() : quadrature_.integrate(*this, domain_);
    const std::vector<Panel<Real>>& panels = quadrature_.panels();
    const auto blocks = convolves ? std::span(convolution_->blocks()) : std::span<const Block>();
    lanes_.push_back({panels_.size(), panels.size(), quadrature_.rounding(), flat_, blocks_.size(),
                      blocks.size()});
    if (!pass.slopes) continue;
    panels_.insert(panels_.end(), panels.begin(), panels.end());
    blocks_.insert(blocks_.end(), blocks.begin(), blocks.end());
  }
}

template <>
bool IntegralRunner<double>::vary() {
  varied_.clear();
  const std::vector<int>& sweep = integral_.body.outputs[0].sweep;
  for (int k = 0; k < integral_.inputs.size(); ++k) {
    // Some inputs only place the panels, such as the intercept 0 of the line p s.
    const bool is_used =
        std::ranges::binary_search(sweep, integral_.body.inputs[k], std::greater());
    if (is_used && outer_.is_active(integral_.inputs[k])) varied_.push_back(k);
  }
  body_.vary(varied_);
  if (convolution_) convolution_->vary();
  return !varied_.empty();
}

template <>
double IntegralRunner<double>::value_at(double s) {
  double value = 0;
  sample({&s, 1}, {&value, 1}, true);
  return value;
}

template <>
bool IntegralRunner<double>::varies_zero(int lane) const {
  return std::ranges::any_of(varied_,
                             [&](int k) { return outer_.values(integral_.inputs[k])[lane] == 0; });
}

template <>
std::span<const Panel<double>> IntegralRunner<double>::panels_for_derivative(
    int lane, std::span<const Panel<double>> panels) {
  const auto input = [&](int k) { return outer_.values(integral_.inputs[k])[lane]; };
  if (!lanes_[lane].flat && !varies_zero(lane)) return panels;

  for (const int k : varied_) {
    if (input(k) == 0) body_.set_input(k, shifted_value(0.0, k));
  }
  for (const Panel<double>& panel : panels) domain_.landmarks.push_back(panel.high);
  const bool was_shifted = std::exchange(pass_.shifted, true);
  quadrature_.integrate(*this, domain_);
  pass_.shifted = was_shifted;
  for (const int k : varied_) body_.set_input(k, input(k));
  if (quadrature_.panels().empty()) return panels;
  return quadrature_.panels();
}

template <>
void IntegralRunner<double>::add_adjoints(int lane, std::span<const double> s,
                                          std::span<const double> weights, const Target& target) {
  points_.assign(body_.width(), target.points[lane]);
  Pass<double> pass = pass_;
  pass.slopes = true;
  run(s, pass, [&](std::size_t first, int count) {
    body_.reverse(0, &weights[first], {target.sink, target.equation, points_.data()});
    for (const int input : varied_) {
      const double* row = body_.adjoints(integral_.body.inputs[input]);
      outer_.adjoints(integral_.inputs[input])[lane] += std::reduce(row, row + count);
    }
  });
}

template <>
void IntegralRunner<double>::differentiate_body(int slot, int lane, double adjoint,
                                                const Target& target) {
  const Lane& summed = lanes_[lane];
  auto panels = std::span(std::as_const(panels_)).subspan(summed.first_panel, summed.panel_count);
  auto* sink = dynamic_cast<BlockSink*>(target.sink);
  if (summed.block_count == 0) {
    panels = panels_for_derivative(lane, panels);
  } else if (sink != nullptr && convolution_->select(slot, lane, pass_, domain_) &&
             !convolution_->may_hide_terms()) {
    // The panels of the gaps resolve the kernels, even where the history is flat.
    convolution_->reverse(std::span(blocks_).subspan(summed.first_block, summed.block_count),
                          adjoint, *sink, target);
  } else {
    quadrature_.integrate(*this, domain_);
    whole_range_ = quadrature_.panels();
    panels = panels_for_derivative(lane, whole_range_);
  }
  constexpr std::size_t group = 1024;  // Panels at a time, to bound the memory.
  for (std::size_t k = 0; k < panels.size(); k += group) {
    quadrature_.make_rule(domain_, panels.subspan(k, std::min(group, panels.size() - k)), nodes_,
                          weights_);
    for (double& weight : weights_) weight *= adjoint;
    add_adjoints(lane, nodes_, weights_, target);
  }
}

/// A jump of the kernel that moves acts like a pair of limits.
template <>
void IntegralRunner<double>::differentiate_jumps(int lane, double adjoint) {
  for (const auto& [slope, intercept] : integral_.jumps) {
    if (!outer_.is_active(slope) && !outer_.is_active(intercept)) continue;
    const double s = -outer_.values(intercept)[lane] / outer_.values(slope)[lane];
    const double by_s = by_moving_jump(domain_, s, [&](double x) { return value_at(x); });
    if (by_s == 0) continue;
    const double by_intercept = -adjoint * by_s / outer_.values(slope)[lane];
    if (outer_.is_active(intercept)) outer_.adjoints(intercept)[lane] += by_intercept;
    if (outer_.is_active(slope)) outer_.adjoints(slope)[lane] += by_intercept * s;
  }
}

template <>
void IntegralRunner<double>::reverse(int slot, const Pass<double>& pass,
                                     std::span<const double> times, const Target& target) {
  const Step& step = outer_.tape().steps[slot];
  const bool body_varies = body_.is_active(integral_.body.outputs[0].slot);
  for (int lane = 0; lane < times.size(); ++lane) {
    const double adjoint = outer_.adjoints(slot)[lane];
    if (adjoint == 0 || !std::isfinite(outer_.values(slot)[lane])) continue;
    select(slot, lane, pass, times[lane]);
    if (outer_.is_active(step.a)) outer_.adjoints(step.a)[lane] -= adjoint * value_at(domain_.low);
    if (outer_.is_active(step.b)) outer_.adjoints(step.b)[lane] += adjoint * value_at(domain_.high);
    differentiate_jumps(lane, adjoint);
    if (body_varies) differentiate_body(slot, lane, adjoint, target);
  }
}

template class IntegralRunner<double>;
template class IntegralRunner<Quad>;

}  // namespace ddesem::tape
