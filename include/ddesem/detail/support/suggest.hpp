// What the user may have meant by a name that is unknown.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace ddesem {

/// The first of the nearest candidates, if a few slips of the keyboard explain the difference.
/// Letter case is ignored, and a Greek letter counts as its spelling: τ is next to tau.
std::optional<std::string> nearest_name(std::string_view name,
                                        const std::vector<std::string>& candidates);

/// "; did you mean 'tau'?", to end a message with, or nothing if no candidate is near.
std::string did_you_mean(std::string_view name, const std::vector<std::string>& candidates);

}  // namespace ddesem
