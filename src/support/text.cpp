#include "ddesem/detail/support/text.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace ddesem {
namespace {

bool is_continuation_byte(char byte) {
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}

// Unicode's mathematical alphabets repeat A-Z a-z in 13 styles and the Greek letters in 5.
char32_t plain_math_letter(char32_t code) {
  constexpr char32_t latin = 0x1D400;
  constexpr char32_t greek = 0x1D6A8;
  if (code >= latin && code < latin + 13 * 52) {
    const char32_t index = (code - latin) % 52;
    return index < 26 ? U'A' + index : U'a' + index - 26;
  }
  constexpr std::u32string_view letters =
      U"ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡϴΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρςστυφχψω∂ϵϑϰϕϱϖ";
  if (code >= greek && code < greek + 5 * letters.size()) {
    return letters[(code - greek) % letters.size()];
  }
  return code;
}

}  // namespace

Character first_character(std::string_view text) {
  if (text.empty()) return {};
  const char32_t lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return {lead, 1, true};
  const Character stray{lead, 1, false};
  if (lead < 0xC2 || lead > 0xF4) return stray;
  const std::size_t size = 2 + (lead >= 0xE0 ? 1 : 0) + (lead >= 0xF0 ? 1 : 0);
  if (text.size() < size) return stray;
  char32_t code = lead & (0x7FU >> size);
  for (std::size_t i = 1; i < size; ++i) {
    if (!is_continuation_byte(text[i])) return stray;
    code = (code << 6U) | (static_cast<unsigned char>(text[i]) & 0x3FU);
  }
  constexpr std::array<char32_t, 5> least = {0, 0, 0x80, 0x800, 0x10000};
  if (code < least[size] || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) return stray;
  return {code, size, true};
}

void append_utf8(std::string& text, char32_t code) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned tail = 1 + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  text += static_cast<char>((0xFF80U >> tail) | (code >> (6 * tail)));
  for (unsigned i = tail; i-- > 0;) text += static_cast<char>(0x80U | ((code >> (6 * i)) & 0x3FU));
}

std::size_t count_characters(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), is_continuation_byte);
}

bool is_space(char32_t code) {
  if (code < 0x80) return code == ' ' || (code >= '\t' && code <= '\r');
  return code == 0xA0 || (code >= 0x2000 && code <= 0x200F) || code == 0x202F || code == 0x205F ||
         code == 0x2060 || code == 0x2061 || code == 0x3000 || code == 0xFEFF;
}

char32_t plain_character(char32_t code) {
  if (code < 0x80) return code;
  constexpr std::array<std::pair<std::u32string_view, char32_t>, 9> lookalikes = {{
      {U"−–—‐‑‒", U'-'},
      {U"·×⋅∙•∗⨯", U'*'},
      {U"÷∕⁄", U'/'},
      {U"′’‘´ʹ", U'\''},
      {U"“”„", U'"'},
      {U"ˆ", U'^'},
      {U"ℎ", U'h'},
      {U"\u00B5", U'\u03BC'},  // The micro sign, and mu
      {U"\u2206", U'\u0394'},  // The increment sign, and Delta
  }};
  for (const auto& [typeset, plain] : lookalikes) {
    if (typeset.find(code) != std::u32string_view::npos) return plain;
  }
  constexpr char32_t full_width = 0xFF01 - U'!';
  if (code >= full_width + U'!' && code <= full_width + U'~') return code - full_width;
  return plain_math_letter(code);
}

std::string_view trim(std::string_view text) {
  for (Character c = first_character(text); is_space(c.code); c = first_character(text)) {
    text.remove_prefix(c.size);
  }
  while (!text.empty()) {
    std::size_t last = text.size() - 1;
    while (last > 0 && is_continuation_byte(text[last])) --last;
    if (!is_space(first_character(text.substr(last)).code)) break;
    text = text.substr(0, last);
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return lower;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t longest = 60;
  std::string shown = "'";
  while (!text.empty() && shown.size() <= longest) {
    const Character c = first_character(text);
    const bool control = c.code < 0x20 || (c.code >= 0x7F && c.code < 0xA0);
    append_utf8(shown, control ? U' ' : c.code);
    text.remove_prefix(c.size);
  }
  return shown + (text.empty() ? "'" : "...'");
}

std::string join(const std::vector<std::string>& items, std::string_view separator) {
  std::string text;
  for (const std::string& item : items) {
    if (&item != items.data()) text += separator;
    text += item;
  }
  return text;
}

std::string counted(std::size_t count, std::string_view noun) {
  return std::to_string(count) + " " + std::string(noun) + (count == 1 ? "" : "s");
}

}  // namespace ddesem
