// A model that runs a graph.
#pragma once

#include <array>
#include <memory>
#include <tuple>
#include <vector>

#include "ddesem/detail/model/convolutions.hpp"
#include "ddesem/detail/model/rounding_bounds.hpp"
#include "frame.hpp"
#include "graph.hpp"
#include "hazard_watch.hpp"
#include "tape.hpp"

namespace ddesem::tape {

/// The nodes that a model computes.
struct Roots {
  std::vector<int> equations;
  std::vector<int> delays;   ///< Those of the signature's `state_dependent`.
  std::vector<int> watched;  ///< Computed with the equations, only for their part in the Reach.
};

class TapeModel final : public ConvolvingModel, public RoundingBounds {
 public:
  TapeModel(const Graph& graph, const Roots& roots, Signature signature);

  void set_windows(std::unique_ptr<const Model> outer, std::unique_ptr<const Model> integrands);
  void set_convolutions(std::unique_ptr<const Model> outer, std::unique_ptr<const Model> integrands,
                        std::vector<int> convolved);

  const Signature& signature() const override { return signature_; }
  Reach evaluate(const Batch<double>& batch, std::span<double> g) const override;
  Reach evaluate(const Batch<Quad>& batch, std::span<Quad> g) const override;
  Reach linearize(const Batch<double>& batch, std::span<const int> varied, std::span<double> g,
                  std::span<double> dg_dp, DerivativeSink& sink) const override;
  void delays(const Batch<double>& batch, std::span<double> values) const override;
  Windows windows() const override { return {outer_.get(), integrands_.get()}; }
  const Convolutions* convolutions() const override {
    return convolving_outer_ ? &convolutions_ : nullptr;
  }
  std::optional<Hazard> nearest_hazard(const Batch<double>& batch) const override;
  void bound_rounding(const Batch<double>& batch, std::span<double> bounds) const override;

 private:
  /// Some rows of a result, with the tape that computes them. Frames are made on first use.
  struct Part {
    std::vector<int> rows;
    Tape tape;
    mutable std::tuple<std::unique_ptr<Frame<double>>, std::unique_ptr<Frame<Quad>>> frames;

    template <class Real>
    Frame<Real>& frame() const;
  };

  const Part& part(Equations equations) const;
  template <class Real, class AfterChunk>
  static Reach run(const Part& part, const Batch<Real>& batch, Pass<Real> pass,
                   std::span<Real> results, const AfterChunk& after_chunk);

  Signature signature_;
  std::array<Part, 3> parts_;  // By `Equations`.
  Part delays_;
  std::unique_ptr<const Model> outer_, integrands_, convolving_outer_, convolved_integrands_;
  Convolutions convolutions_;
  mutable std::vector<int> points_;
  mutable std::optional<HazardWatch> watch_;  // Made on first use.
};

}  // namespace ddesem::tape
