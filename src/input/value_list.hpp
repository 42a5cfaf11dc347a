// Lists of numbers, ranges, linspace and logspace.
#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

#include "list_items.hpp"
#include "scope.hpp"

namespace ddesem {

/// Knows its size and extent before any memory is spent on its values.
class ValueList {
 public:
  /// Throws InputError.
  ValueList(const SourceText& list, ItemKind kind, Scope& scope);

  const Location& where() const { return where_; }
  std::size_t size() const { return size_; }
  Quad lowest() const;
  Quad highest() const;

  /// In the user's order. A value of a range is the Quad nearest to its exact decimal value.
  std::vector<Quad> values() const;

  /// Without those that repeat an earlier one in double precision, which get a warning.
  std::vector<Quad> distinct_values(Warnings& warnings) const;

 private:
  /// `count` equidistant values, or powers of ten with equidistant exponents.
  struct Run {
    Quad first = 0;
    Quad last = 0;
    std::size_t count = 1;
    bool exponents = false;
  };

  static Run range(const std::vector<Quad>& parts, const SourceText& item);
  static Run spaced(const Expression& call, Scope& scope);

  Location where_;
  std::vector<Run> runs_;
  std::size_t size_ = 0;
};

/// Throws InputError unless `value` is a whole number from `least` to `most`.
int whole_number(Quad value, std::size_t least, std::size_t most, std::string_view what,
                 const Location& where);

}  // namespace ddesem
