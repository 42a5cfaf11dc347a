// Does errands for families that other ranks trace.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>

#include "ddesem/detail/orbits/corrector.hpp"
#include "ddesem/detail/study/formulation.hpp"
#include "ddesem/detail/support/bytes.hpp"

namespace ddesem {

/// What a helper needs to build the model in which a family is being traced.
Bytes briefing_for(const Formulation& formulation);

class FamilyHelper {
 public:
  /// `model` is the study's own. `poll` may throw to abandon an errand.
  FamilyHelper(std::shared_ptr<const Model> model, std::function<void()> poll)
      : model_(std::move(model)), poll_(std::move(poll)) {}

  Bytes answer(std::string_view briefing, std::string_view errand);

 private:
  std::shared_ptr<const Model> model_;
  std::function<void()> poll_;

  // For the latest briefing
  Bytes briefing_;
  std::shared_ptr<const Model> reformulated_;
  PlainVariables plain_;
  std::optional<Corrector> corrector_;
};

}  // namespace ddesem
