#include "ddesem/support/error.hpp"

namespace ddesem {

std::string to_text(const Location& where) {
  std::string text = where.source;
  if (where.line > 0) text += ":" + std::to_string(where.line);
  if (where.line > 0 && where.column > 0) text += ":" + std::to_string(where.column);
  return text;
}

InputError::InputError(const Location& where, const std::string& cause)
    : std::runtime_error(where.source.empty() ? cause : to_text(where) + ": " + cause) {}

}  // namespace ddesem
