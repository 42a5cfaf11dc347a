#include "tape_model.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "ddesem/support/error.hpp"

namespace ddesem::tape {

TapeModel::TapeModel(const Graph& graph, const Roots& roots, Signature signature)
    : signature_(std::move(signature)) {
  const auto lay_out = [&](Part& part, const std::vector<int>& nodes, const auto& wanted) {
    std::vector<int> outputs;
    for (int row = 0; row < nodes.size(); ++row) {
      if (!wanted(row)) continue;
      part.rows.push_back(row);
      outputs.push_back(nodes[row]);
    }
    outputs.insert(outputs.end(), roots.watched.begin(), roots.watched.end());
    part.tape = make_tape(graph, outputs, static_cast<int>(signature_.parameters.size()));
  };
  const std::vector<bool>& algebraic = signature_.algebraic;
  const auto every = [](int /*row*/) { return true; };
  lay_out(parts_[0], roots.equations, every);
  lay_out(delays_, roots.delays, every);
  for (const bool kind : {false, true}) {
    // If the kind has every equation, `part` gives the whole in its place.
    if (std::ranges::count(algebraic, kind) == algebraic.size()) continue;
    lay_out(parts_[kind ? 2 : 1], roots.equations, [&](int row) { return algebraic[row] == kind; });
  }
}

void TapeModel::set_windows(std::unique_ptr<const Model> outer,
                            std::unique_ptr<const Model> integrands) {
  outer_ = std::move(outer);
  integrands_ = std::move(integrands);
}

void TapeModel::set_convolutions(std::unique_ptr<const Model> outer,
                                 std::unique_ptr<const Model> integrands,
                                 std::vector<int> convolved) {
  convolving_outer_ = std::move(outer);
  convolved_integrands_ = std::move(integrands);
  convolutions_ = {{convolving_outer_.get(), convolved_integrands_.get()}, std::move(convolved)};
}

const TapeModel::Part& TapeModel::part(Equations equations) const {
  const Part& chosen = parts_[static_cast<int>(equations)];
  const bool of_this_kind = signature_.algebraic[0] == (equations == Equations::algebraic);
  return chosen.rows.empty() && of_this_kind ? parts_[0] : chosen;
}

template <class Real>
Frame<Real>& TapeModel::Part::frame() const {
  auto& frame = std::get<std::unique_ptr<Frame<Real>>>(frames);
  if (!frame) frame = std::make_unique<Frame<Real>>(tape);
  return *frame;
}

template <class Real, class AfterChunk>
Reach TapeModel::run(const Part& part, const Batch<Real>& batch, Pass<Real> pass,
                     std::span<Real> results, const AfterChunk& after_chunk) {
  Reach reach;
  if (part.rows.empty()) return reach;
  pass.history = &batch.history;
  pass.reach = &reach;
  Frame<Real>& frame = part.frame<Real>();
  for (int k = 0; k < part.tape.inputs.size(); ++k) frame.set_input(k, batch.parameters[k]);
  const std::size_t total = batch.times.size();
  for (std::size_t first = 0; first < total; first += frame.width()) {
    const std::size_t count = std::min<std::size_t>(frame.width(), total - first);
    frame.forward(pass, batch.times.subspan(first, count));
    for (std::size_t k = 0; k < part.rows.size(); ++k) {
      std::copy_n(frame.values(part.tape.outputs[k].slot), count,
                  &results[part.rows[k] * total + first]);
    }
    after_chunk(first, count);
  }
  return reach;
}

Reach TapeModel::evaluate(const Batch<double>& batch, std::span<double> g) const {
  return run(part(batch.equations), batch, {}, g, [](auto... /*chunk*/) {});
}

Reach TapeModel::evaluate(const Batch<Quad>& batch, std::span<Quad> g) const {
  return run(part(batch.equations), batch, {}, g, [](auto... /*chunk*/) {});
}

void TapeModel::delays(const Batch<double>& batch, std::span<double> values) const {
  run(delays_, batch, {}, values, [](auto... /*chunk*/) {});
}

std::optional<Hazard> TapeModel::nearest_hazard(const Batch<double>& batch) const {
  if (!watch_) watch_.emplace(parts_[0].tape);
  if (!watch_->has_terms()) return {};
  watch_->clear();
  std::vector<double> g(size() * batch.times.size());
  try {
    run<double>(parts_[0], batch, {.watch = &*watch_}, g, [](auto... /*chunk*/) {});
  } catch (const NumericalError&) {
    // An integral cannot be computed. The terms that were met until then may tell why.
  }
  return watch_->nearest();
}

void TapeModel::bound_rounding(const Batch<double>& batch, std::span<double> bounds) const {
  const Part& wanted = part(batch.equations);
  run(wanted, batch, {.slopes = true}, bounds, [&](std::size_t first, std::size_t count) {
    Frame<double>& frame = wanted.frame<double>();
    frame.rounding(static_cast<int>(wanted.tape.steps.size()) - 1);
    for (std::size_t k = 0; k < wanted.rows.size(); ++k) {
      std::copy_n(frame.known_rounding(wanted.tape.outputs[k].slot), count,
                  &bounds[wanted.rows[k] * batch.times.size() + first]);
    }
  });
}

Reach TapeModel::linearize(const Batch<double>& batch, std::span<const int> varied,
                           std::span<double> g, std::span<double> dg_dp,
                           DerivativeSink& sink) const {
  const Part& wanted = part(batch.equations);
  if (wanted.rows.empty()) return {};
  Frame<double>& frame = wanted.frame<double>();
  frame.vary(varied);
  const std::size_t total = batch.times.size();
  const std::size_t equations = size();
  return run(wanted, batch, {.slopes = true}, g, [&](std::size_t first, std::size_t count) {
    points_.resize(count);
    std::iota(points_.begin(), points_.end(), static_cast<int>(first));
    for (int k = 0; k < wanted.rows.size(); ++k) {
      frame.reverse(k, nullptr, {&sink, wanted.rows[k], points_.data()});
      for (std::size_t q = 0; q < varied.size(); ++q) {
        double* row = &dg_dp[(q * equations + wanted.rows[k]) * total + first];
        const int slot = wanted.tape.inputs[varied[q]];
        if (slot < 0) {
          std::fill_n(row, count, 0.0);
        } else {
          std::copy_n(frame.adjoints(slot), count, row);
        }
      }
    }
  });
}

}  // namespace ddesem::tape
