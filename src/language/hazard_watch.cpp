#include "hazard_watch.hpp"

#include <algorithm>
#include <cmath>
#include <string>

namespace ddesem::tape {
namespace {

// A whole power up to this one overflows only where the variables themselves are absurd.
constexpr int highest_harmless_power = 4;

// A value counts as overflowing once it is within a factor 1/epsilon of the largest double. The
// rest is room for its coefficient and its derivative.
const double log_of_overflow = std::log(std::numeric_limits<double>::max() * math::epsilon<double>);

double overflow_margin(double log_peak) {
  return 1 - std::max(log_peak, 0.0) / log_of_overflow;
}

bool is_sum(Op op) {
  return op == Op::add || op == Op::subtract;
}

// For each slot, whether an infinite value there makes an output infinite or NaN.
std::vector<bool> spoils_outputs(const Tape& tape) {
  std::vector<bool> spoils(tape.steps.size());
  for (const Output& output : tape.outputs) spoils[output.slot] = true;
  for (int slot = static_cast<int>(spoils.size()) - 1; slot >= 0; --slot) {
    const Step& step = tape.steps[slot];
    const bool saturates = step.op == Op::tanh || step.op == Op::atan || step.op == Op::sign;
    const bool inverts = step.op == Op::power && tape.steps[step.b].op == Op::number &&
                         tape.numbers[tape.steps[step.b].index] < 0;
    if (!spoils[slot] || step.a < 0 || saturates || inverts) continue;
    spoils[step.a] = true;
    if (step.op != Op::divide) spoils[step.b] = true;
    if (step.op != Op::integral) continue;
    for (const int input : tape.integrals[step.index].inputs) spoils[input] = true;
  }
  return spoils;
}

std::string edge_text(Op op, const std::string& quote) {
  if (op == Op::divide) return "the denominator " + quote + " reaches 0";
  if (op == Op::power) return "the base of " + quote + " reaches 0";
  if (op == Op::tan) return quote + " reaches a pole";
  const bool two_sided = op == Op::asin || op == Op::acos;
  return "the argument of " + quote + (two_sided ? " reaches 1 or -1" : " reaches 0");
}

}  // namespace

bool can_fail(const Graph& graph, int node) {
  const Node& term = graph[node];
  if (term.op == Op::divide) return !graph.is_number(term.b);
  if (term.op == Op::power && graph.is_number(term.b)) {
    const Quad exponent = graph[term.b].value;
    return exponent != math::floor(exponent) || exponent < 0 || exponent > highest_harmless_power;
  }
  return std::ranges::count(std::array{Op::power, Op::exp, Op::sinh, Op::cosh, Op::log, Op::sqrt,
                                       Op::tan, Op::asin, Op::acos},
                            term.op) > 0;
}

void HazardWatch::Edge::include(double value) {
  if (!std::isfinite(value)) return;  // An earlier term has failed.
  low = std::min(low, value);
  high = std::max(high, value);
}

double HazardWatch::Edge::scale() const {
  const double modulus = std::max(-low, high);
  return relative || modulus == 0 ? 1 : modulus;
}

HazardWatch::HazardWatch(const Tape& tape) {
  add_terms(tape, false);
}

void HazardWatch::add_terms(const Tape& tape, bool absorbed) {
  const std::vector<bool> spoils = spoils_outputs(tape);
  if (!tape.quotes.empty()) tapes_.push_back(&tape);
  for (const Quote& quote : tape.quotes) {
    terms_[&tape].push_back(
        {&quote, tape.steps[quote.slot].op, absorbed || !spoils[quote.slot], {}});
  }
  for (int slot = 0; slot < tape.steps.size(); ++slot) {
    const Step& step = tape.steps[slot];
    if (step.op != Op::integral) continue;
    add_terms(tape.integrals[step.index].body, absorbed || !spoils[slot]);
  }
}

void HazardWatch::clear() {
  for (auto& [tape, terms] : terms_) {
    for (Term& term : terms) term.seen = {};
  }
}

double HazardWatch::relative_value(int slot, int lane) const {
  const Step& step = frame_->tape().steps[slot];
  const double value = frame_->values(slot)[lane];
  if (!is_sum(step.op) || value == 0) return value;
  return value / (std::abs(frame_->values(step.a)[lane]) + std::abs(frame_->values(step.b)[lane]));
}

// Whatever the history, at the present values of the parameters.
bool HazardWatch::cannot_be_negative(int slot) {
  const std::vector<Step>& steps = frame_->tape().steps;
  std::vector<bool>& known = never_negative_;
  while (known.size() <= slot) {
    const Step& step = steps[known.size()];
    bool holds = false;
    if (step.uniform) {
      holds = frame_->values(static_cast<int>(known.size()))[0] >= 0;
    } else if (step.op == Op::max) {
      holds = known[step.a] || known[step.b];
    } else if (step.op == Op::power) {
      const bool even = steps[step.b].uniform && std::fmod(frame_->values(step.b)[0], 2) == 0;
      holds = known[step.a] || even;
    } else if (step.op == Op::multiply && step.a == step.b) {
      holds = true;
    } else if (step.op == Op::add || step.op == Op::multiply || step.op == Op::divide ||
               step.op == Op::min || step.op == Op::tanh || step.op == Op::atan) {
      holds = known[step.a] && known[step.b];
    } else {
      holds =
          step.op == Op::abs || step.op == Op::exp || step.op == Op::sqrt || step.op == Op::cosh;
    }
    known.push_back(holds);
  }
  return known[slot];
}

// Some arguments touch 0 by design, as in sqrt(max(x, 0)) or in a kernel sqrt(s). They count only
// once they are negative.
void HazardWatch::note_argument(Seen& seen, int slot, bool zero_allowed) {
  const Step& step = frame_->tape().steps[slot];
  const bool in_kernel = frame_->tape().bound >= 0 && !step.state;
  const bool may_touch = in_kernel || (zero_allowed && !step.uniform && cannot_be_negative(slot));
  seen.zero_allowed = zero_allowed;
  seen.argument.relative = is_sum(step.op);
  for (int i = 0; i < lanes_; ++i) {
    const double value = relative_value(slot, i);
    if (!may_touch || value < 0) seen.argument.include(value);
  }
}

void HazardWatch::note_quotient(Seen& seen, double numerator, double denominator) {
  if (!std::isfinite(numerator)) return;
  seen.largest_numerator = std::max(seen.largest_numerator, std::abs(numerator));
  if (!std::isfinite(denominator)) return;
  seen.denominator.include(denominator);
  const double ratio = denominator == 0 ? 0 : std::abs(denominator / numerator);
  seen.least_ratio = std::min(seen.least_ratio, ratio);
  const auto same_side = [](double a, double b) { return a != 0 && b != 0 && (a < 0) == (b < 0); };
  seen.passes_pole |=
      same_side(-denominator, seen.last_denominator) && same_side(numerator, seen.last_numerator);
  seen.last_denominator = denominator;
  seen.last_numerator = numerator;
}

// The numerators are 1 if null.
void HazardWatch::note_denominator(Seen& seen, int slot, const double* numerators) {
  const Step& step = frame_->tape().steps[slot];
  if (frame_->tape().bound >= 0 && !step.state && !step.uniform) return;  // A singular kernel
  seen.denominator.relative = is_sum(step.op);
  // From one present time of an integral to the next, the lanes do not follow each other.
  if (frame_->tape().bound >= 0) seen.last_denominator = 0;
  for (int i = 0; i < lanes_; ++i) {
    note_quotient(seen, numerators != nullptr ? numerators[i] : 1, relative_value(slot, i));
  }
}

void HazardWatch::note_peak(Seen& seen, int slot) const {
  const Step& step = frame_->tape().steps[slot];
  const double* values = frame_->values(slot);
  double peak = 0;
  for (int i = 0; i < lanes_; ++i) {
    if (std::isfinite(values[i])) {
      peak = std::max(peak, std::abs(values[i]));
    } else if (std::isinf(values[i])) {
      const double a = std::abs(frame_->values(step.a)[i]);
      const double logarithm = step.op == Op::power ? frame_->values(step.b)[i] * std::log(a) : a;
      if (std::isfinite(logarithm)) seen.log_peak = std::max(seen.log_peak, logarithm);
    }
  }
  seen.log_peak = std::max(seen.log_peak, std::log(peak));
}

void HazardWatch::note_power(Seen& seen, int slot) {
  const Step& step = frame_->tape().steps[slot];
  const double exponent = frame_->values(step.b)[0];
  note_peak(seen, slot);
  if (!frame_->tape().steps[step.b].uniform || exponent != std::floor(exponent)) {
    note_argument(seen, step.a, exponent > 0);
  } else if (exponent < 0) {
    note_denominator(seen, step.a, nullptr);
  }
}

void HazardWatch::inspect_term(Term& term) {
  const int slot = term.quote->slot;
  const Step& step = frame_->tape().steps[slot];
  const double* first = frame_->values(step.a);
  Seen& seen = term.seen;
  switch (term.op) {
    case Op::sqrt:
    case Op::log:
      return note_argument(seen, step.a, term.op == Op::sqrt);
    case Op::asin:
    case Op::acos:
      seen.zero_allowed = seen.argument.relative = true;
      for (int i = 0; i < lanes_; ++i) seen.argument.include(1 - std::abs(first[i]));
      return;
    case Op::tan:
      seen.denominator.relative = true;
      for (int i = 0; i < lanes_; ++i) note_quotient(seen, 1, std::cos(first[i]));
      return;
    case Op::divide:
      return note_denominator(seen, step.b, first);
    case Op::power:
      return note_power(seen, slot);
    default:
      return note_peak(seen, slot);
  }
}

void HazardWatch::inspect(const Frame<double>& frame, int lanes) {
  const auto found = terms_.find(&frame.tape());
  if (found == terms_.end()) return;
  frame_ = &frame;
  lanes_ = lanes;
  never_negative_.clear();
  for (Term& term : found->second) inspect_term(term);
}

// An argument that is 0 throughout, as a coefficient that is switched off, is inside a closed
// domain.
double HazardWatch::domain_margin(const Seen& seen) {
  const Edge& edge = seen.argument;
  if (edge.low == none || (seen.zero_allowed && edge.low == 0 && edge.high == 0)) return none;
  return edge.low / edge.scale();
}

// A denominator may vanish together with its numerator, as in x/(1 - exp(-x)). So it is measured
// against the numerator at the same time, each relative to its own scale.
double HazardWatch::pole_margin(const Seen& seen) {
  const Edge& edge = seen.denominator;
  if (seen.least_ratio == none) return none;
  if (seen.passes_pole) return -std::min(-edge.low, edge.high) / edge.scale();
  return seen.least_ratio * seen.largest_numerator / edge.scale();
}

std::optional<Hazard> HazardWatch::nearest() const {
  // A denominator that overflows gives 0, which is right to rounding unless a numerator is huge
  // too.
  double numerators = 1;
  for (const auto& [tape, terms] : terms_) {
    for (const Term& term : terms) {
      numerators = std::min(numerators, overflow_margin(std::log(term.seen.largest_numerator)));
    }
  }
  const Term* worst = nullptr;
  double least = none;
  bool overflows = false;
  for (const Tape* tape : tapes_) {
    for (const Term& term : terms_.at(tape)) {
      const double edge = std::min(domain_margin(term.seen), pole_margin(term.seen));
      double overflow = term.seen.log_peak == -none ? none : overflow_margin(term.seen.log_peak);
      if (term.absorbed) overflow = std::max(overflow, numerators);
      if (!(std::min(edge, overflow) < least)) continue;
      worst = &term;
      least = std::min(edge, overflow);
      overflows = overflow < edge;
    }
  }
  if (worst == nullptr) return {};
  const std::string& quote = worst->quote->text;
  return Hazard{std::min(least, 1.0),
                overflows ? quote + " overflows" : edge_text(worst->op, quote)};
}

}  // namespace ddesem::tape
