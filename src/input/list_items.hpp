// Splits a value into the items of a list.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "ddesem/detail/language/expression.hpp"

namespace ddesem {

/// What the items are, which decides how many readings a comma or a space has.
enum class ItemKind {
  real,   ///< 0,95 may be one number or two
  whole,  ///< 1,2 can only be two numbers
  name,
};

/// Views into `list.text`. Commas separate items; spaces do between plain numbers and names, and
/// inside MATLAB's square brackets. Throws InputError if the list has two readings.
std::vector<std::string_view> list_items(const SourceText& list, ItemKind kind);

/// For a list that must have `count` items, which settles most doubts. `what` ends the sentence
/// "expected 2 values, ..." of the error.
std::vector<SourceText> exactly_items(const SourceText& list, std::size_t count,
                                      std::string_view what);

}  // namespace ddesem
