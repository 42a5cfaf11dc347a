#include "ini.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "ddesem/detail/input/text_file.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"

namespace ddesem {
namespace {

constexpr std::size_t nowhere = std::string_view::npos;

char32_t first_plain(std::string_view text) {
  return plain_character(first_character(text).code);
}

bool is_quote(char32_t code) {
  return code == '"' || code == '\'';
}

// The length of the quoted text that starts `text`, with both marks; 0 if there is none.
std::size_t quoted_length(std::string_view text) {
  const char32_t mark = first_plain(text);
  if (!is_quote(mark)) return 0;
  for (std::size_t i = first_character(text).size; i < text.size();) {
    const Character c = first_character(text.substr(i));
    i += c.size;
    if (plain_character(c.code) == mark) return i;
  }
  return 0;
}

// A quoted value protects the comment signs in it, and MATLAB's [1; 2] protects its semicolons.
std::size_t comment_start(std::string_view line) {
  std::size_t at = line.find_first_of("=#;%");
  if (at != nowhere && line[at] == '=') {
    const std::string_view value = trim(line.substr(at + 1));
    at = line.find_first_of("#;%", value.data() - line.data() + quoted_length(value));
  }
  if (at == nowhere || line[at] != ';') return at;
  const std::size_t bracket = line.find_last_of("[]", at);
  const std::size_t closing = line.find_first_of("]#%", at);
  if (bracket == nowhere || line[bracket] != '[' || closing == nowhere || line[closing] != ']') {
    return at;
  }
  return line.find_first_of("#;%", closing);
}

// Takes off the end of `content` what Python, MATLAB or Fortran write before a continuation line.
bool remove_continuation_mark(std::string_view& content) {
  for (const std::string_view mark : {"\\", "...", "…", "&"}) {
    if (!content.ends_with(mark)) continue;
    content = trim(content.substr(0, content.size() - mark.size()));
    return true;
  }
  return false;
}

bool is_operator(char32_t code) {
  return std::u32string_view(U"+-*/^,:=").find(code) != nowhere;
}

// The lines of one entry, as far as they have been read.
struct OpenEntry {
  SourceText lines;  // From column 1, so that every character keeps its place
  std::size_t begin = 0;
  std::size_t end = 0;
  int last_line = 0;
  std::size_t indent = 0;
  int brackets = 0;
  bool has_equals = false;
  bool ends_in_operator = false;
  bool marked = false;

  bool wants_more() const { return marked || ends_in_operator || brackets > 0; }
};

class IniReader {
 public:
  IniReader(const std::string& source, const std::vector<std::string>& sections, Warnings& warnings)
      : source_(source), sections_(sections), warnings_(warnings) {}

  std::vector<IniEntry> read(std::string_view text) {
    for (std::string_view rest = text; !rest.empty();) {
      ++line_;
      const std::size_t begin = text.size() - rest.size();
      const std::string_view line = take_line(rest);
      read_line(line, begin, text.size() - rest.size());
    }
    finish_entry();
    return std::move(entries_);
  }

 private:
  void read_line(std::string_view line, std::size_t begin, std::size_t end) {
    const std::size_t comment = comment_start(line);
    std::string_view content = trim(line.substr(0, comment));
    if (content.empty()) return;
    if (comment != nowhere) check_comment(line, comment);
    if (is_header(content)) return start_section(content);
    const std::size_t indent = count_characters(line.substr(0, content.data() - line.data()));
    if (!continues_entry(content, indent)) {
      finish_entry();
      open_ = OpenEntry{{"", {source_, line_, 1}}, begin, end, line_, indent};
    }
    OpenEntry& entry = *open_;
    entry.marked = remove_continuation_mark(content);
    entry.lines.text.append(line_ - entry.last_line, '\n').append(indent, ' ').append(content);
    // Fortran may repeat its mark at the start of the next line.
    if (content.starts_with('&') && entry.last_line < line_) {
      entry.lines.text[entry.lines.text.size() - content.size()] = ' ';
    }
    entry.end = end;
    entry.last_line = line_;
    entry.has_equals = entry.has_equals || content.find('=') != nowhere;
    for (; !content.empty(); content.remove_prefix(first_character(content).size)) {
      entry.brackets += bracket_step(first_plain(content));
      entry.ends_in_operator = is_operator(first_plain(content));
    }
  }

