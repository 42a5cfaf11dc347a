#include "value_list.hpp"

#include <algorithm>
#include <cfloat>
#include <functional>
#include <string>
#include <unordered_set>

#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

Quad nearest_whole(Quad x) {
  return math::floor(x + Quad(0.5));
}

// Two numbers as multiples of 1 / scale. If both are short decimal numerals, the multiples are
// whole, so that sums of them are exact and a single division rounds the result.
struct Scaled {
  Quad a = 0;
  Quad b = 0;
  Quad scale = 1;
};

Scaled on_decimal_scale(Quad a, Quad b) {
  const Quad size = std::max(math::abs(a), math::abs(b));
  for (Quad scale = 1; scale < 1e40 && size * scale < 1e26; scale *= 10) {
    const Scaled whole{nearest_whole(a * scale), nearest_whole(b * scale), scale};
    if (whole.a / scale == a && whole.b / scale == b) return whole;
  }
  return {a, b, 1};
}

Quad power_of_ten(Quad exponent) {
  if (exponent != math::floor(exponent)) return math::pow(Quad(10), exponent);
  return parse_quad("1e" + std::to_string(static_cast<int>(exponent)));
}

// The steps from start towards stop, and whether the last lands on it. The slack admits a step or
// stop that was printed with the digits of a double.
struct Steps {
  Quad count = -1;
  bool lands = false;
};

Steps count_steps(Quad start, Quad step, Quad stop) {
  if (step == 0) return {};
  const Quad ratio = (stop - start) / step;
  const Quad nearest = nearest_whole(ratio);
  if (math::abs(ratio - nearest) <= 1e-14 * nearest) return {nearest, true};
  return {math::floor(ratio), false};
}

bool is_spacing_call(const Expression& expression) {
  const std::string name = lower_case(expression.name);
  return expression.kind == Expression::Kind::call && (name == "linspace" || name == "logspace");
}

}  // namespace

ValueList::ValueList(const SourceText& list, ItemKind kind, Scope& scope) : where_(list.where) {
  Locator locator(list);
  for (const std::string_view text : list_items(list, kind)) {
    const SourceText item = locator.source_of(text);
    const std::vector<std::string_view> parts = split_outside_brackets(text, ":");
    if (parts.size() > 3) throw InputError(item.where, "a range is start:stop or start:step:stop");
    if (parts.size() > 1) {
      std::vector<Quad> numbers;
      numbers.reserve(parts.size());
      for (const auto part : parts) numbers.push_back(scope.number(locator.source_of(part)));
      runs_.push_back(range(numbers, item));
    } else if (const Expression expression = scope.parse(item); is_spacing_call(expression)) {
      runs_.push_back(spaced(expression, scope));
    } else {
      const Quad value = scope.number(expression);
      runs_.push_back({value, value});
    }
    size_ += runs_.back().count;
    check_limit(where_, static_cast<double>(size_), limits::list_values, "values");
  }
}

ValueList::Run ValueList::range(const std::vector<Quad>& parts, const SourceText& item) {
  const Quad start = parts.front();
  const Quad step = parts.size() == 3 ? parts[1] : 1;
  const Quad stop = parts.back();
  const Steps steps = count_steps(start, step, stop);
  const auto refuse = [&](const std::string& cause, Quad better_step, Quad better_stop) {
    throw InputError(item.where, "the range " + in_quotes(item.text) + " " + cause +
                                     "; the form is start:step:stop, as in " + to_text(start, 15) +
                                     ":" + to_text(better_step, 15) + ":" +
                                     to_text(better_stop, 15));
  };
  if (parts.size() == 3) {
    const Steps swapped = count_steps(start, parts[2], parts[1]);
    const bool doubtful = steps.count < 1 || (!steps.lands && swapped.lands);
    if (doubtful && swapped.count > std::max(steps.count, Quad(0))) {
      refuse(steps.count < 0 ? "is empty, and looks like start:stop:step"
                             : "looks like start:stop:step",
             parts[2], parts[1]);
    }
  }
  if (step == 0) throw InputError(item.where, "the step of a range cannot be 0");
  if (steps.count < 0) refuse("is empty", -step, stop);
  if (steps.count == 0 && !steps.lands && parts.size() == 2) {
    refuse("has the step 1 and so only one value", (stop - start) / 10, stop);
  }
  check_limit(item.where, static_cast<double>(steps.count + 1), limits::list_values, "values");
  const Scaled whole = on_decimal_scale(start, step);
  const Quad last = steps.lands ? stop : (whole.a + steps.count * whole.b) / whole.scale;
  return {start, last, static_cast<std::size_t>(steps.count) + 1};
}

