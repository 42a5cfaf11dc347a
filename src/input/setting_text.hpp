// Values as they stand in the settings text: exact, and short.
#pragma once

#include <array>
#include <charconv>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ddesem/detail/language/expression.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {

/// FNV-1a in 64 bits.
class Fingerprint {
 public:
  template <class Item>
  void add(const Item* items, std::size_t count) {
    const auto* const bytes = reinterpret_cast<const unsigned char*>(items);
    for (std::size_t i = 0; i < count * sizeof(Item); ++i)
      state_ = (state_ ^ bytes[i]) * 0x100000001B3;
  }

  std::string text() const {
    std::array<char, 16> digits{};
    return "digest " +
           std::string(digits.data(), std::to_chars(digits.begin(), digits.end(), state_, 16).ptr);
  }

 private:
  std::uint64_t state_ = 0xCBF29CE484222325;
};

inline std::string setting_text(Quad value) {
  return exact_text(value);
}

template <class Number>
std::string setting_text(Number value) {
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
}

template <class Number>
std::string setting_text(const std::optional<Number>& value) {
  return value ? setting_text(*value) : "none";
}

template <class Number>
std::string setting_text(const std::vector<Number>& values) {
  constexpr std::size_t most_shown = 12;
  if (values.size() <= most_shown) {
    std::vector<std::string> texts;
    texts.reserve(values.size());
    for (const Number value : values) texts.push_back(setting_text(value));
    return texts.empty() ? "none" : join(texts);
  }
  Fingerprint all;
  all.add(values.data(), values.size());
  return setting_text(values[0]) + ", " + setting_text(values[1]) + ", ..., " +
         setting_text(values.back()) + " (" + counted(values.size(), "value") + ", " + all.text() +
         ")";
}

/// For a list whose order means nothing.
std::string sorted_setting_text(std::vector<std::string> items, std::string_view separator);

/// A long text as its beginning and a digest of the whole.
std::string abridged(const std::string& text);

}  // namespace ddesem
