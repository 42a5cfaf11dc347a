#include "list_items.hpp"

#include <algorithm>
#include <string>

#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/text.hpp"
#include "source_text.hpp"

namespace ddesem {
namespace {

constexpr std::string_view decimal_digits = "0123456789";

bool is_sign(char32_t code) {
  return plain_character(code) == '+' || plain_character(code) == '-';
}

// Whether what starts `text` goes on with the operand before it, as the minus of "1 - 2" does and
// that of "1 -2" does not.
bool joins_operands(std::string_view text) {
  const Character c = first_character(text);
  const char32_t next = first_character(text.substr(c.size)).code;
  if (is_sign(c.code)) return is_space(next);
  if (c.code == '.') return !is_digit(next);
  return std::u32string_view(U"*/^:").find(plain_character(c.code)) != std::u32string_view::npos;
}

// MATLAB's rule for the spaces in square brackets.
std::vector<std::string_view> split_at_spaces(std::string_view text) {
  std::vector<std::string_view> parts;
  std::size_t begin = 0;
  int depth = 0;
  bool after_operand = false;
  bool after_space = false;
  for (std::size_t i = 0; i < text.size(); i += first_character(text.substr(i)).size) {
    const char32_t code = plain_character(first_character(text.substr(i)).code);
    if (!is_space(code)) {
      if (depth == 0 && after_operand && after_space && !joins_operands(text.substr(i))) {
        parts.push_back(trim(text.substr(begin, i - begin)));
        begin = i;
      }
      depth += bracket_step(code);
      after_operand = std::u32string_view(U"+-*/^:").find(code) == std::u32string_view::npos;
    }
    after_space = is_space(code);
  }
  parts.push_back(text.substr(begin));
  return parts;
}

bool is_plain_number_or_range(std::string_view item) {
  const std::string text = compact(item);
  const std::size_t first = text.find_first_not_of("+-.");
  return first != std::string::npos && is_digit(text[first]) &&
         text.find_first_not_of("0123456789.+-:eEdD") == std::string::npos;
}

bool is_in_square_brackets(std::string_view item) {
  if (!item.starts_with('[') || !item.ends_with(']')) return false;
  int depth = 0;
  for (const char c : item.substr(0, item.size() - 1)) {
    depth += bracket_step(static_cast<unsigned char>(c));
    if (depth == 0) return false;
  }
  return true;
}

class ListSplitter {
 public:
  ListSplitter(const SourceText& list, ItemKind kind) : locator_(list), kind_(kind) {
    split(list.text, 0);
  }

  const std::vector<std::string_view>& items() const { return items_; }

  void refuse_doubts() {
    if (!signed_item_.empty()) {
      throw InputError(locator_.place_of(signed_item_),
                       "is " + in_quotes(signed_item_) +
                           " a value of its own, or part of a sum? Put a comma before it, or a "
                           "space after its sign");
    }
    for (std::size_t i = 0; i + 1 < items_.size(); ++i) {
      if (!may_be_one_number(i)) continue;
      const std::string_view both(items_[i].begin(), items_[i + 1].end());
      throw InputError(locator_.place_of(both),
                       in_quotes(both) +
                           " is ambiguous: one number with a decimal comma or grouped digits, or "
                           "a list? Write a number as in 0.95 or 1000, and a list as in '0, 95'");
    }
  }

 private:
  void split(std::string_view text, std::size_t depth) {
    check_limit(locator_.place_of(text), static_cast<double>(depth), limits::nesting,
                "brackets inside each other");
    std::vector<std::string_view> parts = split_outside_brackets(text, ",;");
    if (parts.size() > 1 && parts.back().empty()) parts.pop_back();
    for (const std::string_view part : parts) {
      if (part.empty()) throw InputError(locator_.place_of(part), "a value is missing here");
      for (const std::string_view item : spaced_items(part, depth > 0)) {
        if (is_in_square_brackets(item)) {
          split(item.substr(1, item.size() - 2), depth + 1);
        } else {
          items_.push_back(item);
        }
      }
    }
  }

  std::vector<std::string_view> spaced_items(std::string_view part, bool in_brackets) {
    std::vector<std::string_view> items = split_at_spaces(part);
    if (items.size() == 1 || in_brackets || kind_ == ItemKind::name) return items;
    // "2 pi" is more likely a product without its sign than a list.
    if (!std::all_of(items.begin(), items.end(), is_plain_number_or_range)) return {part};
    const auto with_sign = std::find_if(items.begin() + 1, items.end(), [](std::string_view item) {
      return is_sign(first_character(item).code);
    });
    if (with_sign != items.end() && signed_item_.empty()) signed_item_ = *with_sign;
    return items;
  }

  // The one character between items i and i + 1; 0 if there are more.
  char separator(std::size_t i) const {
    const bool adjacent = i + 1 < items_.size() && items_[i + 1].begin() - items_[i].end() == 1;
    return adjacent ? *items_[i].end() : '\0';
  }

  bool may_be_one_number(std::size_t i) const {
    const std::string_view left = items_[i];
    const std::string_view right = items_[i + 1];
    const std::size_t before = left.find_last_not_of(decimal_digits);
    const std::size_t after = std::min(right.find_first_not_of(decimal_digits), right.size());
    if (separator(i) == '\0' || !is_digit(left.back()) || after == 0) return false;
    if (after > 1 && right.front() == '0') return true;
    if (separator(i) != ',' || kind_ != ItemKind::real) return false;
    const bool left_alone = before == std::string_view::npos || (before == 0 && left[0] == '-');
    if (!left_alone && (left[before] == '.' || left.substr(0, before).ends_with('e'))) return false;
    if (right.substr(after).starts_with('.')) return false;
    // No number has two decimal commas, and [1,2] is MATLAB's.
    if (left_alone && i > 0 && separator(i - 1) == ',') return false;
    if (after == right.size() && separator(i + 1) == ',') return false;
    return items_.size() > 2 || *right.end() != ']';
  }

  Locator locator_;
  ItemKind kind_;
  std::vector<std::string_view> items_;
  std::string_view signed_item_;
};

}  // namespace

std::vector<std::string_view> list_items(const SourceText& list, ItemKind kind) {
  ListSplitter splitter(list, kind);
  splitter.refuse_doubts();
  return splitter.items();
}

std::vector<SourceText> exactly_items(const SourceText& list, std::size_t count,
                                      std::string_view what) {
  ListSplitter splitter(list, ItemKind::real);
  if (splitter.items().size() != count) {
    if (splitter.items().size() > count) splitter.refuse_doubts();
    throw InputError(list.where, "expected " + counted(count, "value") + ", " + std::string(what) +
                                     ", but found " + std::to_string(splitter.items().size()));
  }
  Locator locator(list);
  std::vector<SourceText> items;
  for (const std::string_view item : splitter.items()) items.push_back(locator.source_of(item));
  return items;
}

}  // namespace ddesem
