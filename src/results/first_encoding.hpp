// Reads families as release 1.0 saved them: their members of that time, in order and without names.
#pragma once

#include <string_view>

#include "ddesem/detail/study/family.hpp"

namespace ddesem {

/// `start` is that of the study. The parameters stay in their saved order. Throws RunError.
Family decode_first_encoding(std::string_view bytes, StartOptions::From start);

}  // namespace ddesem
