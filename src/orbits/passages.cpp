#include "passages.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "ddesem/support/error.hpp"
#include "stretches.hpp"

namespace ddesem {
namespace {

struct PassageSettings {
  // A bifurcation with a larger relative error has a doubt.
  double good_location = 1e-7;
  // Rounding splits a double real multiplier into a pair, with imaginary parts below this.
  double least_imaginary = 1e-6;
  // Stability is compared this many spacings of the location to either side of a turn. A multiplier
  // that touches 1 there is within the second of it.
  double beside_turn = 5;
  double near_one = 0.1;
  // Where no multipliers tell, a turn that is located to this is no error of the mesh.
  double firm_turn = 1e-3;
  // Two zeros within this share of a spacing are the copies of a multiple multiplier.
  double same_zero = 0.1;
};
constexpr PassageSettings passage_settings;

const std::string assumed_fold = "it is only assumed to be a fold: ";

bool is_copy(const BifurcationPoint& known, BifurcationType type, double arclength,
             double spacing) {
  return known.type == type &&
         std::abs(known.arclength - arclength) < passage_settings.same_zero * spacing;
}

FloquetMode mode_at(const BranchProbe& probe, BifurcationType type, const LocatedOrbit& where,
                    Complex multiplier) {
  if (type == BifurcationType::fold && probe.curve().closure.free.empty()) {
    const Profile& tangent = where.nearby.tangent.profile;
    return {1, tangent, Profile(tangent.mesh, tangent.components)};
  }
  try {
    return floquet_mode(probe.model(), where.orbit, multiplier);
  } catch (const NumericalError&) {
    return {multiplier, {}, {}};
  }
}

LocatedBifurcation described(const BranchProbe& probe, BifurcationType type,
                             const LocatedOrbit& where, Complex multiplier = 1,
                             std::string doubt = {}) {
  if (where.uncertainty > passage_settings.good_location) {
    doubt += (doubt.empty() ? "" : "; ") + std::string("it has a relative error of up to ") +
             to_text(where.uncertainty, 1) + " in its period or parameters";
  }

  return {{type, where.arclength, where.orbit, mode_at(probe, type, where, multiplier),
           std::move(doubt)},
          where.spacing};
}

class PassageSearch {
 public:
  PassageSearch(BranchProbe& probe, int neutral) : probe_(probe), neutral_(neutral) {}

  Passages run(const Stretch& stretch, bool has_turn) {
    add_passages(stretch.a, stretch.b, has_turn);
    return std::move(passages_);
  }

 private:
  Outside outside(const ProbedOrbit& probed) const { return Outside::of(probed, neutral_); }

  void add_passages(const ProbedOrbit& a, const ProbedOrbit& b, bool has_turn) {
    const Outside first = outside(a);
    const Outside last = outside(b);
    const auto [fewest, most] = std::minmax(first.count, last.count);
    if (most - fewest < 2) {
      if (first.odd_below != last.odd_below) add_real_passage(a, b, -1);
      if (first.odd_above != last.odd_above && !has_turn) add_real_passage(a, b, 1);
      return;
    }
    const auto is_regular = [&](int rank) {
      const Complex value = (first.count > last.count ? a : b).multiplier(rank, neutral_);
      return value.real() < 0 || value.imag() != 0;
    };
    for (int rank = fewest; rank < most; ++rank) {
      const auto excess = [&](const ProbedOrbit& probed) { return probed.excess(rank, neutral_); };
      const std::optional<LocatedOrbit> zero =
          locate_zero(probe_, {excess, true, is_regular(rank)}, a, b);
      if (!zero) return miss();
      const Complex value = zero->nearby.multiplier(rank, neutral_);
      if (value.imag() != 0) ++rank;
      if (std::abs(value.imag()) > passage_settings.least_imaginary) {
        add(BifurcationType::torus, *zero, {value.real(), std::abs(value.imag())});
      } else if (value.real() < 0) {
        add(BifurcationType::period_doubling, *zero, -1);
      } else if (!has_turn) {
        add_passage_of_one(a, b, *zero);
      }
    }
  }

