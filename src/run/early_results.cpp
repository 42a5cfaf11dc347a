#include "early_results.hpp"

#include <utility>

namespace ddesem {
namespace {

// The bindings stop the build when a member is added and not listed here.
template <class Result, class Visit>
void visit_result_members(Result& result, Visit& visit) {
  auto& [status, message, parameters, newton_iterations, linear_iterations, seconds,
         newton_residual, lebesgue, period, err, relative_err, condition, stability_constant,
         error_bound, min, max, multipliers, unstable, trivial_multiplier_error, profile, delays,
         period_low, parameters_low, values_low] = result;
  auto& [mesh, components, values] = profile;
  auto& [intervals, degree, breakpoints] = mesh;
  visit(status, message, parameters, newton_iterations, linear_iterations, seconds, newton_residual,
        lebesgue, period, err, relative_err, condition, stability_constant, error_bound, min, max,
        multipliers, unstable, trivial_multiplier_error, intervals, degree, breakpoints, components,
        values, delays, period_low, parameters_low, values_low);
}

}  // namespace

Bytes encode_result(const CaseResult& result) {
  ByteWriter writer;
  visit_result_members(result, writer);
  return writer.take();
}

CaseResult decode_result(std::string_view bytes) {
  CaseResult result;
  ByteReader reader(bytes);
  visit_result_members(result, reader);
  return result;
}

void EarlyResults::add(std::int64_t row, Bytes result) {
  if (result.empty() || !has_room()) return;
  bytes_ += result.size();
  results_[row] = std::move(result);
}

Bytes EarlyResults::take(std::int64_t row) {
  auto entry = results_.extract(row);
  if (entry.empty()) return {};
  bytes_ -= entry.mapped().size();
  return std::move(entry.mapped());
}

}  // namespace ddesem
