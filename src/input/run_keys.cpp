#include "run_keys.hpp"

#include <algorithm>
#include <boost/program_options/options_description.hpp>
#include <boost/program_options/parsers.hpp>
#include <boost/program_options/variables_map.hpp>
#include <map>
#include <set>
#include <sstream>
#include <utility>

#include "ddesem/detail/input/text_file.hpp"
#include "ddesem/detail/support/limits.hpp"
#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "key_declaration.hpp"
#include "left_sides.hpp"

namespace ddesem {
namespace {

namespace options = boost::program_options;

std::vector<std::string> spellings_in(const SectionDeclaration& section) {
  std::vector<std::string> spellings;
  for (const KeyDeclaration& key : section.keys) {
    spellings.push_back(key.name);
    if (!key.alias.empty()) spellings.push_back(key.alias);
  }
  return spellings;
}

std::vector<std::string> section_names() {
  std::vector<std::string> names;
  for (const SectionDeclaration& section : declared_sections()) names.push_back(section.name);
  return names;
}

options::options_description declared_options() {
  options::options_description description;
  for (const SectionDeclaration& declared : declared_sections()) {
    const std::string& section = declared.name;
    const std::vector<std::string> keys = spellings_in(declared);
    for (const std::string& key : keys.empty() ? std::vector<std::string>{"*"} : keys) {
      description.add_options()((section + "." += key).c_str(), options::value<std::size_t>());
    }
  }
  return description;
}

std::string option_name(const RunKey& key) {
  return key.entry.section + "." + key.name;
}

[[noreturn]] void refuse_unknown_key(const IniEntry& entry) {
  const std::string& typed = entry.key.text;
  std::string advice;
  for (const SectionDeclaration& declared : declared_sections()) {
    const std::string& section = declared.name;
    const std::vector<std::string> keys = spellings_in(declared);
    const auto is_typed = [&](const std::string& key) {
      return key == typed || key == lower_case(typed);
    };
    if (section != entry.section && std::any_of(keys.begin(), keys.end(), is_typed)) {
      advice = "; it belongs under [" + section + "]";
      break;
    }
    if (section != entry.section) continue;
    advice = did_you_mean(typed, keys);
    if (advice.empty()) advice = "; its keys are " + join(keys);
  }
  throw InputError(entry.key.where,
                   "unknown key " + in_quotes(typed) + " in [" + entry.section + "]" + advice);
}

std::string key_name(const IniEntry& entry) {
  const SourceText key = without_quotes(entry.key);
  if (entry.section == "equations") return parse_equation_head(key).variable;
  if (entry.section == "definitions") return parse_definition_name(key);
  if (entry.section == "parameters" || entry.section == "sweep") return parse_name(key);
  if (entry.section == "constraints") return to_text(parse_expression(key));
  std::string name = lower_case(trim(key.text));
  if (name.find_first_not_of("abcdefghijklmnopqrstuvwxyz_") != std::string::npos) {
    refuse_unknown_key(entry);
  }
  if (name.size() == 1) name = trim(key.text);
  const KeyDeclaration* const declared = find_declaration(entry.section, name);
  return declared != nullptr ? declared->name : name;
}

// Counts names, numbers and signs without parsing, so that the refusal needs no memory.
void check_size_of_entries(const std::vector<IniEntry>& entries) {
  std::size_t count = 0;
  for (const IniEntry& entry : entries) {
    for (std::string_view text : {std::string_view(entry.key.text), {entry.value.text}}) {
      bool in_word = false;
      for (; !text.empty(); text.remove_prefix(first_character(text).size)) {
        const char32_t code = first_character(text).code;
        const bool letter =
            code < 0x80 && (std::isalnum(static_cast<int>(code)) != 0 || code == '.');
        if (!is_space(code) && !(letter && in_word)) ++count;
        in_word = letter;
      }
    }
    check_limit(entry.key.where, static_cast<double>(count), limits::symbols,
                "names, numbers and signs");
  }
}

std::vector<RunKey> named_keys(std::vector<IniEntry> entries) {
  check_size_of_entries(entries);
  std::vector<RunKey> keys;
  std::map<std::string, int> left_sides;
  for (IniEntry& entry : entries) {
    std::string name = key_name(entry);
    // Constraints may share a left side. An override replaces the first of them.
    if (entry.section == "constraints" && left_sides[name]++ > 0) {
      name += " " + std::to_string(left_sides[name]);
    }
    keys.push_back({std::move(name), std::move(entry)});
  }
  return keys;
}

IniEntry parse_override(const std::string& argument) {
  std::string text = decode_text(argument, "the command line");
  std::replace(text.begin(), text.end(), '\n', ' ');
  if (text.starts_with("--")) text.erase(0, 2);
  const std::size_t equals = text.find('=');
  const std::size_t dot = text.find('.');
  const Location where{"--" + text.substr(0, equals)};
  if (equals == std::string::npos || dot > equals) {
    throw InputError(where, "an override has the form --SECTION.KEY=VALUE, as in --mesh.m=4:40");
  }
  return {known_section(text.substr(0, dot), section_names(), where),
          {std::string(trim(text.substr(dot + 1, equals - dot - 1))), where},
          {std::string(trim(text.substr(equals + 1))), where}};
}

[[noreturn]] void refuse_second_key(const RunKey& first, const RunKey& second) {
  const std::string place =
      first.is_override() ? "on the command line" : "on line " + std::to_string(first.where().line);
  throw InputError(second.where(), in_quotes(second.name) + " is given twice in [" +
                                       second.entry.section + "], first " + place + "; remove one");
}

// Program_options reads the keys in their plain spelling, each with its index plus `offset` as the
// value, since it keeps no places. What is stored first wins.
void store_keys(const std::vector<RunKey>& keys, std::size_t offset,
                options::variables_map& chosen) {
  static const options::options_description declared = declared_options();
  std::stringstream plain;
  for (std::size_t i = 0; i < keys.size(); ++i) {
    plain << option_name(keys[i]) << '=' << std::to_string(offset + i) << '\n';
  }
  const auto find_key = [&keys](auto from, const std::string& name) {
    return std::find_if(from, keys.end(), [&](const RunKey& k) { return option_name(k) == name; });
  };
  try {
    // Stored on their own, so that a duplicate shows even where an override replaces it.
    const options::parsed_options parsed = options::parse_config_file(plain, declared);
    options::variables_map alone;
    options::store(parsed, alone);
    chosen.insert(alone.begin(), alone.end());
  } catch (const options::unknown_option& error) {
    refuse_unknown_key(find_key(keys.begin(), error.get_option_name())->entry);
  } catch (const options::multiple_occurrences& error) {
    const auto first = find_key(keys.begin(), error.get_option_name());
    refuse_second_key(*first, *find_key(first + 1, error.get_option_name()));
  }
}

// The file's keys that an override of another key puts out of use.
std::set<std::string> displaced_by(const std::vector<RunKey>& overrides) {
  std::set<std::string> displaced;
  for (const RunKey& key : overrides) {
    const KeyDeclaration* const declared = find_declaration(key.entry.section, key.name);
    if (declared == nullptr || key.entry.value.text.empty()) continue;
    for (const std::string& name : declared->displaces) {
      displaced.insert(key.entry.section + "." + name);
    }
  }
  return displaced;
}

std::string line_of(const RunKey& key) {
  const std::string& value = key.entry.value.text;
  if (value.empty()) return "";
  const KeyDeclaration* const declared = find_declaration(key.entry.section, key.name);
  const bool needs_quotes =
      declared != nullptr && declared->is_file_name && inside_quotes(value) == value;
  return key.entry.key.text + " = " + (needs_quotes ? '"' + value + '"' : value) + "\n";
}

// What to put in place of each range of bytes.
using Edits = std::map<std::pair<std::size_t, std::size_t>, std::string>;

// After the last key of the section, or under a new heading at the end of the text.
void add_lines(const std::vector<RunKey>& file, const std::vector<const RunKey*>& added,
               std::size_t text_size, Edits& edits) {
  std::string new_sections;
  for (const std::string& section : section_names()) {
    std::string lines;
    for (const RunKey* key : added) lines += key->entry.section == section ? line_of(*key) : "";
    if (lines.empty()) continue;
    const auto last = std::find_if(file.rbegin(), file.rend(),
                                   [&](const RunKey& key) { return key.entry.section == section; });
    if (last == file.rend()) {
      new_sections.append("\n[").append(section).append("]\n").append(lines);
    } else {
      edits[{last->entry.end, last->entry.end}] = lines;
    }
  }
  edits[{text_size, text_size}] += new_sections;
}

std::string edited(const std::string& text, const Edits& edits) {
  std::string result;
  std::size_t copied = 0;
  for (const auto& [range, lines] : edits) {
    result.append(text, copied, range.first - copied);
    if (!lines.empty() && !result.empty() && result.back() != '\n') result += '\n';
    result += lines;
    copied = range.second;
  }
  return result.append(text, copied);
}

}  // namespace

RunKeys::RunKeys(std::string text, const std::string& source,
                 const std::vector<std::string>& overrides, Warnings& warnings)
    : text_(std::move(text)), file_{source} {
  const std::vector<RunKey> file = named_keys(parse_ini(text_, source, section_names(), warnings));
  std::vector<IniEntry> arguments;
  std::transform(overrides.begin(), overrides.end(), std::back_inserter(arguments), parse_override);
  const std::vector<RunKey> given = named_keys(std::move(arguments));
  options::variables_map chosen;
  store_keys(given, file.size(), chosen);
  store_keys(file, 0, chosen);

  const std::set<std::string> displaced = displaced_by(given);
  std::set<const RunKey*> placed;
  Edits edits;
  for (const RunKey& key : file) {
    const auto index = chosen[option_name(key)].as<std::size_t>();
    if (index >= file.size()) {
      const RunKey& replacement = given[index - file.size()];
      edits[{key.entry.begin, key.entry.end}] = line_of(replacement);
      placed.insert(&replacement);
      if (!replacement.entry.value.text.empty()) keys_.push_back(replacement);
    } else if (displaced.contains(option_name(key))) {
      edits[{key.entry.begin, key.entry.end}] = "";
    } else if (trim(inside_quotes(key.entry.value.text)).empty()) {
      throw InputError(key.where(), in_quotes(key.entry.key.text) + " has no value");
    } else {
      keys_.push_back(key);
    }
  }
  std::vector<const RunKey*> added;
  for (const RunKey& key : given) {
    if (placed.contains(&key) || key.entry.value.text.empty()) continue;
    added.push_back(&key);
    keys_.push_back(key);
  }
  add_lines(file, added, text_.size(), edits);
  text_ = edited(text_, edits);
}

const RunKey* RunKeys::find(std::string_view section, std::string_view name) const {
  const auto found = std::find_if(keys_.begin(), keys_.end(), [&](const RunKey& key) {
    return key.entry.section == section && key.name == name;
  });
  return found == keys_.end() ? nullptr : &*found;
}

std::vector<const RunKey*> RunKeys::in_section(std::string_view section) const {
  std::vector<const RunKey*> keys;
  for (const RunKey& key : keys_) {
    if (key.entry.section == section) keys.push_back(&key);
  }
  return keys;
}

}  // namespace ddesem
