// The part of an integral of K(s) w(t - s) that is summed over blocks of mesh intervals. Their
// number grows only with the logarithm of the mesh. The gaps between them are left to quadrature.
#pragma once

#include <deque>
#include <span>
#include <vector>

#include "ddesem/detail/model/block_moments.hpp"
#include "ddesem/detail/model/convolutions.hpp"
#include "integral_runner.hpp"

namespace ddesem::tape {

template <class Real>
class ConvolutionRunner {
 public:
  ConvolutionRunner(const Integral& integral, const Frame<Real>& outer);

  /// Turns to a lane, whose domain must last. False if it has no moments or too few intervals, or
  /// if a kernel cannot be integrated by itself.
  bool select(int slot, int lane, const Pass<Real>& pass, const Domain<Real>& domain);

  /// Chooses the blocks, and returns the integral over them.
  Real integrate();
  const std::vector<Block>& blocks() const { return blocks_; }
  /// The integral of the modulus of the terms over the blocks.
  double magnitude() const { return magnitude_; }
  /// The rest of the range, ascending. Infinite limits are cut off.
  const std::vector<Panel<Real>>& gaps() const { return gaps_; }
  Panel<Real> range() const { return range_; }
  /// Appends the points in the gaps between which the kernels are resolved.
  void append_landmarks(std::vector<Real>& landmarks) const;

  // These are for double only.

  void vary();
  /// Whether a kernel has a varied input of 0, which may hide a term from the choice of blocks.
  bool may_hide_terms() const;
  /// Passes `adjoint` times the derivative of the integral over some blocks on.
  void reverse(std::span<const Block> blocks, double adjoint, BlockSink& sink,
               const Target& target);

 private:
  bool is_surveyed();
  void survey();
  bool find_range();
  /// The values of s at the earliest and the latest time of a block.
  std::array<Real, 2> ends_of(const Block& block) const;
  Panel<Real> panel_of(const Block& block) const;
  bool may_try(const Panel<Real>& panel) const;
  void propose(std::span<const Block> blocks);
  void sample_kernels(std::span<const Block> blocks, bool with_ends);
  const Real* means(std::size_t term, const Block& block) const;
  bool is_resolved(std::size_t trial) const;
  void find_gaps();

  const Integral& integral_;
  const Frame<Real>& outer_;
  std::deque<IntegralRunner<Real>> kernels_;
  const BlockMoments<Real>* moments_ = nullptr;
  const Domain<Real>* domain_ = nullptr;
  int lane_ = 0;
  std::vector<Real> nodes_, weights_, tests_;

  // The survey integrates each kernel alone. It depends on `surveyed_` and on nothing else.
  std::vector<Real> surveyed_, asked_;
  Panel<Real> range_{};
  std::vector<Real> breaks_;   // Ascending, from end to end of the range; empty if it failed.
  std::vector<double> norms_;  // The integral of the modulus of each kernel.

  std::vector<Block> blocks_, trials_, proposed_, open_;
  std::vector<Panel<Real>> covered_, gaps_;
  double magnitude_ = 0;
  std::vector<Real> s_, values_;  // The values of all kernels at `s_`, one after the other.
  std::vector<double> coefficients_, node_weights_, slope_means_;
};

template <>
void ConvolutionRunner<double>::vary();
template <>
bool ConvolutionRunner<double>::may_hide_terms() const;
template <>
void ConvolutionRunner<double>::reverse(std::span<const Block> blocks, double adjoint,
                                        BlockSink& sink, const Target& target);

}  // namespace ddesem::tape
