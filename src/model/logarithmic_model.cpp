#include "ddesem/detail/model/logarithmic_model.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/detail/support/pack.hpp"

namespace ddesem {
namespace {

struct Logarithms {
  std::vector<double> peaks;    // Of every component.
  std::vector<int> components;  // Those whose peak is not 0.
};

// The history of y, given that of u.
template <class Real>
class ExponentialHistory final : public History<Real> {
 public:
  ExponentialHistory(const History<Real>& of_logarithms, const Logarithms& logarithms)
      : inner_(of_logarithms), logarithms_(logarithms) {}

  void look_up(std::span<const int> components, std::span<const Real> times,
               std::span<Real* const> values, std::span<Real* const> slopes) const override {
    inner_.look_up(components, times, values, slopes);
    for (std::size_t c = 0; c < components.size(); ++c) {
      const double peak = logarithms_.peaks[components[c]];
      for (std::size_t i = 0; peak != 0 && i < times.size(); ++i) {
        values[c][i] = peak * math::exp(values[c][i]);
        if (!slopes.empty()) slopes[c][i] *= values[c][i];
      }
    }
  }

  // Quadrature takes y for a polynomial between two cuts. That holds to the accuracy of u itself
  // where u changes by no more than a quarter of the degree, so steeper pieces are cut further.
  void append_cuts(Real from, Real to, std::vector<Real>& cuts) const override {
    constexpr double most_pieces = 1000;  // exp(u) underflows long before.
    if (!(from < to)) return;
    std::vector<Real> ends{from};
    inner_.append_cuts(from, to, ends);
    ends.push_back(to);
    std::vector<double> changes(ends.size() - 1);
    std::vector<Real> u(ends.size() + pack_slack);
    Real* const row = u.data();
    for (const int k : logarithms_.components) {
      inner_.look_up({&k, 1}, ends, {&row, 1}, {});
      for (std::size_t j = 0; j < changes.size(); ++j) {
        changes[j] = std::max(changes[j], std::abs(static_cast<double>(u[j + 1] - u[j])));
      }
    }
    for (std::size_t j = 0; j < changes.size(); ++j) {
      if (j > 0) cuts.push_back(ends[j]);
      const double pieces =
          std::min(std::ceil(4 * changes[j] / std::max(degree(), 4)), most_pieces);
      for (int i = 1; i < pieces; ++i) {
        cuts.push_back(ends[j] + (ends[j + 1] - ends[j]) * i / pieces);
      }
    }
  }

  int degree() const override { return inner_.degree(); }
  double time_scale() const override { return inner_.time_scale(); }

 private:
  const History<Real>& inner_;
  const Logarithms& logarithms_;
};

// y at the present times of a batch, for the components that have logarithms.
template <class Real>
class PresentValues {
 public:
  PresentValues(const Batch<Real>& batch, const Logarithms& logarithms)
      : values_((batch.times.size() + pack_slack) * logarithms.components.size()),
        rows_(logarithms.peaks.size()) {
    std::vector<Real*> rows;
    for (const int k : logarithms.components) {
      rows_[k] = values_.data() + rows.size() * (batch.times.size() + pack_slack);
      rows.push_back(rows_[k]);
    }
    batch.history.look_up(logarithms.components, batch.times, rows, {});
  }

  // Null for a component without a logarithm.
  const Real* of(int component) const { return rows_[component]; }

 private:
  std::vector<Real> values_;
  std::vector<Real*> rows_;
};

// Turns dG_k / dy_j into d(G_k / y_k) / du_j, but for the term that the divisor brings.
class LogarithmicSink final : public DerivativeSink {
 public:
  LogarithmicSink(DerivativeSink& sink, const Batch<double>& batch,
                  const PresentValues<double>& present)
      : sink_(sink), batch_(batch), present_(present) {}

  void add_present(int equation, int component, std::size_t first,
                   std::span<const double> coefficients) override {
    coefficients_.assign(coefficients.begin(), coefficients.end());
    const double* const factor = present_.of(component);
    const double* const divisor = present_.of(equation);
    for (std::size_t i = 0; i < coefficients_.size(); ++i) {
      if (factor != nullptr) coefficients_[i] *= factor[first + i];
      if (divisor != nullptr) coefficients_[i] /= divisor[first + i];
    }
    sink_.add_present(equation, component, first, coefficients_);
  }

