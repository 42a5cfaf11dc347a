#include "ddesem/detail/results/results_columns.hpp"

#include <algorithm>
#include <bit>
#include <complex>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

static_assert(std::endian::native == std::endian::little, "the results file is little-endian");

constexpr std::size_t message_bytes = 96;

// A column of one number for each case; `get` takes either the Case or the CaseResult.
template <class Stored, class Get>
Column number_column(const std::string& name, std::string long_name, Get get) {
  const EntryType type{
      std::is_integral_v<Stored> ? EntryType::Kind::integer : EntryType::Kind::real,
      sizeof(Stored)};
  return {{"cases/" + name, std::move(long_name), type},
          [get](Bytes& out, [[maybe_unused]] const Case& item,
                [[maybe_unused]] const CaseResult& result) {
            Stored value{};
            if constexpr (std::is_invocable_v<Get, const Case&>) {
              value = static_cast<Stored>(std::invoke(get, item));
            } else {
              value = static_cast<Stored>(std::invoke(get, result));
            }
            append_raw(out, &value);
          }};
}

double entry_or_unknown(const std::vector<double>& values, std::size_t i) {
  return i < values.size() ? values[i] : CaseResult::unknown;
}

// A column of `width` reals for each case, from `get(result, i)`.
template <class Get>
Column wide_column(const std::string& name, std::string long_name, std::size_t width, Get get) {
  return {{"cases/" + name, std::move(long_name), {}, width},
          [get, width](Bytes& out, const Case& /*item*/, const CaseResult& result) {
            for (std::size_t i = 0; i < width; ++i) {
              const double value = get(result, i);
              append_raw(out, &value);
            }
          }};
}

std::vector<Column> identity_columns(const Study& study) {
  return {
      number_column<std::int64_t>("case", "row of the case in the whole sweep", &Case::number),
      number_column<std::int64_t>("family", "row in /families", &Case::family),
      number_column<std::int32_t>("branch", "period doublings before this branch",
                                  [](const Case& item) { return item.crossing.branch; }),
      number_column<std::int32_t>("crossing", "earlier crossings of this value by the branch",
                                  [](const Case& item) { return item.crossing.number; }),
      number_column<double>("arclength", "position along the branch",
                            [](const Case& item) {
                              return item.crossing.met ? item.crossing.arclength
                                                       : CaseResult::unknown;
                            }),
      number_column<std::int32_t>("L", "mesh intervals", &Case::intervals),
      number_column<std::int32_t>("m", "polynomial degree", &Case::degree),
      number_column<std::int64_t>("profile_offset", "first row in /profiles",
                                  [profiles = study.profiles](const Case& item) {
                                    return profiles ? item.first_point : -1;
                                  }),
  };
}

std::vector<Column> outcome_columns(const Study& study) {
  using Result = CaseResult;
  const std::size_t n = study.model->size();
  return {
      number_column<std::int8_t>("status", "outcome of the case", &Result::status),
      {{"cases/message",
        "cause of a failure, or a warning",
        {EntryType::Kind::text, message_bytes}},
       [](Bytes& out, const Case& /*item*/, const Result& result) {
         append_text(out, result.message, message_bytes);
       }},
      {{"cases/checksum", "CRC-32 of the case", {EntryType::Kind::unsigned_integer, 4}}, {}},
      number_column<double>("period", "period T", &Result::period),
      number_column<double>("err", "Err, the largest residual |y'/T - G|", &Result::err),
      number_column<double>("relative_err", "Err relative to each component's scale",
                            &Result::relative_err),
      number_column<double>("newton_residual", "largest residual at the collocation points",
                            &Result::newton_residual),
      number_column<std::int32_t>("newton_iterations", "Newton iterations",
                                  &Result::newton_iterations),
      number_column<std::int32_t>("linear_iterations", "linear iterations",
                                  &Result::linear_iterations),
      number_column<double>("seconds", "wall time of the case in seconds",
                            [](const Result& result) {
                              return result.status == Status::pending ? Result::unknown
                                                                      : result.seconds;
                            }),
      number_column<double>("condition", "2-norm condition number of the Jacobian",
                            &Result::condition),
      number_column<double>("stability_constant", "max norm K of the inverse Jacobian",
                            &Result::stability_constant),
      number_column<double>("error_bound", "error estimate 2 K T Err", &Result::error_bound),
      number_column<double>("lebesgue", "Lebesgue constant of the nodes", &Result::lebesgue),
      wide_column(
          "min", "minimum of each component", n,
          [](const Result& result, std::size_t k) { return entry_or_unknown(result.min, k); }),
      wide_column(
          "max", "maximum of each component", n,
          [](const Result& result, std::size_t k) { return entry_or_unknown(result.max, k); }),
  };
}

