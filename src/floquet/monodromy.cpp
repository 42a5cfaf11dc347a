#include "ddesem/detail/floquet/monodromy.hpp"

#include <algorithm>
#include <cmath>

#include "ddesem/detail/linalg/arnoldi.hpp"
#include "ddesem/detail/linalg/vectors.hpp"

namespace ddesem {
namespace {

constexpr int most_monodromy_stages = 32;

Monodromy::Vectors orthonormalised(Monodromy::Vectors vectors) {
  Monodromy::Vectors basis;
  for (std::vector<double>& x : vectors) {
    project_out(basis, x.data());
    set_multiple(x.size(), 1 / std::sqrt(dot(x.size(), x.data(), x.data())), x.data(), x.data());
    basis.push_back(std::move(x));
  }
  return basis;
}

}  // namespace

Monodromy::Monodromy(const Model& model, const Orbit& orbit) : equation_(model, orbit) {
  const int stages = std::min(equation_.intervals(), most_monodromy_stages);
  for (int stage = 0; stage <= stages; ++stage) {
    breakpoints_.push_back(stage * equation_.intervals() / stages);
  }
  deflated_.resize(stages);
}

void Monodromy::advance(std::size_t stage, std::vector<double>& state) {
  next_.resize(equation_.state_size(breakpoints_[stage + 1]));
  equation_.advance(breakpoints_[stage], breakpoints_[stage + 1], state.data(), next_.data());
  project_out(deflated_[stage], next_.data());
  state.swap(next_);
}

void Monodromy::apply(const double* in, double* out) {
  if (deflated().empty()) return equation_.advance(0, equation_.intervals(), in, out);
  state_.assign(in, in + size());
  for (std::size_t stage = 0; stage < deflated_.size(); ++stage) advance(stage, state_);
  std::ranges::copy(state_, out);
}

void Monodromy::deflate(Vectors vectors) {
  // The first period is a step of subspace iteration, which brings the vectors to full accuracy.
  for (const bool keep : {false, true}) {
    for (std::size_t stage = 0; stage < deflated_.size(); ++stage) {
      for (std::vector<double>& x : vectors) advance(stage, x);
      vectors = orthonormalised(std::move(vectors));
      if (keep) deflated_[stage].insert(deflated_[stage].end(), vectors.begin(), vectors.end());
    }
  }
}

}  // namespace ddesem
