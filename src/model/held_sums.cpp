#include "ddesem/detail/model/held_sums.hpp"

#include <algorithm>
#include <utility>

#include "ddesem/detail/support/pack.hpp"

namespace ddesem {
namespace {

// Drops the terms of the equations that sums replace.
class UnreplacedSink final : public DerivativeSink {
 public:
  UnreplacedSink(DerivativeSink& sink, const std::vector<bool>& is_replaced)
      : sink_(sink), is_replaced_(is_replaced) {}

  void add_present(int equation, int component, std::size_t first,
                   std::span<const double> coefficients) override {
    if (!is_replaced_[equation]) sink_.add_present(equation, component, first, coefficients);
  }
  void add_delayed(const Terms& terms) override {
    if (!is_replaced_[terms.equation]) sink_.add_delayed(terms);
  }

 private:
  DerivativeSink& sink_;
  const std::vector<bool>& is_replaced_;
};

class HeldModel final : public Model {
 public:
  HeldModel(std::shared_ptr<const Model> model, std::vector<HeldSum> sums)
      : model_(std::move(model)),
        sums_(std::move(sums)),
        signature_(model_->signature()),
        has_algebraic_(std::ranges::count(signature_.algebraic, true) > 0),
        is_replaced_(model_->size()) {
    for (const HeldSum& sum : sums_) {
      signature_.algebraic[sum.pivot] = true;
      is_replaced_[sum.pivot] = true;
    }
  }

  // Gives this model the windows of the one that it wraps.
  void split_windows() {
    const Windows windows = model_->windows();
    if (windows.outer == nullptr) return;
    outer_ =
        std::make_unique<HeldModel>(std::shared_ptr<const Model>(model_, windows.outer), sums_);
  }

  const Signature& signature() const override { return signature_; }

  Reach evaluate(const Batch<double>& batch, std::span<double> g) const override {
    return evaluate_in(batch, g);
  }
  Reach evaluate(const Batch<Quad>& batch, std::span<Quad> g) const override {
    return evaluate_in(batch, g);
  }

  Reach linearize(const Batch<double>& batch, std::span<const int> varied, std::span<double> g,
                  std::span<double> dg_dp, DerivativeSink& sink) const override {
    UnreplacedSink others(sink, is_replaced_);
    const Reach reach =
        needs_model(batch.equations) ? model_->linearize(batch, varied, g, dg_dp, others) : Reach();
    if (batch.equations == Equations::differential) return reach;
    write_sums(batch, g);
    const std::size_t count = batch.times.size();
    std::vector<double> coefficients;
    for (const HeldSum& sum : sums_) {
      for (std::size_t q = 0; q < varied.size(); ++q) {
        std::fill_n(dg_dp.data() + (q * size() + sum.pivot) * count, count, 0.0);
      }
      for (int k = 0; k < size(); ++k) {
        if (sum.weights[k] == 0) continue;
        coefficients.assign(count, -sum.weights[k] / sum.weights[sum.pivot]);
        sink.add_present(sum.pivot, k, 0, coefficients);
      }
    }
    return reach;
  }

  void delays(const Batch<double>& batch, std::span<double> values) const override {
    model_->delays(batch, values);
  }

  Windows windows() const override {
    return outer_ ? Windows{outer_.get(), model_->windows().integrands} : Windows{};
  }

 private:
  bool needs_model(Equations equations) const {
    return equations != Equations::algebraic || has_algebraic_;
  }

  // In the units of the pivot, as the equation `pivot = ...` would be.
  template <class Real>
  void write_sums(const Batch<Real>& batch, std::span<Real> g) const {
    const std::size_t count = batch.times.size();
    std::vector<Real> values(count + pack_slack);
    Real* const y = values.data();
    for (const HeldSum& sum : sums_) {
      const std::span<Real> row = g.subspan(sum.pivot * count, count);
      std::ranges::fill(row, Real(sum.value));
      for (int k = 0; k < size(); ++k) {
        if (sum.weights[k] == 0) continue;
        batch.history.look_up({&k, 1}, batch.times, {&y, 1}, {});
        for (std::size_t i = 0; i < count; ++i) row[i] -= sum.weights[k] * y[i];
      }
      for (Real& entry : row) entry /= sum.weights[sum.pivot];
    }
  }

  template <class Real>
  Reach evaluate_in(const Batch<Real>& batch, std::span<Real> g) const {
    const Reach reach = needs_model(batch.equations) ? model_->evaluate(batch, g) : Reach();
    if (batch.equations != Equations::differential) write_sums(batch, g);
    return reach;
  }

  std::shared_ptr<const Model> model_;
  std::vector<HeldSum> sums_;
  Signature signature_;
  bool has_algebraic_;
  std::vector<bool> is_replaced_;
  std::unique_ptr<const HeldModel> outer_;
};

}  // namespace

std::shared_ptr<const Model> with_held_sums(std::shared_ptr<const Model> model,
                                            std::vector<HeldSum> sums) {
  const auto held = std::make_shared<HeldModel>(std::move(model), std::move(sums));
  held->split_windows();
  return held;
}

}  // namespace ddesem
