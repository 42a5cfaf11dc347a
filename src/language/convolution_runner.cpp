#include "convolution_runner.hpp"

#include <algorithm>
#include <numeric>

#include "ddesem/detail/polynomial/nodes.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem::tape {
namespace {

// Over fewer mesh intervals than this, quadrature is as cheap as blocks.
constexpr int fewest_spanned_intervals = 64;
// Each period needs a block, and quadrature refuses a longer range with a message.
constexpr double most_spanned_periods = 1e5;
// A block may be this many times as wide as a panel of the survey that it overlaps. A wider one
// could miss a narrow feature of the kernel between its points.
constexpr double most_panels_in_block = 32;

}  // namespace

template <class Real>
ConvolutionRunner<Real>::ConvolutionRunner(const Integral& integral, const Frame<Real>& outer)
    : integral_(integral), outer_(outer) {
  for (const Integral& kernel : integral.kernels) kernels_.emplace_back(kernel, outer);
}

template <class Real>
bool ConvolutionRunner<Real>::select(int slot, int lane, const Pass<Real>& pass,
                                     const Domain<Real>& domain) {
  const auto* history = dynamic_cast<const MomentHistory<Real>*>(pass.history);
  moments_ = history == nullptr || pass.watch != nullptr ? nullptr : history->moments();
  if (moments_ == nullptr) return false;
  domain_ = &domain;
  lane_ = lane;
  const Mesh& mesh = moments_->mesh();
  const Line<Real>& shift = domain.delays[0];
  const auto periods = [&](Real low, Real high) {
    return math::abs(shift.slope * (high - low)) / moments_->period();
  };
  const auto is_long = [&](Real low, Real high) {
    return periods(low, high) * mesh.intervals >= fewest_spanned_intervals;
  };
  if (!is_long(domain.low, domain.high)) return false;
  for (IntegralRunner<Real>& kernel : kernels_) kernel.select(slot, lane, pass, domain.now);
  if (!is_surveyed()) survey();
  if (breaks_.empty() || !is_long(range_.low, range_.high)) return false;

  if (nodes_.size() != mesh.degree) {
    nodes_ = nodes<Real>(NodeFamily::legendre, mesh.degree);
    weights_ = gauss_weights<Real>(mesh.degree);
    tests_ = resolution_tests<Real>(mesh.degree);
  }
  const Real start = math::abs(domain.now - shift.intercept) / moments_->period();
  return start + periods(0, range_.low) + periods(0, range_.high) < most_spanned_periods;
}

template <class Real>
bool ConvolutionRunner<Real>::is_surveyed() {
  const History<Real>& history = *domain_->history;
  asked_ = {domain_->low, domain_->high, Real(history.time_scale()), Real(history.degree())};
  for (const Integral& kernel : integral_.kernels) {
    for (const int input : kernel.inputs) asked_.push_back(outer_.values(input)[lane_]);
  }
  std::swap(asked_, surveyed_);
  return asked_ == surveyed_;
}

template <class Real>
bool ConvolutionRunner<Real>::find_range() {
  range_ = {std::min(domain_->low, domain_->high), std::max(domain_->low, domain_->high)};
  if (math::isfinite(range_.high - range_.low)) return true;
  range_ = {INFINITY, -INFINITY};
  for (IntegralRunner<Real>& kernel : kernels_) {
    if (!math::isfinite(kernel.quadrature_.integrate(kernel, kernel.domain_))) return false;
    for (const Panel<Real>& panel : kernel.quadrature_.panels()) {
      range_ = {std::min(range_.low, panel.low), std::max(range_.high, panel.high)};
    }
  }
  return range_.low < range_.high;
}

/// It starts from as many panels as quadrature has where blocks take over, and so sees as much.
template <class Real>
void ConvolutionRunner<Real>::survey() {
  breaks_.clear();
  norms_.clear();
  try {
    if (!find_range()) return;
    for (IntegralRunner<Real>& kernel : kernels_) {
      Domain<Real> domain = kernel.domain_;
      domain.low = range_.low;
      domain.high = range_.high;
      for (int k = 1; k < fewest_spanned_intervals; ++k) {
        domain.landmarks.push_back(domain.low +
                                   (domain.high - domain.low) * k / fewest_spanned_intervals);
      }
      if (!math::isfinite(kernel.quadrature_.integrate(kernel, domain))) return breaks_.clear();
      norms_.push_back(kernel.quadrature_.magnitude());
      for (const Panel<Real>& panel : kernel.quadrature_.panels()) breaks_.push_back(panel.low);
    }
  } catch (const NumericalError&) {
    // The sum of the terms may still be integrable, as (y(t - s) - y)/s is.
    return breaks_.clear();
  }
  breaks_.push_back(range_.high);
  std::ranges::sort(breaks_);
  breaks_.erase(std::unique(breaks_.begin(), breaks_.end()), breaks_.end());
}

