#include "setting_text.hpp"

#include <algorithm>

namespace ddesem {

std::string sorted_setting_text(std::vector<std::string> items, std::string_view separator) {
  std::sort(items.begin(), items.end());
  return items.empty() ? "none" : join(items, separator);
}

std::string abridged(const std::string& text) {
  constexpr std::size_t longest = 400;
  if (text.size() <= longest) return text;
  Fingerprint all;
  all.add(text.data(), text.size());
  return in_quotes(text) + " (" + all.text() + ")";
}

}  // namespace ddesem
