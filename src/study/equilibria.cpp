#include "ddesem/detail/study/equilibria.hpp"

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "ddesem/detail/support/logbook.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

std::vector<double> values_named_in(const DiagramRequest& request) {
  std::vector<double> values = request.targets;
  if (request.near) values.push_back(*request.near);
  return values;
}

}  // namespace

DiagramRequest diagram_request(const Study& study, std::size_t family) {
  const std::vector<Quad> exact = parameters_at(study, family, 0);
  DiagramRequest request{.parameters = {exact.begin(), exact.end()},
                         .parameter = study.start.parameter,
                         .equilibrium = study.start.equilibrium,
                         .roots = study.roots,
                         .switches = study.branch.switches};
  if (!request.parameter) return request;
  if (const std::optional<Quad>& given = study.parameters[*request.parameter]) {
    request.near = static_cast<double>(*given);
  }
  if (const Axis* axis = continued_axis(study)) {
    request.targets.assign(axis->values.begin(), axis->values.end());
  } else if (request.near) {
    request.targets = {*request.near};
  }
  request.range = study.branch.range.value_or(range_around(values_named_in(request)));
  request.may_return = !study.branch.range;
  return request;
}

EquilibriumDiagram trace_diagram(const TraceObserver& observer, const Model& model,
                                 DiagramRequest request) {
  request.poll = observer.poll;
  return logged(
      observer.logbook, [&] { return trace_diagram(model, request); }, request.parameters,
      request.equilibrium, request.targets, request.range.first, request.range.second,
      request.roots, request.switches);
}

void add_equilibria(const Study& study, const Conservation& conservation,
                    const TraceObserver& observer, Family& family) {
  DiagramRequest request = diagram_request(study, family.index);
  const Signature& names = study.model->signature();
  if (request.parameter && !study.branch.range) {
    std::vector<double> values = values_named_in(request);
    for (const Branch& branch : family.branches) {
      for (const Bifurcation& at : branch.bifurcations) {
        if (at.type == BifurcationType::hopf) values.push_back(at.parameters[*request.parameter]);
      }
    }
    request.range = range_around(values);
  }
  const Formulation formulation = formulate(conservation, {});
  if (!formulation.sums.empty()) {
    request.equilibrium = conservation.state;
    if (!study.branch.orbits) family.notes.push_back(held_sums_note(names, formulation.sums));
  }
  if (observer.report) {
    observer.report({TraceReport::Stage::searching_hopf, BranchOrigin::hopf, request.parameters});
  }
  const std::shared_ptr<const Model> model = reformulated(study.model, formulation);
  family.equilibria = trace_diagram(observer, *model, std::move(request));
  if (!conservation.obstacle.empty() && !family.equilibria.curves.empty()) {
    family.equilibria.curves[0].doubts.push_back(conservation.obstacle);
  }
}

}  // namespace ddesem
