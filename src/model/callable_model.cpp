#include "ddesem/model/callable_model.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "ddesem/detail/model/reserved_names.hpp"
#include "ddesem/detail/model/rounding_bounds.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"
#include "recorded_past.hpp"

namespace ddesem {
namespace {

Signature signature_from(const ModelNames& names) {
  if (names.variables.empty()) throw InputError("the C++ model names no variables");
  std::set<std::string> seen;
  for (const auto* list : {&names.variables, &names.parameters}) {
    for (const std::string& name : *list) {
      if (!name.empty() && !is_reserved(name) && seen.insert(name).second) continue;
      throw InputError("the C++ model's name " + in_quotes(name) +
                       " is empty, reserved or used twice; choose another");
    }
  }
  Signature signature{names.variables,
                      std::vector<bool>(names.variables.size()),
                      names.parameters,
                      {{"those that the C++ function asks for", DelayKind::state_dependent}},
                      {}};
  for (const std::string& name : names.algebraic) {
    const auto found = std::ranges::find(names.variables, name);
    if (found == names.variables.end()) {
      throw InputError("the C++ model calls " + in_quotes(name) +
                       " algebraic, but has no variable of that name");
    }
    signature.algebraic[found - names.variables.begin()] = true;
  }
  return signature;
}

/// The derivatives of one record with respect to the others, at a cost that grows only with the
/// records on which it depends.
class RecordAdjoints {
 public:
  void sweep(const detail::Recording& recording, int root) {
    for (const int record : reached_) adjoints_[record] = {};
    reached_.clear();
    if (adjoints_.size() < recording.size()) adjoints_.resize(recording.size());
    add(root, 1);
    while (!open_.empty()) {
      std::ranges::pop_heap(open_);
      reached_.push_back(open_.back());
      open_.pop_back();
      const detail::Record& record = recording[reached_.back()];
      const double adjoint = (*this)[reached_.back()];
      add(record.a, chain(adjoint, record.by_a));
      add(record.b, chain(adjoint, record.by_b));
    }
  }

  double operator[](int record) const { return adjoints_[record].value; }
  /// Descending.
  const std::vector<int>& reached() const { return reached_; }

 private:
  struct Adjoint {
    double value = 0;
    bool reached = false;
  };

  void add(int record, double amount) {
    if (record < 0) return;
    adjoints_[record].value += amount;
    if (std::exchange(adjoints_[record].reached, true)) return;
    open_.push_back(record);
    std::ranges::push_heap(open_);
  }

  std::vector<Adjoint> adjoints_;
  std::vector<int> open_, reached_;
};

/// The user's function with its working memory, in one precision.
template <class Real>
struct Caller {
  RightSide<Real> function;
  tape::RecordedPast<Real> past;
  std::vector<Number<Real>> p = {}, g = {};

  /// The varied parameters are the first records. An equation that is left unset is NaN.
  void call(const Batch<Real>& batch, std::size_t point, const std::span<const int>* varied,
            std::span<Real> results, Reach& reach, std::size_t size) {
    past.start(batch.history, batch.times[point], reach, varied != nullptr);
    p.assign(batch.parameters.begin(), batch.parameters.end());
    if (varied != nullptr) {
      for (const int k : *varied) p[k] = past.input(batch.parameters[k]);
    }
    g.assign(size, NAN);
    function(past, p, g);
    for (std::size_t k = 0; k < size; ++k) results[k * batch.times.size() + point] = g[k].value();
  }

  Reach evaluate(const Batch<Real>& batch, std::span<Real> results, std::size_t size) {
    Reach reach;
    for (std::size_t i = 0; i < batch.times.size(); ++i)
      call(batch, i, nullptr, results, reach, size);
    return reach;
  }
};

class CallableModel final : public Model, public RoundingBounds {
 public:
  CallableModel(const ModelNames& names, RightSide<double> in_double, RightSide<Quad> in_quad)
      : signature_(signature_from(names)),
        double_{std::move(in_double), tape::RecordedPast<double>(names.variables.size())},
        quad_{std::move(in_quad), tape::RecordedPast<Quad>(names.variables.size())} {}

  const Signature& signature() const override { return signature_; }

  Reach evaluate(const Batch<double>& batch, std::span<double> g) const override {
    return double_.evaluate(batch, g, size());
  }
  Reach evaluate(const Batch<Quad>& batch, std::span<Quad> g) const override {
    return quad_.evaluate(batch, g, size());
  }

  Reach linearize(const Batch<double>& batch, std::span<const int> varied, std::span<double> g,
                  std::span<double> dg_dp, DerivativeSink& sink) const override {
    Reach reach;
    const std::size_t count = batch.times.size();
    for (std::size_t point = 0; point < count; ++point) {
      double_.call(batch, point, &varied, g, reach, size());
      for (int k = 0; k < size(); ++k) {
        const auto kind = signature_.algebraic[k] ? Equations::algebraic : Equations::differential;
        if (batch.equations != Equations::all && batch.equations != kind) continue;
        adjoints_.sweep(double_.past.recording(), double_.past.index_of(double_.g[k]));
        for (int q = 0; q < varied.size(); ++q)
          dg_dp[(q * size() + k) * count + point] = adjoints_[q];
        send_terms(k, static_cast<int>(point), sink);
      }
    }
    return reach;
  }

  void bound_rounding(const Batch<double>& batch, std::span<double> bounds) const override {
    Reach unused;
    const std::span<const int> none;
    const std::size_t count = batch.times.size();
    for (std::size_t point = 0; point < count; ++point) {
      double_.call(batch, point, &none, bounds, unused, size());
      for (int k = 0; k < size(); ++k) {
        const int record = double_.past.index_of(double_.g[k]);
        bounds[k * count + point] = record < 0 ? 0 : double_.past.recording()[record].rounding;
      }
    }
  }

 private:
  void send_terms(int equation, int point, DerivativeSink& sink) const {
    const std::vector<tape::Sighting>& all = double_.past.sightings();
    delayed_.clear();
    for (const int record : adjoints_.reached()) {
      const auto found = std::ranges::lower_bound(all, record, {}, &tape::Sighting::record);
      if (found == all.end() || found->record != record) continue;
      const double coefficient = adjoints_[record];
      if (found->delay == 0) {
        sink.add_present(equation, found->component, point, {&coefficient, 1});
      } else {
        delayed_.push_back(*found);
      }
    }
    std::ranges::sort(delayed_, {}, [](const auto& s) { return std::pair(s.component, s.delay); });
    for (auto next = delayed_.begin(); next != delayed_.end();) {
      const int component = next->component;
      for (auto* column : {&delays_, &coefficients_, &slopes_}) column->clear();
      for (; next != delayed_.end() && next->component == component; ++next) {
        delays_.push_back(next->delay);
        coefficients_.push_back(adjoints_[next->record]);
        slopes_.push_back(next->slope);
      }
      points_.assign(delays_.size(), point);
      sink.add_delayed({equation, component, points_, delays_, coefficients_, slopes_});
    }
  }

  Signature signature_;
  mutable Caller<double> double_;
  mutable Caller<Quad> quad_;
  mutable RecordAdjoints adjoints_;
  mutable std::vector<tape::Sighting> delayed_;
  mutable std::vector<int> points_;
  mutable std::vector<double> delays_, coefficients_, slopes_;
};

}  // namespace

std::shared_ptr<const Model> callable_model(const ModelNames& names, RightSide<double> in_double,
                                            RightSide<Quad> in_quad) {
  return std::make_shared<CallableModel>(names, std::move(in_double), std::move(in_quad));
}

}  // namespace ddesem
