#include "ddesem/detail/study/case_stability.hpp"

#include <algorithm>

#include "ddesem/detail/floquet/multipliers.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

void add_multipliers(const Study& study, const Orbit& orbit, CaseResult& result) {
  add_multipliers_in({}, study, orbit, result);
}

void add_multipliers_in(const Formulation& formulation, const Study& study, const Orbit& orbit,
                        CaseResult& result) {
  if (study.multipliers == 0) return;
  std::string warning;
  try {
    const Multipliers found =
        affordable_multipliers(*reformulated(study.model, formulation), orbit, study.multipliers);
    std::vector<Complex>& values = result.multipliers;
    values = found.values;
    const auto inside = std::ranges::find_if(values, [](Complex z) { return std::abs(z) < 1; });
    values.insert(inside, formulation.sums.size(), 1);
    // Where all were found, the last are the zeros that the held sums have in place of those.
    values.resize(std::min<std::size_t>(found.values.size(), study.multipliers));
    result.unstable = found.unstable();
    result.trivial_multiplier_error = found.trivial_error;
    warning = found.warning();
  } catch (const NumericalError& error) {
    warning = std::string("no multipliers: ") + error.what();
  }
  if (warning.empty()) return;
  // First, since a long message is cut and the status tells the rest.
  result.message = result.message.empty() ? warning : warning + "; " + result.message;
}

}  // namespace ddesem
