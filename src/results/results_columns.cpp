#include "ddesem/detail/results/results_columns.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <cstdint>
#include <utility>

#include "column_list.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

static_assert(std::endian::native == std::endian::little, "the results file is little-endian");

using CaseColumns = ColumnList<Case, CaseResult>;

// A case is summed in the order of the paths.
std::vector<Column> sorted_by_path(CaseColumns list) {
  std::vector<Column> columns = list.take();
  std::ranges::sort(columns, {}, &Column::path);
  return columns;
}

void add_identity_columns(const Study& study, CaseColumns& list) {
  list.number<std::int64_t>("case", "row of the case in the whole sweep", &Case::number);
  list.number<std::int64_t>("family", "row in /families", &Case::family);
  list.number<std::int64_t>("branch_id", "row in /branches", &Case::branch_id);
  list.number<std::int32_t>("branch", "period doublings before this branch",
                            [](const Case& item) { return item.crossing.branch; });
  list.number<std::int32_t>("crossing", "earlier crossings of this value by the branch",
                            [](const Case& item) { return item.crossing.number; });
  list.number<double>("arclength", "position along the branch", [](const Case& item) {
    return item.crossing.met ? item.crossing.arclength : CaseResult::unknown;
  });
  list.number<std::int32_t>("L", "mesh intervals", &Case::intervals);
  list.number<std::int32_t>("m", "polynomial degree", &Case::degree);
  list.number<std::int64_t>(
      "profile_offset", "first row in /profiles",
      [profiles = study.profiles](const Case& item) { return profiles ? item.first_point : -1; });
}

void add_outcome_columns(const Study& study, CaseColumns& list) {
  using Result = CaseResult;
  list.number<std::int8_t>("status", "outcome of the case", &Result::status);
  list.text("message", "cause of a failure, or a warning", &Result::message, message_bytes(study));
  list.add("checksum", "CRC-32 of the case", {EntryType::Kind::unsigned_integer, 4}, 0, {});
  list.number<double>("period", "period T", &Result::period);
  list.number<double>("err", "Err, the largest residual |y'/T - G|", &Result::err);
  list.number<double>("relative_err", "Err relative to each component's scale",
                      &Result::relative_err);
  list.number<double>("newton_residual", "largest residual at the collocation points",
                      &Result::newton_residual);
  list.number<std::int32_t>("newton_iterations", "Newton iterations", &Result::newton_iterations);
  list.number<std::int32_t>("linear_iterations", "linear iterations", &Result::linear_iterations);
  list.number<double>("seconds", "wall time of the case in seconds", [](const Result& result) {
    return result.status == Status::pending ? Result::unknown : result.seconds;
  });
  list.number<double>("condition", "2-norm condition number of the Jacobian", &Result::condition);
  list.number<double>("stability_constant", "max norm K of the inverse Jacobian",
                      &Result::stability_constant);
  list.number<double>("error_bound", "error estimate 2 K T Err", &Result::error_bound);
  list.number<double>("lebesgue", "Lebesgue constant of the nodes", &Result::lebesgue);
  list.reals("min", "minimum of each component", study.model->size(), &Result::min);
  list.reals("max", "maximum of each component", study.model->size(), &Result::max);
}

void add_parameter_columns(const Study& study, CaseColumns& list) {
  const std::vector<std::string>& names = study.model->signature().parameters;
  list.named_reals("parameters", "parameter", names, &CaseResult::parameters);
  if (!study.solver.quad) return;
  list.named_reals("parameters_low", "low part of parameter", names, &CaseResult::parameters_low);
  list.number<double>("period_low", "low part of the period", &CaseResult::period_low);
}

template <bool is_real>
std::vector<double> part_of_multipliers(const CaseResult& result) {
  std::vector<double> parts(result.multipliers.size());
  std::ranges::transform(result.multipliers, parts.begin(),
                         [](std::complex<double> z) { return is_real ? z.real() : z.imag(); });
  return parts;
}

void add_stability_columns(const Study& study, CaseColumns& list) {
  if (study.multipliers == 0) return;
  list.reals("multipliers_re", "real parts of the Floquet multipliers", study.multipliers,
             part_of_multipliers<true>);
  list.reals("multipliers_im", "imaginary parts of the Floquet multipliers", study.multipliers,
             part_of_multipliers<false>);
  list.number<std::int32_t>("unstable", "nontrivial multipliers outside the unit circle",
                            &CaseResult::unstable);
  list.number<double>("trivial_multiplier_error", "distance of the trivial multiplier from 1",
                      &CaseResult::trivial_multiplier_error);
}

