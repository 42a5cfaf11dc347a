// The working memory of a tape, and the passes over it.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "ddesem/model/model.hpp"
#include "rows.hpp"
#include "tape.hpp"

namespace ddesem::tape {

class HazardWatch;

template <class Real>
struct Pass {
  const History<Real>* history = nullptr;
  Reach* reach = nullptr;        ///< Widened by every look-up.
  bool slopes = false;           ///< Keep the slopes, which `reverse` and `rounding` need.
  bool shifted = false;          ///< Move the values looked up a little; see `shifted_value`.
  HazardWatch* watch = nullptr;  ///< Is shown every frame once it is computed; for double only.
};

/// Where a reverse sweep sends the derivative with respect to the history.
struct Target {
  DerivativeSink* sink = nullptr;
  int equation = 0;
  const int* points = nullptr;  ///< For each lane, the place of its time in the batch.
};

template <class Real>
class IntegralRunner;

/// Runs a tape on up to `width()` lanes at once. A lane is one present time or, in the body of
/// an integral, one quadrature node. The tape must outlive the frame.
template <class Real>
class Frame {
 public:
  explicit Frame(const Tape& tape);
  ~Frame();
  Frame(const Frame&) = delete;
  Frame& operator=(const Frame&) = delete;

  const Tape& tape() const { return tape_; }
  int width() const { return width_; }
  Real* values(int slot) const { return values_[slot]; }

  void set_input(int input, Real value);
  /// Computes every slot. `times` has one present time for each lane and is kept for later passes.
  void forward(const Pass<Real>& pass, std::span<const Real> times);

  /// After `forward`, a bound on the rounding error of a slot, in units of the machine epsilon.
  const double* rounding(int slot);
  /// After `rounding`, the same for that slot or an earlier one.
  const double* known_rounding(int slot) const { return errors_[slot]; }

  // The rest is for double only.

  /// Chooses the inputs whose derivatives are wanted.
  void vary(std::span<const int> inputs);
  bool is_active(int slot) const { return active_[slot] != 0; }
  /// After `forward`, differentiates `weights` (1 if null) times an output.
  void reverse(int output, const double* weights, const Target& target);
  /// After `reverse`, the derivative with respect to the slot of a varied input.
  double* adjoints(int slot) const { return adjoints_[slot]; }

 private:
  void prepare_uniform(int count);
  void compute(const std::vector<int>& slots, int count);
  void look_up(const LookUps& group);
  bool widen_reach(const Real* delays, int count) const;
  void pull_back(int slot);
  void send_terms(int slot, const Target& target) const;

  const Tape& tape_;
  int width_;
  Rows<Real> values_, slopes_;
  Rows<double> adjoints_, errors_;
  std::vector<int> slope_rows_;  // By slot.
  std::vector<Real> delayed_times_;
  std::vector<Real*> value_pointers_, slope_pointers_;
  std::vector<std::unique_ptr<IntegralRunner<Real>>> integrators_;
  int filled_ = 0;  // The lanes in which the uniform slots are up to date.
  std::vector<int> varied_;
  std::vector<char> active_;  // By slot: depends on the history or on a varied input.
  Pass<Real> pass_;
  std::span<const Real> times_;
};

template <>
void Frame<double>::vary(std::span<const int> inputs);
template <>
void Frame<double>::reverse(int output, const double* weights, const Target& target);
template <>
void Frame<double>::pull_back(int slot);
template <>
void Frame<double>::send_terms(int slot, const Target& target) const;

}  // namespace ddesem::tape
