#include "ddesem/detail/support/limits.hpp"

#include "ddesem/support/real.hpp"

namespace ddesem {

void check_limit(const Location& where, double count, std::size_t limit, std::string_view what) {
  if (count <= static_cast<double>(limit)) return;
  throw InputError(where, "too many " + std::string(what) + ": " + to_text(count, 12) +
                              ", and the limit is " + std::to_string(limit));
}

}  // namespace ddesem
