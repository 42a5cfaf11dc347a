#include "source_text.hpp"

#include "ddesem/detail/support/text.hpp"

namespace ddesem {

Location Locator::place_of(std::string_view part) {
  const std::size_t target = part.data() - whole_.text.data();
  if (whole_.where.line == 0) return whole_.where;
  if (target < offset_) {
    offset_ = 0;
    where_ = whole_.where;
  }
  while (offset_ < target) {
    const Character c = first_character(std::string_view(whole_.text).substr(offset_));
    where_.line += c.code == '\n' ? 1 : 0;
    where_.column = c.code == '\n' ? 1 : where_.column + 1;
    offset_ += c.size;
  }
  return where_;
}

std::string compact(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const Character c = first_character(text);
    if (!is_space(c.code)) append_utf8(result, plain_character(c.code));
    text.remove_prefix(c.size);
  }
  return result;
}

int bracket_step(char32_t code) {
  if (code == '(' || code == '[') return 1;
  return code == ')' || code == ']' ? -1 : 0;
}

std::vector<std::string_view> split_outside_brackets(std::string_view text,
                                                     std::string_view separators) {
  std::vector<std::string_view> parts;
  std::size_t begin = 0;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += bracket_step(static_cast<unsigned char>(text[i]));
    if (depth != 0 || separators.find(text[i]) == std::string_view::npos) continue;
    parts.push_back(trim(text.substr(begin, i - begin)));
    begin = i + 1;
  }
  parts.push_back(trim(text.substr(begin)));
  return parts;
}

}  // namespace ddesem