template <class Real>
std::array<Real, 2> ConvolutionRunner<Real>::ends_of(const Block& block) const {
  const Line<Real>& shift = domain_->delays[0];
  const Mesh& mesh = moments_->mesh();
  const auto at = [&](int breakpoint) {
    const Real time = (block.turn + mesh.breakpoint<Real>(breakpoint)) * moments_->period();
    return (domain_->now - shift.intercept - time) / shift.slope;
  };
  return {at(block.first), at(block.end)};
}

template <class Real>
Panel<Real> ConvolutionRunner<Real>::panel_of(const Block& block) const {
  const auto [first, last] = ends_of(block);
  return {std::min(first, last), std::max(first, last)};
}

/// A block may reach past the cut-off of an infinite range, which spares the small ones there.
template <class Real>
bool ConvolutionRunner<Real>::may_try(const Panel<Real>& panel) const {
  if (panel.low < std::min(domain_->low, domain_->high)) return false;
  if (panel.high > std::max(domain_->low, domain_->high)) return false;
  const Real narrowest = (panel.high - panel.low) / most_panels_in_block;
  auto end = std::upper_bound(breaks_.begin() + 1, breaks_.end(), panel.low);
  for (; end != breaks_.end() && end[-1] < panel.high; ++end) {
    if (end[0] - end[-1] < narrowest) return false;
  }
  return true;
}

/// Adds the largest parts of these blocks that are worth a trial to `proposed_`.
template <class Real>
void ConvolutionRunner<Real>::propose(std::span<const Block> blocks) {
  open_.assign(blocks.begin(), blocks.end());
  while (!open_.empty()) {
    const Block block = open_.back();
    open_.pop_back();
    const Panel<Real> panel = panel_of(block);
    if (block.size() == 0 || panel.high <= range_.low || panel.low >= range_.high) continue;
    if (may_try(panel)) {
      proposed_.push_back(block);
    } else if (block.size() > 1) {
      for (const Block& part : block.parts()) open_.push_back(part);
    }
  }
}

template <class Real>
void ConvolutionRunner<Real>::sample_kernels(std::span<const Block> blocks, bool with_ends) {
  const std::size_t q = nodes_.size();
  const std::size_t samples = with_ends ? q + 2 : q;
  s_.resize(blocks.size() * samples);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const std::array<Real, 2> ends = ends_of(blocks[b]);
    Real* s = &s_[b * samples];
    for (std::size_t i = 0; i < q; ++i) s[i] = ends[0] + (ends[1] - ends[0]) * nodes_[i];
    if (with_ends) std::ranges::copy(ends, s + q);
  }
  values_.resize(s_.size() * kernels_.size());
  for (std::size_t k = 0; k < kernels_.size(); ++k) {
    kernels_[k].sample(s_, std::span(values_).subspan(k * s_.size(), s_.size()), true);
  }
}

template <class Real>
const Real* ConvolutionRunner<Real>::means(std::size_t term, const Block& block) const {
  const int integrand = integral_.integrands[term];
  return integrand < 0 ? weights_.data() : moments_->of(integrand, block);
}

template <class Real>
bool ConvolutionRunner<Real>::is_resolved(std::size_t trial) const {
  const std::size_t q = nodes_.size();
  const std::size_t first = trial * (q + 2);
  const Real width = math::abs(s_[first + q + 1] - s_[first + q]);
  for (std::size_t k = 0; k < kernels_.size(); ++k) {
    const Real error = width * roughness(nodes_, tests_, &values_[k * s_.size() + first]);
    const bool is_small = error <= panel_roundings * math::epsilon<Real> * norms_[k];
    if (!is_small) return false;  // As when it is NaN.
  }
  return true;
}

