#include "stretch_search.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "stretches.hpp"

namespace ddesem {
namespace {

struct HalvingSettings {
  // These bound the work on one step. What they leave undecided becomes a doubt.
  int most_halvings = 12;
  int most_probes = 200;
  // A multiplier cannot be told from the unit circle within the first, and the second times the
  // error of the trivial one.
  double least_noise = 1e-9;
  double noise_per_error = 10;
};
constexpr HalvingSettings halving_settings;

class StretchSearch {
 public:
  StretchSearch(BranchProbe& probe, const StretchSetting& setting)
      : probe_(probe), setting_(setting), neutral_(setting.neutral) {}

  StretchFindings run(const Stretch& stretch) {
    examine(stretch.a, stretch.b, 0);
    findings_.is_out_of_work = probes_left_ < 0;
    return std::move(findings_);
  }

 private:
  void examine(const ProbedOrbit& a, const ProbedOrbit& b, int depth) {
    if (is_quiet(a, b, neutral_)) return;
    std::optional<ProbedOrbit> middle;
    // The second share is for a bifurcation that lies just at the first.
    for (const double share : {0.5, 0.35}) {
      if (is_decisive(middle, neutral_) || depth == halving_settings.most_halvings ||
          --probes_left_ < 0)
        break;
      middle = probe_.glance_at(a.arclength + share * (b.arclength - a.arclength));
    }
    if (!is_decisive(middle, neutral_)) return note_change(a, b);
    findings_.counts.push_back({middle->arclength, Outside::of(*middle, neutral_).count});
    const bool is_at_singular_end =
        a.arclength == setting_.singular_start || b.arclength == setting_.singular_end;
    if (is_at_singular_end && is_plain_departure(a, *middle, b, neutral_)) return;
    if (is_simple(a, *middle, b, neutral_)) {
      note_change(a, *middle);
      note_change(*middle, b);
    } else {
      examine(a, *middle, depth + 1);
      examine(*middle, b, depth + 1);
    }
  }

  void note_change(const ProbedOrbit& a, const ProbedOrbit& b) {
    if (Outside::of(a, neutral_) != Outside::of(b, neutral_)) findings_.changes.push_back({a, b});
  }

  BranchProbe& probe_;
  const StretchSetting& setting_;
  int neutral_;
  int probes_left_ = halving_settings.most_probes;
  StretchFindings findings_;
};

}  // namespace

int count_neutral(const Multipliers& multipliers) {
  const double noise =
      halving_settings.least_noise + halving_settings.noise_per_error * multipliers.trivial_error;
  return static_cast<int>(std::ranges::count_if(
      multipliers.nontrivial, [=](Complex z) { return std::abs(std::abs(z) - 1) < noise; }));
}

bool is_decisive(const std::optional<ProbedOrbit>& probed, int neutral) {
  return probed && probed->multipliers && count_neutral(*probed->multipliers) <= neutral;
}

StretchFindings examine_stretch(BranchProbe& probe, const Stretch& stretch,
                                const StretchSetting& setting) {
  return StretchSearch(probe, setting).run(stretch);
}

}  // namespace ddesem
