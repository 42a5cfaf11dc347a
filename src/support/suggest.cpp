#include "ddesem/detail/support/suggest.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

std::string spelt_out(std::string_view name) {
  constexpr std::array<std::string_view, 25> greek = {
      "alpha", "beta",   "gamma",   "delta", "epsilon", "zeta",    "eta",  "theta", "iota",
      "kappa", "lambda", "mu",      "nu",    "xi",      "omicron", "pi",   "rho",   "sigma",
      "sigma", "tau",    "upsilon", "phi",   "chi",     "psi",     "omega"};
  std::string spelling;
  while (!name.empty()) {
    const Character c = first_character(name);
    name.remove_prefix(c.size);
    if (c.code >= U'α' && c.code <= U'ω') {
      spelling += greek[c.code - U'α'];
    } else if (c.code >= U'Α' && c.code <= U'Ω') {
      spelling += greek[c.code - U'Α'];
    } else if (c.code >= U'₀' && c.code <= U'₉') {
      append_utf8(spelling, U'0' + c.code - U'₀');
    } else {
      append_utf8(spelling, c.code);
    }
  }
  return lower_case(spelling);
}

// The fewest insertions, deletions, replacements and swaps of neighbours that turn a into b.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> last = row;
  std::vector<std::size_t> before_last = row;
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before_last.swap(last);
    last.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replace = last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1);
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, replace});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], before_last[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string>& candidates) {
  constexpr std::size_t longest = 64;
  if (name.size() > longest) return std::nullopt;
  const std::string typed = spelt_out(name);
  std::optional<std::string> nearest;
  std::size_t best = longest;
  for (const std::string& candidate : candidates) {
    if (candidate == name || candidate.size() > longest) continue;
    const std::string known = spelt_out(candidate);
    const std::size_t allowed = (std::max(typed.size(), known.size()) + 1) / 3;
    const bool abbreviates = typed.size() >= 3 && known.starts_with(typed);
    const std::size_t distance =
        std::min(edit_distance(typed, known), abbreviates ? allowed : best);
    if (distance <= allowed && distance < best) {
      best = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

std::string did_you_mean(std::string_view name, const std::vector<std::string>& candidates) {
  const std::optional<std::string> nearest = nearest_name(name, candidates);
  return nearest ? "; did you mean " + in_quotes(*nearest) + "?" : "";
}

}  // namespace ddesem
