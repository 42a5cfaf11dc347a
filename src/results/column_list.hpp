// Declares the columns of any table of the results file: one call gives a column's name, its type
// and what goes into it, and from that it is laid out, written and, in /cases, checksummed.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "ddesem/detail/results/results_columns.hpp"

namespace ddesem {

/// Several texts as one entry.
inline std::string one_on_each_line(std::vector<std::string> lines) {
  std::string text;
  for (std::string& line : lines) {
    std::ranges::replace(line, '\n', ' ');
    text.append(&line == lines.data() ? "" : "\n").append(line);
  }
  return text;
}

/// Each `get` is a function of all of a row's sources, or a function or member of one of them.
template <class... Source>
class ColumnList {
 public:
  explicit ColumnList(const std::string& group) : group_(group + "/") {}

  template <class Stored, class Get>
  void number(const std::string& name, std::string long_name, Get get) {
    const auto kind = std::is_integral_v<Stored> ? EntryType::Kind::integer : EntryType::Kind::real;
    add(name, std::move(long_name), {kind, sizeof(Stored)}, 0,
        [get](Bytes& out, const Source&... source) {
          const auto value = static_cast<Stored>(entry(get, source...));
          append_raw(out, &value);
        });
  }

  /// `get` gives a list of reals, which is cut or filled up with NaN to `width`.
  template <class Get>
  void reals(const std::string& name, std::string long_name, std::size_t width, Get get) {
    add(name, std::move(long_name), {}, width, [get, width](Bytes& out, const Source&... source) {
      const std::vector<double>& values = entry(get, source...);
      for (std::size_t i = 0; i < width; ++i) append_real(out, values, i);
    });
  }

  /// A column in `folder` for each name, from the list of reals that `get` gives. `long_name` goes
  /// in front of the name.
  template <class Get>
  void named_reals(const std::string& folder, const std::string& long_name,
                   const std::vector<std::string>& names, Get get) {
    for (std::size_t i = 0; i < names.size(); ++i) {
      add(folder + "/" + names[i], long_name + " " + names[i], {}, 0,
          [get, i](Bytes& out, const Source&... source) {
            append_real(out, entry(get, source...), i);
          });
    }
  }

  /// A table that is written once widens the column to its longest entry.
  template <class Get>
  void text(const std::string& name, std::string long_name, Get get, std::size_t bytes = 1) {
    add(name, std::move(long_name), {EntryType::Kind::text, bytes}, 0, {});
    columns_.back().text = [get](const Source&... source) { return entry(get, source...); };
    columns_.back().fit_text(bytes);
  }

  /// For a column that is none of the above.
  void add(const std::string& name, std::string long_name, EntryType type, std::size_t width,
           std::function<void(Bytes&, const Source&...)> append) {
    columns_.push_back({{group_ + name, std::move(long_name), type, width}, std::move(append)});
  }

  std::vector<ColumnOf<Source...>> take() { return std::move(columns_); }

 private:
  template <class Get, class First, class... Rest>
  static decltype(auto) entry(const Get& get, const First& first, const Rest&... rest) {
    if constexpr (std::is_invocable_v<Get, const First&, const Rest&...>) {
      return std::invoke(get, first, rest...);
    } else if constexpr (std::is_invocable_v<Get, const First&>) {
      return std::invoke(get, first);
    } else {
      return entry(get, rest...);
    }
  }

  static void append_real(Bytes& out, const std::vector<double>& values, std::size_t i) {
    append_raw(out, i < values.size() ? &values[i] : &CaseResult::unknown);
  }

  std::string group_;
  std::vector<ColumnOf<Source...>> columns_;
};

}  // namespace ddesem
