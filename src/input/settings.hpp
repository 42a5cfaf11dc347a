// The facts that decide the results of a run, as text.
#pragma once

#include <string>
#include <vector>

#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/language/text_model.hpp"

namespace ddesem {

/// `model` has no equations if a program supplied the model. `history` is that of [start] in plain
/// notation. Each value is one short line: a long one ends in a digest of the whole.
std::vector<Setting> list_settings(const Study& study, const ModelText& model,
                                   const std::string& history);

}  // namespace ddesem
