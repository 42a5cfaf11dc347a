// The settings of the sections whose keys the user chooses.
#pragma once

#include <vector>

#include "ddesem/detail/input/run_file.hpp"
#include "ddesem/detail/language/text_model.hpp"

namespace ddesem {

/// The model, its constraints and its sweep. `model` has no equations if a program supplied it.
std::vector<Setting> model_settings(const Study& study, const ModelText& model);

}  // namespace ddesem