  // The test is the characteristic polynomial of the leading multipliers at 1 or -1. Unlike a
  // modulus, it stays smooth as a multiplier passes 0.
  void add_real_passage(const ProbedOrbit& a, const ProbedOrbit& b, double point) {
    const int leading = std::max(outside(a).count, outside(b).count);
    const auto polynomial = [&](const ProbedOrbit& probed) {
      double product = 1;
      for (int rank = 0; rank < leading; ++rank) {
        const Complex factor = 1.0 - point * probed.multiplier(rank, neutral_);
        product *= factor.imag() == 0 ? factor.real() : std::abs(factor);
      }
      return product;
    };
    const std::optional<LocatedOrbit> zero =
        locate_zero(probe_, {polynomial, true, point < 0}, a, b);
    if (!zero) return miss();
    if (point > 0) return add_passage_of_one(a, b, *zero);
    add(BifurcationType::period_doubling, *zero, -1);
  }

  // For a multiplier that passes 1 where no turn of the branch was found. On a stretch so steep
  // that turns do not show, as in a canard explosion, a fold is the generic cause.
  void add_passage_of_one(const ProbedOrbit& a, const ProbedOrbit& b, const LocatedOrbit& zero) {
    std::optional<bool> is_fold;
    if (!probe_.curve().closure.free.empty()) {
      const auto before = probe_.beside(zero.arclength, -zero.spacing, 0, false);
      const auto after = probe_.beside(zero.arclength, zero.spacing, 0, false);
      if (before && after) is_fold = probe_.has_fold_between(before->orbit, after->orbit);
    } else if (std::min(std::abs(a.rate), std::abs(b.rate)) >= least_signed_rate) {
      is_fold = a.rate * b.rate < 0;
    }
    add(is_fold.value_or(true) ? BifurcationType::fold : BifurcationType::branch_point, zero, 1,
        is_fold ? "" : assumed_fold + "a multiplier passes 1, but no turn of the parameter shows");
  }

  void add(BifurcationType type, const LocatedOrbit& where, Complex multiplier,
           std::string doubt = {}) {
    const auto is_same = [&](const LocatedBifurcation& known) {
      return is_copy(known.point, type, where.arclength, where.spacing);
    };
    if (std::ranges::any_of(passages_.found, is_same)) return;
    passages_.found.push_back(described(probe_, type, where, multiplier, std::move(doubt)));
  }

  void miss() { passages_.has_missed = true; }

  BranchProbe& probe_;
  int neutral_;
  Passages passages_;
};

}  // namespace

bool LocatedBifurcation::repeats(const BifurcationPoint& known) const {
  return is_copy(known, point.type, point.arclength, spacing);
}

std::optional<LocatedOrbit> locate_turn(BranchProbe& probe, const Stretch& stretch) {
  const auto rate = [](const ProbedOrbit& probed) { return probed.rate; };
  return locate_zero(probe, {rate, false, true}, stretch.a, stretch.b);
}

// A branch that turns while a multiplier only touches 1 passes through a pitchfork. A turn with no
// multiplier near 1 is an error of the mesh.
std::optional<LocatedBifurcation> bifurcation_at_turn(BranchProbe& probe, const LocatedOrbit& turn,
                                                      int neutral, bool changes_stability) {
  if (changes_stability) return described(probe, BifurcationType::fold, turn);
  const double offset = passage_settings.beside_turn * turn.spacing;
  const std::optional<ProbedOrbit> before = probe.at(turn.arclength - offset);
  const std::optional<ProbedOrbit> after = probe.at(turn.arclength + offset);
  if (!before || !after || !before->multipliers || !after->multipliers) {
    if (!(turn.uncertainty < passage_settings.firm_turn)) return std::nullopt;
    return described(probe, BifurcationType::fold, turn, 1,
                     assumed_fold + "the parameter turns, but the multipliers are not reliable");
  }
  if (Outside::of(*before, neutral).odd_above != Outside::of(*after, neutral).odd_above) {
    return described(probe, BifurcationType::fold, turn);
  }
  const auto is_near_one = [](Complex z) { return std::abs(z - 1.0) < passage_settings.near_one; };
  if (std::ranges::none_of(before->multipliers->nontrivial, is_near_one)) return std::nullopt;
  return described(probe, BifurcationType::branch_point, turn);
}

Passages locate_passages(BranchProbe& probe, const Stretch& stretch, int neutral, bool has_turn) {
  return PassageSearch(probe, neutral).run(stretch, has_turn);
}

}  // namespace ddesem