template <class Real>
Real ConvolutionRunner<Real>::integrate() {
  const Line<Real>& shift = domain_->delays[0];
  const auto turn_at = [&](Real s) {
    const Real time = domain_->now - shift.intercept - shift.slope * s;
    return static_cast<int>(math::floor(time / moments_->period()));
  };
  const std::array turns{turn_at(range_.low), turn_at(range_.high)};
  trials_.clear();
  for (int turn = std::ranges::min(turns); turn <= std::ranges::max(turns); ++turn) {
    trials_.push_back({0, moments_->mesh().intervals, turn});
  }
  proposed_.clear();
  propose(trials_);

  const std::size_t q = nodes_.size();
  Real total = 0;
  magnitude_ = 0;
  blocks_.clear();
  covered_.clear();
  while (!proposed_.empty()) {
    std::swap(trials_, proposed_);
    proposed_.clear();
    sample_kernels(trials_, true);
    for (std::size_t b = 0; b < trials_.size(); ++b) {
      const Block block = trials_[b];
      if (!is_resolved(b)) {
        if (block.size() > 1) propose(block.parts());
        continue;
      }
      blocks_.push_back(block);
      const auto [low, high] = covered_.emplace_back(panel_of(block));
      for (std::size_t k = 0; k < kernels_.size(); ++k) {
        const Real* kernel = &values_[k * s_.size() + b * (q + 2)];
        const Real* w = means(k, block);
        Real sum = 0;
        Real moduli = 0;
        for (std::size_t i = 0; i < q; ++i) {
          sum += kernel[i] * w[i];
          moduli += math::abs(kernel[i] * w[i]);
        }
        total += (high - low) * sum;
        magnitude_ += static_cast<double>((high - low) * moduli);
      }
    }
  }
  find_gaps();
  return domain_->low < domain_->high ? total : -total;
}

template <class Real>
void ConvolutionRunner<Real>::find_gaps() {
  std::ranges::sort(covered_, {}, &Panel<Real>::low);
  gaps_.clear();
  Real reached = range_.low;
  for (const Panel<Real>& panel : covered_) {
    if (reached < panel.low) gaps_.push_back({reached, panel.low});
    reached = panel.high;
  }
  if (reached < range_.high) gaps_.push_back({reached, range_.high});
}

template <class Real>
void ConvolutionRunner<Real>::append_landmarks(std::vector<Real>& landmarks) const {
  for (const auto& [low, high] : gaps_) {
    landmarks.insert(landmarks.end(), std::ranges::lower_bound(breaks_, low),
                     std::ranges::lower_bound(breaks_, high));
  }
}

template <>
void ConvolutionRunner<double>::vary() {
  for (IntegralRunner<double>& kernel : kernels_) kernel.vary();
}

template <>
bool ConvolutionRunner<double>::may_hide_terms() const {
  return std::ranges::any_of(
      kernels_, [&](const IntegralRunner<double>& kernel) { return kernel.varies_zero(lane_); });
}

/// The period and the coefficients of the shift act by moving w in time, which brings in the
/// integrals of K w' and s K w'.
template <>
void ConvolutionRunner<double>::reverse(std::span<const Block> blocks, double adjoint,
                                        BlockSink& sink, const Target& target) {
  const std::size_t q = nodes_.size();
  const Line<double>& shift = domain_->delays[0];
  const double factor = domain_->low < domain_->high ? adjoint : -adjoint;
  sample_kernels(blocks, false);
  coefficients_.resize(s_.size());
  node_weights_.resize(s_.size());
  slope_means_.resize(q);
  for (std::size_t k = 0; k < kernels_.size(); ++k) {
    const int integrand = integral_.integrands[k];
    const double* kernel = &values_[k * s_.size()];
    Line<double> moved{0, 0};
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      const auto [low, high] = panel_of(blocks[b]);
      const double weight = factor * (high - low);
      const double* w = means(k, blocks[b]);
      for (std::size_t i = 0; i < q; ++i) node_weights_[b * q + i] = weight * w[i];
      if (integrand < 0) continue;
      moments_->of_slope(integrand, blocks[b], slope_means_.data());
      for (std::size_t i = 0; i < q; ++i) {
        const double term = weight * kernel[b * q + i] * slope_means_[i];
        moved.intercept += term;
        moved.slope += term * s_[b * q + i];
      }
    }
    if (!kernels_[k].varied_.empty()) kernels_[k].add_adjoints(lane_, s_, node_weights_, target);
    if (integrand < 0) continue;

    const auto [slope, intercept] = integral_.delays[0];
    if (outer_.is_active(slope)) outer_.adjoints(slope)[lane_] -= moved.slope;
    if (outer_.is_active(intercept)) outer_.adjoints(intercept)[lane_] -= moved.intercept;
    const double by_time = factor / std::abs(shift.slope);
    for (std::size_t i = 0; i < s_.size(); ++i) coefficients_[i] = by_time * kernel[i];
    // The sink counts the growth of an integral over time with the period, so it is taken off here.
    const double value = std::inner_product(kernel, kernel + s_.size(), node_weights_.data(), 0.0);
    sink.add_moments({target.equation, target.points[lane_], integrand, blocks, coefficients_,
                      shift.slope * moved.slope + shift.intercept * moved.intercept - value});
  }
}

template class ConvolutionRunner<double>;
template class ConvolutionRunner<Quad>;

}  // namespace ddesem::tape