  // Comments that may have been meant as part of the value.
  void check_comment(std::string_view line, std::size_t comment) {
    const Location where{source_, line_,
                         static_cast<int>(count_characters(line.substr(0, comment))) + 1};
    const std::string_view remark = trim(line.substr(comment + 1));
    if (line[comment] == '%' && remark.empty() && is_digit(line[comment - 1])) {
      throw InputError(where, "'%' starts a comment, not a percentage; write 0.05 for 5%");
    }
    if (line[comment] == ';' && remark.find_first_of("0123456789") != nowhere &&
        remark.find_first_not_of("0123456789.,;:+-e ") == nowhere) {
      warnings_.add(where, "';' starts a comment, so " + in_quotes(remark) +
                               " is ignored; separate values with commas");
    }
  }

  bool is_header(std::string_view content) const {
    if (!content.starts_with('[')) return false;
    if (!open_ || !open_->wants_more()) return content.find('=') == nowhere;
    const std::string name = lower_case(trim(content.substr(1, content.size() - 2)));
    return std::find(sections_.begin(), sections_.end(), name) != sections_.end();
  }

  void start_section(std::string_view header) {
    finish_entry();
    const Location where{source_, line_};
    if (header.find(']') != header.size() - 1) {
      throw InputError(where, "a section's name stands alone on its line, as in [mesh]; found " +
                                  in_quotes(header));
    }
    section_ = known_section(trim(header.substr(1, header.size() - 2)), sections_, where);
  }

  bool continues_entry(std::string_view content, std::size_t indent) const {
    if (!open_) return false;
    if (open_->has_equals && content.find('=') != nowhere) return false;
    if (open_->wants_more() || is_operator(first_plain(content))) return true;
    return open_->has_equals && indent > open_->indent;
  }

  void finish_entry() {
    if (!open_) return;
    const std::string_view text = open_->lines.text;
    Locator locator(open_->lines);
    const Location where = locator.place_of(trim(text));
    if (open_->marked) {
      throw InputError({source_, open_->last_line},
                       "this line ends in a continuation mark, but no line continues it");
    }
    const std::size_t equals = text.find('=');
    if (equals == nowhere || trim(text.substr(0, equals)).empty()) {
      throw InputError(where, "expected 'KEY = VALUE' or '[SECTION]', but found " +
                                  in_quotes(trim(text)) + "; a comment starts with '#'");
    }
    if (section_.empty()) {
      throw InputError(where,
                       "this line stands before any section; put a heading such as "
                       "[equations] above it");
    }
    check_limit(where, static_cast<double>(entries_.size() + 1), limits::keys, "keys");
    entries_.push_back({section_, locator.source_of(trim(text.substr(0, equals))),
                        locator.source_of(trim(text.substr(equals + 1))), open_->begin,
                        open_->end});
    open_.reset();
  }

  const std::string& source_;
  const std::vector<std::string>& sections_;
  Warnings& warnings_;
  std::vector<IniEntry> entries_;
  std::optional<OpenEntry> open_;
  std::string section_;
  int line_ = 0;
};

}  // namespace

std::string known_section(std::string_view name, const std::vector<std::string>& sections,
                          const Location& where) {
  std::string section = lower_case(name);
  if (std::find(sections.begin(), sections.end(), section) != sections.end()) return section;
  const std::string suggestion = did_you_mean(section, sections);
  throw InputError(where,
                   "unknown section " + in_quotes(name) +
                       (suggestion.empty() ? "; the sections are " + join(sections) : suggestion));
}

std::vector<IniEntry> parse_ini(std::string_view text, const std::string& source,
                                const std::vector<std::string>& sections, Warnings& warnings) {
  return IniReader(source, sections, warnings).read(text);
}

SourceText without_quotes(const SourceText& value) {
  // Elsewhere than at the start, a single quotation mark is a prime.
  const char32_t mark = first_plain(value.text) == '\'' ? '\'' : '"';
  SourceText result{"", value.where};
  bool open = false;
  for (std::string_view rest = value.text; !rest.empty();) {
    const Character c = first_character(rest);
    const bool is_mark = plain_character(c.code) == mark;
    open = open != is_mark;
    result.text += is_mark ? " " : rest.substr(0, c.size);
    rest.remove_prefix(c.size);
  }
  if (open) throw InputError(value.where, "a quotation mark is never closed");
  return result;
}

std::string inside_quotes(std::string_view value) {
  if (value.empty() || quoted_length(value) != value.size()) return std::string(value);
  const char32_t mark = first_plain(value);
  value.remove_prefix(first_character(value).size);
  std::size_t length = 0;
  while (first_plain(value.substr(length)) != mark) {
    length += first_character(value.substr(length)).size;
  }
  return std::string(value.substr(0, length));
}

}  // namespace ddesem
