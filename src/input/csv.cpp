// Reads a table of numbers as spreadsheets and scripts write it.
#include <algorithm>
#include <charconv>
#include <cmath>
#include <numeric>
#include <optional>

#include "ddesem/detail/input/orbit_file.hpp"
#include "ddesem/detail/input/text_file.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ini.hpp"
#include "samples.hpp"

namespace ddesem {
namespace {

using Cells = std::vector<std::string_view>;

constexpr std::size_t most_cells = 100'000;

// A space as the separator stands for any run of blanks. Empty cells at the end are dropped.
Cells split_cells(std::string_view line, char separator) {
  Cells cells;
  std::size_t begin = 0;
  bool quoted = false;
  for (std::size_t i = 0; i <= line.size() && cells.size() < most_cells; ++i) {
    if (i < line.size()) {
      quoted = quoted != (line[i] == '"');
      if (quoted || (line[i] != separator && (separator != ' ' || line[i] != '\t'))) continue;
    }
    const std::string_view cell = trim(line.substr(begin, i - begin));
    if (separator != ' ' || !cell.empty()) cells.push_back(cell);
    begin = i + 1;
  }
  while (!cells.empty() && (cells.back().empty() || cells.back() == "\"\"")) cells.pop_back();
  return cells;
}

std::optional<double> cell_number(std::string_view cell) {
  const std::string inner = inside_quotes(cell);
  std::string numeral;
  for (std::string_view rest = trim(inner); !rest.empty();) {
    const Character c = first_character(rest);
    rest.remove_prefix(c.size);
    char32_t code = plain_character(c.code);
    if (code == ',') code = '.';
    if (code == 'd' || code == 'D') code = 'e';
    if (code != '+' || !numeral.empty()) append_utf8(numeral, code);
  }
  double value = 0;
  const char* const end = numeral.data() + numeral.size();
  const auto [stop, error] = std::from_chars(numeral.data(), end, value);
  if (error != std::errc() || stop != end || !std::isfinite(value)) return std::nullopt;
  return value;
}

// Two or more numbers, which are at least half of the cells that hold anything.
bool is_row_of_numbers(const Cells& cells) {
  std::size_t numbers = 0;
  std::size_t words = 0;
  for (const std::string_view cell : cells) {
    if (!cell.empty()) ++(cell_number(cell) ? numbers : words);
  }
  return numbers >= 2 && numbers >= words;
}

bool is_comment_line(std::string_view line) {
  // A spreadsheet's mark of a failed formula stands where a number is missing.
  for (const char* mark : {"#N/A", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?", "#NULL!"}) {
    if (line.starts_with(mark)) return false;
  }
  return line.starts_with('#') || line.starts_with('%') || line.starts_with("\"#") ||
         line.starts_with("```");
}

// The separator that makes rows of numbers of the most lines near the top.
char detect_separator(std::string_view text) {
  char best = ',';
  int most_rows = 0;
  for (const char separator : {';', '\t', '|', ',', ' '}) {
    int rows = 0;
    std::string_view rest = text;
    for (int tried = 0; tried < 200 && !rest.empty();) {
      const std::string_view line = trim(take_line(rest));
      if (line.empty() || is_comment_line(line)) continue;
      ++tried;
      rows += is_row_of_numbers(split_cells(line, separator)) ? 1 : 0;
    }
    if (rows > most_rows) {
      most_rows = rows;
      best = separator;
    }
  }
  return best;
}

// The one column whose heading is `name`, or failing that `name` in another letter case.
std::optional<std::size_t> column_named(const std::vector<std::string>& headings,
                                        const std::string& name) {
  for (const bool exact : {true, false}) {
    const auto matches = [&](const std::string& heading) {
      return exact ? heading == name : lower_case(heading) == lower_case(name);
    };
    if (std::count_if(headings.begin(), headings.end(), matches) != 1) continue;
    return std::find_if(headings.begin(), headings.end(), matches) - headings.begin();
  }
  return std::nullopt;
}

// The columns of time and the variables, if the header names them all; otherwise empty.
std::vector<std::size_t> columns_by_name(const Cells& header,
                                         const std::vector<std::string>& variables) {
  std::vector<std::string> headings;
  for (const std::string_view cell : header) {
    const std::string text = inside_quotes(cell);
    // Without a unit or argument, as in "t [s]" and "y(t)".
    headings.push_back(compact(std::string_view(text).substr(0, text.find_first_of("(["))));
  }
  std::vector<std::size_t> columns = {0};
  for (const std::string& variable : variables) {
    const std::optional<std::size_t> column = column_named(headings, variable);
    if (!column) return {};
    columns.push_back(*column);
    headings[*column].clear();
  }
  std::optional<std::size_t> time = column_named(headings, "t");
  if (!time) time = column_named(headings, "time");
  if (!time && (header.size() != columns.size() || headings[0].empty())) return {};
  columns[0] = time.value_or(0);
  return columns;
}

class CsvReader {
 public:
  CsvReader(const std::string& source, const std::vector<std::string>& variables)
      : where_{source}, variables_(variables) {
    samples_.components.resize(variables.size());
  }

  Samples read(std::string_view text) {
    separator_ = detect_separator(text);
    while (!text.empty()) {
      ++where_.line;
      read_line(take_line(text));
    }
    if (samples_.times.empty()) {
      throw InputError({where_.source}, "found no rows of numbers; expected " + expectation());
    }
    if (samples_.times.back() < samples_.times.front()) {
      std::reverse(samples_.times.begin(), samples_.times.end());
      for (auto& values : samples_.components) std::reverse(values.begin(), values.end());
    }
    return std::move(samples_);
  }

 private:
  std::string expectation() const {
    return counted(variables_.size() + 1, "column") + ", the time and " +
           in_quotes(join(variables_));
  }

  void read_line(std::string_view line) {
    if (is_comment_line(trim(line))) {
      // NumPy writes its header as a comment.
      if (!has_plain_header_) header_ = split_cells(trim(line).substr(1), separator_);
      return;
    }
    const Cells cells = split_cells(line, separator_);
    if (cells.empty()) return;
    if (columns_.empty() && !starts_table(cells)) {
      // A row of units may stand between the names and the numbers.
      if (!has_plain_header_ || columns_by_name(header_, variables_).empty()) header_ = cells;
      has_plain_header_ = true;
      return;
    }
    if (columns_.empty()) choose_columns(cells);
    if (cells != header_) add_row(cells);
  }

  // A first row with a slip in it must be refused, not skipped as a title.
  bool starts_table(const Cells& cells) const {
    return is_row_of_numbers(cells) || (cells.size() == variables_.size() + 1 &&
                                        separator_ != ' ' && cell_number(cells.front()));
  }

  void choose_columns(const Cells& first_row) {
    width_ = std::max(first_row.size(), header_.size());
    columns_ = columns_by_name(header_, variables_);
    if (!columns_.empty() && first_row.size() <= header_.size()) return;
    width_ = first_row.size();
    const auto is_filled = [](std::string_view cell) { return !cell.empty(); };
    const std::size_t margin =
        std::find_if(first_row.begin(), first_row.end(), is_filled) - first_row.begin();
    if (width_ - margin != variables_.size() + 1) refuse_width(width_ - margin);
    columns_.resize(variables_.size() + 1);
    std::iota(columns_.begin(), columns_.end(), margin);
  }

  [[noreturn]] void refuse_width(std::size_t found) const {
    const bool may_be_decimal = separator_ == ',' && found > variables_.size() + 1;
    throw InputError(where_, "expected " + expectation() + ", but found " + std::to_string(found) +
                                 (may_be_decimal ? "; name the columns in a header to pick some, "
                                                   "and use semicolons with decimal commas"
                                                 : ""));
  }

  double number_in(const Cells& cells, std::size_t column) {
    const std::string_view cell = column < cells.size() ? cells[column] : "";
    const std::optional<double> value = cell_number(cell);
    const auto place = [column] { return " in column " + std::to_string(column + 1); };
    if (cell.empty()) throw InputError(where_, "a number is missing" + place());
    if (!value) {
      throw InputError(where_, in_quotes(cell) + place() +
                                   " is not a finite number; write numbers as in -1234.5, without "
                                   "units or digit grouping");
    }
    has_points_ = has_points_ || cell.find('.') != std::string_view::npos;
    has_commas_ = has_commas_ || cell.find(',') != std::string_view::npos;
    if (has_points_ && has_commas_) {
      throw InputError(where_, in_quotes(cell) + place() +
                                   " is ambiguous, as the file's numbers have "
                                   "both points and commas; write them without digit grouping");
    }
    return *value;
  }

  void add_row(const Cells& cells) {
    if (cells.size() > width_) refuse_width(cells.size());
    std::vector<double>& times = samples_.times;
    const double time = number_in(cells, columns_[0]);
    if (times.size() >= 2 && time != times.back() &&
        (time > times.back()) != (times[1] > times[0])) {
      throw InputError(where_, "the time " + to_text(time, 15) + " follows " +
                                   to_text(times.back(), 15) +
                                   "; sort the rows of one period by time");
    }
    // Of rows with one time the last counts. A mesh point may end one interval and start the next,
    // and pandas heads unnamed columns with 0, 1, 2.
    if (times.empty() || time != times.back()) times.push_back(time);
    for (std::size_t k = 0; k < variables_.size(); ++k) {
      samples_.components[k].resize(times.size());
      samples_.components[k].back() = number_in(cells, columns_[k + 1]);
    }
  }

  Location where_;
  const std::vector<std::string>& variables_;
  char separator_ = ',';
  Cells header_;
  bool has_plain_header_ = false;
  std::vector<std::size_t> columns_;  // Of the time, then of each variable
  std::size_t width_ = 0;
  bool has_points_ = false;
  bool has_commas_ = false;
  Samples samples_;
};

}  // namespace

Orbit parse_csv_orbit(std::string_view bytes, const std::string& source,
                      const std::vector<std::string>& variables) {
  const std::string text = decode_text(bytes, source);
  return orbit_through(CsvReader(source, variables).read(text), {source});
}

}  // namespace ddesem
