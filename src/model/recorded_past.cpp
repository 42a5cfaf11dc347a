#include "recorded_past.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "ddesem/support/error.hpp"

namespace ddesem::tape {

template <class Real>
void RecordedPast<Real>::start(const History<Real>& history, Real now, Reach& reach,
                               bool differentiate) {
  history_ = &history;
  now_ = now;
  mode_ = {&reach, differentiate, differentiate, nullptr, 0};
  recording_.clear();
  sightings_.clear();
}

template <class Real>
Number<Real> RecordedPast<Real>::look_up(int component, const Number<Real>& delay) const {
  if (component < 0 || component >= components_) {
    throw InputError("the model asks for y(" + std::to_string(component) +
                     "), but its variables are numbered 0 to " + std::to_string(components_ - 1));
  }
  const auto lag = static_cast<double>(delay.value());
  if (!std::isfinite(lag)) return NAN;
  *mode_.reach = {std::min(mode_.reach->shortest, lag), std::max(mode_.reach->longest, lag)};
  const Real time = now_ - delay.value();
  Real value = 0;
  Real slope = 0;
  const std::array<Real*, 2> rows = {&value, &slope};
  history_->look_up({&component, 1}, {&time, 1}, {rows.data(), 1},
                    {rows.data() + 1, mode_.record ? 1U : 0U});
  if (mode_.observations != nullptr) mode_.observations->push_back({delay.value(), value});
  if (!mode_.record) return value;

  const auto steepness = std::abs(static_cast<double>(slope));
  detail::Record record{
      .a = index_of(delay), .by_a = static_cast<double>(-slope), .sensitivity = 1};
  double of_time = std::abs(static_cast<double>(now_)) + std::abs(lag);
  if (record.a >= 0) of_time += recording_[record.a].rounding;
  record.rounding = look_up_rounding(std::abs(static_cast<double>(value)), steepness, of_time);
  if (mode_.differentiate) {
    sightings_.push_back({static_cast<int>(recording_.size()), component, lag, -record.by_a});
  }
  return this->recorded(value, record, recording_);
}

/// One call of `Past::integral`.
template <class Real>
class RecordedPast<Real>::Integral final : private Integrand<Real> {
 public:
  Integral(const RecordedPast& past, const typename Past<Real>::Integrand& f)
      : past_(past), f_(f), outer_(past.mode_) {
    if (past.quadratures_.size() <= outer_.depth) past.quadratures_.emplace_back();
  }
  ~Integral() override { past_.mode_ = outer_; }
  Integral(const Integral&) = delete;
  Integral& operator=(const Integral&) = delete;

  Number<Real> run(const Number<Real>& low, const Number<Real>& high,
                   const std::vector<Number<Real>>& landmarks) {
    domain_ = {past_.history_, past_.now_, low.value(), high.value(), {}, {}};
    for (const Number<Real>& landmark : landmarks) domain_.landmarks.push_back(landmark.value());
    observe();
    const Real value = quadrature().integrate(*this, domain_);
    if (!outer_.record || !math::isfinite(value)) return value;
    const double rounding = quadrature().rounding();
    Number<Real> total = past_.recorded(value, {.sensitivity = 1}, past_.recording_);
    if (outer_.differentiate) {
      link_nodes(total, flat_ || value == 0);
      if (index_of(low) >= 0) link(total, low, -value_at(low.value()));
      if (index_of(high) >= 0) link(total, high, value_at(high.value()));
      for (const Number<Real>& landmark : landmarks) link_jump(total, landmark);
    }
    past_.recording_[index_of(total)].rounding = rounding;
    return total;
  }

 private:
  Quadrature<Real>& quadrature() const { return past_.quadratures_[outer_.depth]; }

