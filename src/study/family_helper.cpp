#include "ddesem/detail/study/family_helper.hpp"

#include "ddesem/detail/orbits/errands.hpp"
#include "ddesem/detail/support/member_bytes.hpp"
#include "survey_errands.hpp"

namespace ddesem {

Bytes briefing_for(const Formulation& formulation) {
  Bytes briefing;
  member_bytes::write(briefing, formulation);
  return briefing;
}

Bytes FamilyHelper::answer(std::string_view briefing, std::string_view errand) {
  if (!corrector_ || briefing != briefing_) {
    corrector_.reset();
    Formulation formulation;
    ByteReader reader(briefing);
    member_bytes::read(reader, formulation);
    reformulated_ = reformulated(model_, formulation);
    briefing_ = briefing;
    plain_ = plain_variables(model_, formulation);
    corrector_.emplace(
        *reformulated_,
        TraceObserver{.poll = poll_, .plain = formulation.peaks.empty() ? nullptr : &plain_});
  }
  try {
    return is_survey_errand(errand) ? answer_survey_errand(*corrector_, errand)
                                    : answer_errand(*corrector_, errand);
  } catch (...) {
    // A solver that has failed halfway, as for lack of memory, is not used again.
    corrector_.reset();
    throw;
  }
}

}  // namespace ddesem
