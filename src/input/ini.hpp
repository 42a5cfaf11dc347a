// The lines of an INI file: sections, keys and values, comments and continuation lines.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "ddesem/detail/language/expression.hpp"
#include "source_text.hpp"

namespace ddesem {

struct IniEntry {
  std::string section;  ///< In lower case.
  SourceText key;
  SourceText value;       ///< Without comments and continuation marks, but with its quotes.
  std::size_t begin = 0;  ///< The bytes of the file's text that its lines take.
  std::size_t end = 0;
};

/// Throws InputError if `name` is not one of `sections` in any letter case; returns the one it is.
std::string known_section(std::string_view name, const std::vector<std::string>& sections,
                          const Location& where);

/// The entries of decoded text, in their order. Throws InputError.
std::vector<IniEntry> parse_ini(std::string_view text, const std::string& source,
                                const std::vector<std::string>& sections, Warnings& warnings);

/// With spaces for its quotation marks, so that every other character keeps its place.
SourceText without_quotes(const SourceText& value);

/// What stands between the quotation marks at its ends; all of it if there are none.
std::string inside_quotes(std::string_view value);

}  // namespace ddesem
