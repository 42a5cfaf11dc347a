// An integral in a tape: for each lane of the frame around it, its body is run over the nodes
// of a quadrature rule.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "ddesem/detail/model/block_moments.hpp"
#include "ddesem/detail/model/quadrature.hpp"
#include "frame.hpp"

namespace ddesem::tape {

template <class Real>
class ConvolutionRunner;

template <class Real>
class IntegralRunner final : private Integrand<Real> {
 public:
  IntegralRunner(const Integral& integral, const Frame<Real>& outer);
  ~IntegralRunner() override;

  /// Fills the outer frame's `slot`.
  void forward(int slot, const Pass<Real>& pass, std::span<const Real> times);
  double rounding(int lane) const { return lanes_[lane].rounding; }

  // These two are for double only.

  /// Varies the inputs that are active in the outer frame, and returns whether there are any.
  bool vary();
  /// Passes the adjoint of `slot` on to the limits, the inputs and the target.
  void reverse(int slot, const Pass<Real>& pass, std::span<const Real> times, const Target& target);

 private:
  friend class ConvolutionRunner<Real>;  // It runs each of its kernels as an integral.

  struct Lane {
    std::size_t first_panel = 0;
    std::size_t panel_count = 0;
    double rounding = 0;
    bool flat = false;
    std::size_t first_block = 0;
    std::size_t block_count = 0;  // If there are any, the panels are those of the gaps.
  };

  void sample(std::span<const Real> s, std::span<Real> values, bool probe) override;
  void sample_rounding(std::span<const Real> s, std::span<double> errors) override;
  int switches() const override { return static_cast<int>(integral_.body.kinks.size()); }
  void sample_switch(int which, std::span<const Real> s, std::span<Real> values) override;
  void select(int slot, int lane, const Pass<Real>& pass, Real now);
  void add_chord();
  Real convolve();
  /// Runs the body on `s` piece by piece, calling `use(first, count)` after each.
  template <class Use>
  void run(std::span<const Real> s, const Pass<Real>& pass, const Use& use);
  const Real* results() const { return body_.values(integral_.body.outputs[0].slot); }
  bool meets_flat_history(int count) const;
  Real value_at(Real s);
  bool varies_zero(int lane) const;
  std::span<const Panel<Real>> panels_for_derivative(int lane, std::span<const Panel<Real>> panels);
  /// Passes on the derivative of a weighted sum of values of the body.
  void add_adjoints(int lane, std::span<const Real> s, std::span<const Real> weights,
                    const Target& target);
  void differentiate_body(int slot, int lane, Real adjoint, const Target& target);
  void differentiate_jumps(int lane, Real adjoint);

  const Integral& integral_;
  const Frame<Real>& outer_;
  Frame<Real> body_;
  Quadrature<Real> quadrature_;
  Domain<Real> domain_;
  Pass<Real> pass_;
  bool first_sample_ = false;
  bool flat_ = false;  // Whether a look-up was constant in the first samples of this lane.
  std::vector<Lane> lanes_;
  std::vector<Panel<Real>> panels_;
  std::vector<Real> present_, nodes_, weights_;
  std::vector<int> varied_, points_;
  std::unique_ptr<ConvolutionRunner<Real>> convolution_;  // Null for other integrals.
  std::vector<Block> blocks_;
  std::vector<Panel<Real>> whole_range_;
};

template <>
bool IntegralRunner<double>::vary();
template <>
bool IntegralRunner<double>::varies_zero(int lane) const;
template <>
void IntegralRunner<double>::add_adjoints(int lane, std::span<const double> s,
                                          std::span<const double> weights, const Target& target);
template <>
void IntegralRunner<double>::reverse(int slot, const Pass<double>& pass,
                                     std::span<const double> times, const Target& target);

}  // namespace ddesem::tape
