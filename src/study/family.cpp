#include "ddesem/detail/study/family.hpp"

#include "ddesem/detail/study/family_tracer.hpp"

namespace ddesem {

Family trace_family(const Study& study, std::size_t index, const std::function<void()>& poll) {
  return observe_family(study, index, {poll});
}

Family observe_family(const Study& study, std::size_t index, const TraceObserver& observer) {
  return trace_branches(study, index, observer);
}

}  // namespace ddesem
