// A list of the run file, as `ddesem check` shows it.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/real.hpp"

namespace ddesem {

template <class Number>
std::string values_text(const std::vector<Number>& values) {
  const auto text = [](Number value) { return to_text(Quad(value), 12); };
  if (values.size() > 6) {
    return text(values[0]) + ", " + text(values[1]) + ", ..., " + text(values.back()) + " (" +
           counted(values.size(), "value") + ")";
  }
  std::vector<std::string> texts(values.size());
  std::ranges::transform(values, texts.begin(), text);
  return join(texts);
}

}  // namespace ddesem
