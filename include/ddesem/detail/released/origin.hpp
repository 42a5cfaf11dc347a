// Deprecated: the names that release 1.0 has for Start and find_start.
#pragma once

#include "ddesem/detail/study/start.hpp"

namespace ddesem {

using Origin = Start;

inline Origin find_origin(const Study& study, std::size_t family, Corrector& corrector,
                          std::vector<std::string>& notes, const std::function<void()>& poll) {
  return find_start(study, family, corrector, notes, poll);
}

}  // namespace ddesem
