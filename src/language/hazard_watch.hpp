// Finds the term of a tape that is nearest to having no value.
#pragma once

#include <limits>
#include <map>
#include <optional>
#include <vector>

#include "frame.hpp"

namespace ddesem::tape {

/// Whether the node has a domain, a denominator or a value that grows fast enough to overflow.
bool can_fail(const Graph& graph, int node);

/// Gathers what the quoted steps of a tape, and of its integrals, meet in some passes.
class HazardWatch {
 public:
  /// The tape must outlive the watch.
  explicit HazardWatch(const Tape& tape);

  bool has_terms() const { return !terms_.empty(); }
  void clear();
  void inspect(const Frame<double>& frame, int lanes);
  std::optional<Hazard> nearest() const;

 private:
  static constexpr double none = std::numeric_limits<double>::infinity();

  /// A quantity that must keep away from 0, or stay positive. A sum is taken relative to the moduli
  /// of its two parts, and anything else relative to its own largest modulus.
  struct Edge {
    double low = none;
    double high = -none;
    bool relative = false;  ///< Whether the values need no further scale.

    void include(double value);
    double scale() const;
  };

  struct Seen {
    Edge argument;
    bool zero_allowed = false;  ///< The argument's domain is closed.
    Edge denominator;
    double least_ratio = none;  ///< Of the denominator's modulus to the numerator's.
    double largest_numerator = 0;
    bool passes_pole = false;  ///< The denominator changed sign where the numerator did not.
    double last_denominator = 0;
    double last_numerator = 0;
    double log_peak = -none;  ///< Of the modulus of the value.
  };

  struct Term {
    const Quote* quote = nullptr;
    Op op = Op::number;
    bool absorbed = false;  ///< An infinite value gives finite equations, as in 1/(1 + exp(x)).
    Seen seen;
  };

  void add_terms(const Tape& tape, bool absorbed);
  void note_argument(Seen& seen, int slot, bool zero_allowed);
  void note_denominator(Seen& seen, int slot, const double* numerators);
  static void note_quotient(Seen& seen, double numerator, double denominator);
  void note_peak(Seen& seen, int slot) const;
  void note_power(Seen& seen, int slot);
  void inspect_term(Term& term);
  double relative_value(int slot, int lane) const;
  bool cannot_be_negative(int slot);
  static double domain_margin(const Seen& seen);
  static double pole_margin(const Seen& seen);

  std::map<const Tape*, std::vector<Term>> terms_;
  std::vector<const Tape*> tapes_;  // The keys in the order of the text, which decides a tie.
  // The frame being inspected
  const Frame<double>* frame_ = nullptr;
  int lanes_ = 0;
  std::vector<bool> never_negative_;  // By slot; empty until it is needed.
};

}  // namespace ddesem::tape