ValueList::Run ValueList::spaced(const Expression& call, Scope& scope) {
  if (call.operands.size() != 3 || call.primes > 0) {
    throw InputError(call.where, "expected " + call.name + "(a, b, n), for n values");
  }
  Run run{scope.number(call.operands[0]), scope.number(call.operands[1])};
  run.count = whole_number(scope.number(call.operands[2]), 1, limits::list_values,
                           "the number of values", call.operands[2].where);
  run.exponents = lower_case(call.name) == "logspace";
  if (run.exponents) {
    // MATLAB's logspace(a, pi, n) ends at pi itself.
    if (run.last == math::pi<Quad>) run.last = math::log(run.last) / math::log(Quad(10));
    if (std::max(math::abs(run.first), math::abs(run.last)) > DBL_MAX_10_EXP) {
      throw InputError(call.where,
                       "logspace(a, b, n) runs from 10^a to 10^b, which is out of "
                       "range here; give the exponents");
    }
  }
  if (run.count == 1) run.first = run.last;
  return run;
}

Quad ValueList::lowest() const {
  Quad lowest = INFINITY;
  for (const Run& run : runs_) {
    const Quad end = std::min(run.first, run.last);
    lowest = std::min(lowest, run.exponents ? power_of_ten(end) : end);
  }
  return lowest;
}

Quad ValueList::highest() const {
  Quad highest = -INFINITY;
  for (const Run& run : runs_) {
    const Quad end = std::max(run.first, run.last);
    highest = std::max(highest, run.exponents ? power_of_ten(end) : end);
  }
  return highest;
}

std::vector<Quad> ValueList::values() const {
  std::vector<Quad> values;
  values.reserve(size_);
  for (const Run& run : runs_) {
    const auto add = [&](Quad x) { values.push_back(run.exponents ? power_of_ten(x) : x); };
    add(run.first);
    if (run.count == 1) continue;
    const std::size_t steps = run.count - 1;
    const Scaled ends = on_decimal_scale(run.first, run.last);
    for (std::size_t i = 1; i < steps; ++i) {
      add((ends.a * Quad(steps - i) + ends.b * Quad(i)) / (ends.scale * Quad(steps)));
    }
    add(run.last);
  }
  return values;
}

std::vector<Quad> ValueList::distinct_values(Warnings& warnings) const {
  std::vector<Quad> all = values();
  const auto is_strictly = [&all](auto out_of_order) {
    return std::adjacent_find(all.begin(), all.end(), out_of_order) == all.end();
  };
  if (is_strictly(std::greater_equal<double>()) || is_strictly(std::less_equal<double>()))
    return all;
  std::unordered_set<double> seen;
  Quad repeated = 0;
  const std::size_t removed = std::erase_if(all, [&](Quad value) {
    const bool is_new = seen.insert(static_cast<double>(value)).second;
    if (!is_new) repeated = value;
    return !is_new;
  });
  if (removed > 0) {
    warnings.add(where_, "the list repeats " + counted(removed, "value") + ", such as " +
                             to_text(repeated, 15) + "; each is used once");
  }
  return all;
}

int whole_number(Quad value, std::size_t least, std::size_t most, std::string_view what,
                 const Location& where) {
  const Quad whole = nearest_whole(value);
  std::string demand;
  if (whole > Quad(most)) {
    demand = "is past the limit of " + std::to_string(most);
  } else if (value < Quad(least)) {
    demand = "must be at least " + std::to_string(least);
  } else if (math::abs(value - whole) > 1e-20) {
    demand = "must be a whole number";
  } else {
    return static_cast<int>(whole);
  }
  throw InputError(where, std::string(what) + " is " + to_text(value, 15) + ", but " +
                              (whole > Quad(most) ? "that " : "") + demand);
}

}  // namespace ddesem