std::vector<Column> parameter_columns(const Study& study) {
  std::vector<Column> columns;
  const std::vector<std::string>& names = study.model->signature().parameters;
  for (std::size_t i = 0; i < names.size(); ++i) {
    columns.push_back(number_column<double>(
        "parameters/" + names[i], "parameter " + names[i],
        [i](const CaseResult& result) { return entry_or_unknown(result.parameters, i); }));
    if (!study.solver.quad) continue;
    columns.push_back(number_column<double>(
        "parameters_low/" + names[i], "low part of parameter " + names[i],
        [i](const CaseResult& result) { return entry_or_unknown(result.parameters_low, i); }));
  }
  if (study.solver.quad) {
    columns.push_back(
        number_column<double>("period_low", "low part of the period", &CaseResult::period_low));
  }
  return columns;
}

std::vector<Column> stability_columns(const Study& study) {
  if (study.multipliers == 0) return {};
  const auto multiplier = [](const CaseResult& result, std::size_t i) {
    return i < result.multipliers.size() ? result.multipliers[i]
                                         : std::complex(CaseResult::unknown, CaseResult::unknown);
  };
  return {
      wide_column(
          "multipliers_re", "real parts of the Floquet multipliers", study.multipliers,
          [=](const CaseResult& result, std::size_t i) { return multiplier(result, i).real(); }),
      wide_column(
          "multipliers_im", "imaginary parts of the Floquet multipliers", study.multipliers,
          [=](const CaseResult& result, std::size_t i) { return multiplier(result, i).imag(); }),
      number_column<std::int32_t>("unstable", "nontrivial multipliers outside the unit circle",
                                  &CaseResult::unstable),
      number_column<double>("trivial_multiplier_error", "distance of the trivial multiplier from 1",
                            &CaseResult::trivial_multiplier_error),
  };
}

// `get(result)` gives one series after another, and the file holds one time after another.
template <class Get>
Column series_column(const std::string& name, std::string long_name, std::size_t width, Get get) {
  return {{"profiles/" + name, std::move(long_name), {}, width},
          [=](Bytes& out, const Case& item, const CaseResult& result) {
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
          }};
}

template <class Part>
std::vector<double> part_of_quad_times(const CaseResult& result, const Part& part) {
  std::vector<double> parts;
  for (const Quad t : result.profile.mesh.times<Quad>()) parts.push_back(part(t));
  return parts;
}

}  // namespace

std::vector<Column> case_columns(const Study& study) {
  std::vector<Column> columns;
  for (const auto& make :
       {identity_columns, outcome_columns, parameter_columns, stability_columns}) {
    for (Column& column : make(study)) columns.push_back(std::move(column));
  }
  std::ranges::sort(columns, {}, &Column::path);
  return columns;
}

std::vector<Column> profile_columns(const Study& study) {
  if (!study.profiles) return {};
  const std::size_t n = study.model->size();
  const std::size_t delays = study.model->signature().state_dependent.size();
  const bool quad = study.solver.quad;
  std::vector<Column> columns;
  if (delays > 0) {
    columns.push_back(
        series_column("delays", "state-dependent delays", delays, &CaseResult::delays));
  }
  columns.push_back(series_column("t", "time in periods", 0, [quad](const CaseResult& result) {
    if (!quad) return result.profile.mesh.times();
    return part_of_quad_times(result, [](Quad t) { return static_cast<double>(t); });
  }));
  if (quad) {
    columns.push_back(series_column(
        "t_low", "low part of the time", 0,
        [](const CaseResult& result) { return part_of_quad_times(result, low_part); }));
  }
  columns.push_back(series_column("y", "the orbit", n,
                                  [](const CaseResult& result) -> const std::vector<double>& {
                                    return result.profile.values;
                                  }));
  if (quad) {
    columns.push_back(series_column("y_low", "low part of the orbit", n, &CaseResult::values_low));
  }
  return columns;
}

double table_bytes(const Study& study, double cases, double points) {
  double bytes = 0;
  for (const Column& column : case_columns(study)) bytes += cases * column.row_bytes();
  for (const Column& column : profile_columns(study)) bytes += points * column.row_bytes();
  return bytes;
}

void append_text(Bytes& out, const std::string& text, std::size_t bytes) {
  std::size_t length = std::min(text.size(), bytes);
  while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
  out.append(text, 0, length).append(bytes - length, '\0');
}

}  // namespace ddesem