// `get(result)` gives one series after another, and the file holds one time after another.
template <class Get>
void add_series(CaseColumns& list, const std::string& name, const std::string& long_name,
                std::size_t width, Get get) {
  list.add(name, long_name, {}, width, [=](Bytes& out, const Case& item, const CaseResult& result) {
    const std::vector<double>& values = std::invoke(get, result);
    const std::size_t points = item.points();
    if (values.size() != points * std::max<std::size_t>(width, 1)) {
      throw RunError("the orbit of case " + std::to_string(item.number) +
                     " does not fit its rows of /profiles/" + name);
    }
    if (width <= 1) return append_raw(out, values.data(), points);
    for (std::size_t i = 0; i < points; ++i) {
      for (std::size_t k = 0; k < width; ++k) append_raw(out, &values[k * points + i]);
    }
  });
}

template <class Part>
std::vector<double> part_of_quad_times(const CaseResult& result, const Part& part) {
  std::vector<double> parts;
  for (const Quad t : result.profile.mesh.times<Quad>()) parts.push_back(part(t));
  return parts;
}

// The longest beginning of at most `bytes` that ends between characters.
std::size_t whole_characters(const std::string& text, std::size_t bytes) {
  std::size_t length = std::min(text.size(), bytes);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  return length;
}

}  // namespace

// Parallel HDF5 writes only types of a fixed size, and most cases have no message. So a small sweep
// gets room for any message, and a large one, whose file that would bloat, gets /messages.
std::size_t message_bytes(const Study& study) {
  constexpr double negligible_bytes = 4 << 20;
  constexpr double narrowest = 96;
  if (!study.branch.orbits) return whole_message_bytes;
  const Axis* axis = continued_axis(study);
  const double cases = static_cast<double>(count_families(study)) * count_mesh_choices(study) *
                       (axis != nullptr ? axis->values.size() : 1);
  return static_cast<std::size_t>(
      std::clamp<double>(negligible_bytes / cases, narrowest, whole_message_bytes));
}

std::vector<Column> case_columns(const Study& study) {
  CaseColumns list("cases");
  add_identity_columns(study, list);
  add_outcome_columns(study, list);
  add_parameter_columns(study, list);
  add_stability_columns(study, list);
  return sorted_by_path(std::move(list));
}

std::vector<Column> profile_columns(const Study& study) {
  if (!study.profiles) return {};
  const std::size_t n = study.model->size();
  const std::size_t delays = study.model->signature().state_dependent.size();
  const bool quad = study.solver.quad;
  CaseColumns list("profiles");
  add_series(list, "t", "time in periods", 0, [quad](const CaseResult& result) {
    if (!quad) return result.profile.mesh.times();
    return part_of_quad_times(result, [](Quad t) { return static_cast<double>(t); });
  });
  add_series(list, "y", "the orbit", n, [](const CaseResult& result) -> const std::vector<double>& {
    return result.profile.values;
  });
  if (delays > 0) add_series(list, "delays", "state-dependent delays", delays, &CaseResult::delays);
  if (quad) {
    add_series(list, "t_low", "low part of the time", 0,
               [](const CaseResult& result) { return part_of_quad_times(result, low_part); });
    add_series(list, "y_low", "low part of the orbit", n, &CaseResult::values_low);
  }
  return sorted_by_path(std::move(list));
}

double table_bytes(const Study& study, double cases, double points) {
  double bytes = 0;
  for (const Column& column : case_columns(study)) bytes += cases * column.row_bytes();
  for (const Column& column : profile_columns(study)) bytes += points * column.row_bytes();
  return bytes;
}

void append_text(Bytes& out, const std::string& text, std::size_t bytes) {
  const std::size_t length = whole_characters(text, bytes);
  out.append(text, 0, length).append(bytes - length, '\0');
}

std::string shortened(std::string text, std::size_t bytes) {
  constexpr std::string_view mark = "...";
  if (text.size() <= bytes) return text;
  text.resize(whole_characters(text, bytes - std::min(bytes, mark.size())));
  return text.append(mark);
}

}  // namespace ddesem
