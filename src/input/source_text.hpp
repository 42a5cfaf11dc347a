// Parts of a source text that still know where they stand.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "ddesem/detail/language/expression.hpp"

namespace ddesem {

/// Places views into one text. A pass from left to right costs the length of the text in all.
class Locator {
 public:
  /// `whole` must outlive the locator.
  explicit Locator(const SourceText& whole) : whole_(whole), where_(whole.where) {}

  Location place_of(std::string_view part);
  SourceText source_of(std::string_view part) { return {std::string(part), place_of(part)}; }

 private:
  const SourceText& whole_;
  std::size_t offset_ = 0;
  Location where_;
};

/// With typeset characters replaced by the keyboard's, and no spaces.
std::string compact(std::string_view text);

/// The trimmed parts between those of the ASCII `separators` that stand outside all brackets.
std::vector<std::string_view> split_outside_brackets(std::string_view text,
                                                     std::string_view separators);

/// +1 for an opening bracket, -1 for a closing one, otherwise 0.
int bracket_step(char32_t code);

/// What is worth telling the user but does not stop a run.
class Warnings {
 public:
  void add(const Location& where, const std::string& text) {
    messages_.push_back(to_text(where) + ": " + text);
  }
  const std::vector<std::string>& messages() const { return messages_; }

 private:
  std::vector<std::string> messages_;
};

}  // namespace ddesem
