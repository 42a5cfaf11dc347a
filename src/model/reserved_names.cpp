#include "ddesem/detail/model/reserved_names.hpp"

#include <algorithm>

namespace ddesem {

const std::vector<std::string>& reserved_names() {
  static const std::vector<std::string> names = [] {
    std::vector<std::string> all = {"t", "pi", "inf", "period", "integral"};
    all.insert(all.end(), function_names.begin(), function_names.end());
    return all;
  }();
  return names;
}

bool is_reserved(std::string_view name) {
  const std::vector<std::string>& names = reserved_names();
  return std::find(names.begin(), names.end(), name) != names.end();
}

}  // namespace ddesem
