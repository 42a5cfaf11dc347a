// Small operations on UTF-8 text.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace ddesem {

/// A code point and the bytes it takes. A byte that starts no valid sequence has `valid` false,
/// size 1 and its own value as the code.
struct Character {
  char32_t code = 0;
  std::size_t size = 0;
  bool valid = true;
};

/// The character that starts `text`; code and size are 0 if it is empty.
Character first_character(std::string_view text);

void append_utf8(std::string& text, char32_t code);

std::size_t count_characters(std::string_view text);

/// Blanks of every width, invisible characters and line ends.
bool is_space(char32_t code);

inline bool is_digit(char32_t code) {
  return code >= '0' && code <= '9';
}

/// The keyboard's character for one from typeset text: - for a minus sign or dash, * for a
/// multiplication dot or cross, ' for a prime, y for an italic y. Others stay as they are.
char32_t plain_character(char32_t code);

std::string_view trim(std::string_view text);

/// With the letters A to Z in lower case.
std::string lower_case(std::string_view text);

/// In single quotes for a message, on one line and cut short if it is long.
std::string in_quotes(std::string_view text);

std::string join(const std::vector<std::string>& items, std::string_view separator = ", ");

/// "1 value", "2 values".
std::string counted(std::size_t count, std::string_view noun);

}  // namespace ddesem