  /// Calls the integrand, and leaves no records behind. Returns its value and its last record.
  std::pair<Real, detail::Record> try_at(Real s, Mode mode) {
    Reach unused;
    if (mode.reach == nullptr) mode.reach = &unused;
    mode.depth = outer_.depth + 1;
    past_.mode_ = mode;
    detail::Recording& recording = past_.recording_;
    const std::size_t mark = recording.size();
    const detail::Record of_s{.rounding = std::abs(static_cast<double>(s))};
    const Number<Real> result = f_(mode.record ? past_.recorded(s, of_s, recording) : s);
    const detail::Record last =
        index_of(result) < 0 ? detail::Record() : recording[index_of(result)];
    recording.resize(mark);
    return {result.value(), last};
  }

  Real value_at(Real s) { return try_at(s, {}).first; }

  void sample(std::span<const Real> s, std::span<Real> values, bool probe) override {
    for (std::size_t i = 0; i < s.size(); ++i) {
      const auto [value, record] =
          try_at(s[i], {.reach = probe ? nullptr : outer_.reach, .record = of_derivative_});
      values[i] = of_derivative_ ? record.sensitivity : value;
    }
  }

  void sample_rounding(std::span<const Real> s, std::span<double> errors) override {
    for (std::size_t i = 0; i < s.size(); ++i) {
      const detail::Record record = try_at(s[i], {.record = true}).second;
      errors[i] = of_derivative_ ? 1e3 * record.sensitivity : record.rounding;
    }
  }

  /// Finds from three samples how the delays move with s.
  void observe() {
    const std::array<Real, 3> s = points_inside(domain_);
    std::array<std::vector<Observation>, 3> seen;
    for (int k = 0; k < 3; ++k) try_at(s[k], {.observations = &seen[k]});
    for (std::size_t j = 0; j < std::min({seen[0].size(), seen[1].size(), seen[2].size()}); ++j) {
      flat_ = flat_ || is_flat(seen[0][j].value, seen[1][j].value, seen[2][j].value);
      domain_.delays.push_back(chord(s, seen[0][j].delay, seen[2][j].delay));
    }
  }

  void link(Number<Real>& total, const Number<Real>& part, Real weight) const {
    total = past_.linked(total.value(), total, 1, part, static_cast<double>(weight));
  }

  /// Where the integrand may vanish although its derivative does not, the panels are refined
  /// until they resolve its sensitivity too.
  void link_nodes(Number<Real>& total, bool refine) {
    std::vector<Panel<Real>> panels = quadrature().panels();
    if (refine) {
      for (const Panel<Real>& panel : panels) domain_.landmarks.push_back(panel.high);
      of_derivative_ = true;
      quadrature().integrate(*this, domain_);
      of_derivative_ = false;
      if (!quadrature().panels().empty()) panels = quadrature().panels();
    }
    std::vector<Real> nodes;
    std::vector<Real> weights;
    quadrature().make_rule(domain_, panels, nodes, weights);
    past_.mode_ = {outer_.reach, true, true, nullptr, outer_.depth + 1};
    for (std::size_t i = 0; i < nodes.size(); ++i) link(total, f_(nodes[i]), weights[i]);
  }

  void link_jump(Number<Real>& total, const Number<Real>& landmark) {
    if (index_of(landmark) < 0) return;
    link(total, landmark,
         by_moving_jump(domain_, landmark.value(), [&](Real s) { return value_at(s); }));
  }

  const RecordedPast& past_;
  const typename Past<Real>::Integrand& f_;
  const Mode outer_;
  Domain<Real> domain_;
  bool flat_ = false;
  bool of_derivative_ = false;
};

template <class Real>
Number<Real> RecordedPast<Real>::integrate(const typename Past<Real>::Integrand& f,
                                           const Number<Real>& low, const Number<Real>& high,
                                           const std::vector<Number<Real>>& landmarks) const {
  return Integral(*this, f).run(low, high, landmarks);
}

template class RecordedPast<double>;
template class RecordedPast<Quad>;

}  // namespace ddesem::tape
