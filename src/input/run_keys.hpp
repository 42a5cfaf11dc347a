// The keys of a run file after the command line's overrides.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "ini.hpp"

namespace ddesem {

struct RunKey {
  /// The declared spelling of a fixed key; otherwise the variable, definition or parameter.
  std::string name;
  IniEntry entry;

  const Location& where() const { return entry.key.where; }
  SourceText value() const { return without_quotes(entry.value); }
  bool is_override() const { return where().line == 0; }
};

class RunKeys {
 public:
  /// Throws InputError for a key that is unknown, given twice or without a value.
  RunKeys(std::string text, const std::string& source, const std::vector<std::string>& overrides,
          Warnings& warnings);

  /// Null if the key is not given.
  const RunKey* find(std::string_view section, std::string_view name) const;

  /// In the file's order. An override takes the place of the key it replaces, or comes last.
  std::vector<const RunKey*> in_section(std::string_view section) const;

  /// The file as it was typed, with the overrides written into it.
  const std::string& text() const { return text_; }

  /// For a message about the file as a whole.
  const Location& file() const { return file_; }

 private:
  std::vector<RunKey> keys_;
  std::string text_;
  Location file_;
};

}  // namespace ddesem