  void add_delayed(const Terms& terms) override {
    const std::size_t count = terms.points.size();
    Terms changed = terms;
    coefficients_.assign(terms.coefficients.begin(), terms.coefficients.end());
    changed.coefficients = coefficients_;
    if (present_.of(terms.component) != nullptr) {
      times_.resize(count);
      for (std::size_t i = 0; i < count; ++i) {
        times_[i] = batch_.times[terms.points[i]] - terms.delays[i];
      }
      values_.resize(count + pack_slack);
      double* const row = values_.data();
      batch_.history.look_up({&terms.component, 1}, times_, {&row, 1}, {});
      slopes_.resize(count);
      for (std::size_t i = 0; i < count; ++i) {
        coefficients_[i] *= values_[i];
        slopes_[i] = terms.slopes[i] / values_[i];
      }
      changed.slopes = slopes_;
    }
    if (const double* const divisor = present_.of(terms.equation)) {
      for (std::size_t i = 0; i < count; ++i) coefficients_[i] /= divisor[terms.points[i]];
    }
    sink_.add_delayed(changed);
  }

 private:
  DerivativeSink& sink_;
  const Batch<double>& batch_;
  const PresentValues<double>& present_;
  std::vector<double> coefficients_, times_, values_, slopes_;
};

class LogarithmicModel final : public Model {
 public:
  LogarithmicModel(std::shared_ptr<const Model> model, std::vector<double> peaks)
      : model_(std::move(model)),
        signature_(model_->signature()),
        logarithms_{std::move(peaks), {}} {
    for (int k = 0; k < model_->size(); ++k) {
      if (logarithms_.peaks[k] == 0) continue;
      logarithms_.components.push_back(k);
      signature_.variables[k] = logarithm_name(signature_.variables[k]);
    }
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
    const ExponentialHistory<double> history(batch.history, logarithms_);
    const Batch<double> plain{history, batch.times, batch.parameters, batch.equations};
    const PresentValues<double> present(plain, logarithms_);
    LogarithmicSink converter(sink, plain, present);
    const Reach reach = model_->linearize(plain, varied, g, dg_dp, converter);
    divide(plain, present, g);
    const std::size_t count = batch.times.size();
    for (std::size_t q = 0; q < varied.size(); ++q) {
      divide(plain, present, dg_dp.subspan(q * count * size(), count * size()));
    }
    std::vector<double> own(count);
    for (const int k : logarithms_.components) {
      if (!is_asked(batch.equations, k)) continue;
      for (std::size_t i = 0; i < count; ++i) own[i] = -g[k * count + i];
      sink.add_present(k, k, 0, own);
    }
    return reach;
  }

  void delays(const Batch<double>& batch, std::span<double> values) const override {
    const ExponentialHistory<double> history(batch.history, logarithms_);
    model_->delays({history, batch.times, batch.parameters, batch.equations}, values);
  }

 private:
  bool is_asked(Equations equations, int k) const {
    return equations == Equations::all ||
           signature_.algebraic[k] == (equations == Equations::algebraic);
  }

  template <class Real>
  void divide(const Batch<Real>& batch, const PresentValues<Real>& present,
              std::span<Real> rows) const {
    const std::size_t count = batch.times.size();
    for (const int k : logarithms_.components) {
      if (!is_asked(batch.equations, k)) continue;
      for (std::size_t i = 0; i < count; ++i) {
        const Real y = present.of(k)[i];
        rows[k * count + i] =
            math::abs(y) < smallest_variable ? Real(NAN) : rows[k * count + i] / y;
      }
    }
  }

  template <class Real>
  Reach evaluate_in(const Batch<Real>& batch, std::span<Real> g) const {
    const ExponentialHistory<Real> history(batch.history, logarithms_);
    const Batch<Real> plain{history, batch.times, batch.parameters, batch.equations};
    const Reach reach = model_->evaluate(plain, g);
    divide(plain, PresentValues<Real>(plain, logarithms_), g);
    return reach;
  }

  std::shared_ptr<const Model> model_;
  Signature signature_;
  Logarithms logarithms_;
};

}  // namespace

std::shared_ptr<const Model> with_logarithms(std::shared_ptr<const Model> model,
                                             std::vector<double> peaks) {
  return std::make_shared<LogarithmicModel>(std::move(model), std::move(peaks));
}

std::string logarithm_name(const std::string& variable) {
  return "the logarithm of " + variable;
}

}  // namespace ddesem
