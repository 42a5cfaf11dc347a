#include "key_declaration.hpp"

#include <algorithm>

#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "sections.hpp"

namespace ddesem {
namespace {

Quad read_one_number(const RunKey& key, Scope& scope) {
  return scope.number(exactly_items(key.value(), 1, "for " + in_quotes(key.name)).front());
}

void describe_key(const std::string& section, const KeyDeclaration& key, bool is_given,
                  RunFile& run) {
  std::string line;
  if (key.setting) {
    Study defaults;
    defaults.model = run.study.model;
    const std::string value = key.setting(run.study);
    const bool is_default = !is_given || value == key.setting(defaults);
    run.settings.push_back({section + "." + key.name, abridged(value), is_default});
    if (!is_default) line = key.name + " = " + abridged(value);
  }
  if (key.shown) line = key.shown(run.study);
  if (!line.empty()) run.description.push_back({key.heading.empty() ? section : key.heading, line});
}

}  // namespace

const std::vector<SectionDeclaration>& declared_sections() {
  static const std::vector<SectionDeclaration> sections = {
      {"equations"},    {"definitions"},     {"parameters"},   {"constraints"},
      mesh_section(),   sweep_section(),     start_section(),  branch_section(),
      solver_section(), stability_section(), output_section(), simulation_section(),
  };
  return sections;
}

const KeyDeclaration* find_declaration(std::string_view section, std::string_view name) {
  for (const SectionDeclaration& declared : declared_sections()) {
    if (declared.name != section) continue;
    for (const KeyDeclaration& key : declared.keys) {
      if (key.name == name || (!key.alias.empty() && key.alias == name)) return &key;
    }
  }
  return nullptr;
}

void read_section(const SectionDeclaration& section, KeyReading& reading) {
  for (const KeyDeclaration& key : section.keys) {
    const RunKey* const given = reading.keys.find(section.name, key.name);
    if (given != nullptr && key.read) key.read(*given, reading);
    if (given == nullptr && key.otherwise) key.otherwise(reading);
  }
  if (section.complete) section.complete(reading);
}

void describe_sections(const RunKeys& keys, RunFile& run) {
  std::vector<Setting> distinctions;
  for (const SectionDeclaration& section : declared_sections()) {
    for (const KeyDeclaration& key : section.keys) {
      describe_key(section.name, key, keys.find(section.name, key.name) != nullptr, run);
    }
    if (!section.distinctions) continue;
    for (const Setting& setting : section.distinctions(run.study)) {
      distinctions.push_back({section.name + "." + setting.key, abridged(setting.value), true});
    }
  }
  run.settings.insert(run.settings.end(), distinctions.begin(), distinctions.end());
}

std::string word_of(const RunKey& key) {
  return lower_case(trim(key.value().text));
}

std::size_t read_keyword(const RunKey& key, const Keywords& keywords, std::string_view besides) {
  const std::string word = word_of(key);
  const auto found = std::find(keywords.begin(), keywords.end(), word);
  if (found != keywords.end()) return found - keywords.begin();
  throw InputError(key.entry.value.where,
                   in_quotes(key.name) + " is one of " + join(keywords) + std::string(besides) +
                       ", not " + in_quotes(trim(key.value().text)) + did_you_mean(word, keywords));
}

std::optional<bool> yes_or_no(const RunKey& key) {
  const std::string word = word_of(key);
  if (std::ranges::count(Keywords{"yes", "true", "on", "1"}, word) > 0) return true;
  if (std::ranges::count(Keywords{"no", "false", "off", "0"}, word) > 0) return false;
  return std::nullopt;
}

int read_whole_number(const RunKey& key, std::size_t least, std::size_t most, Scope& scope) {
  return whole_number(read_one_number(key, scope), least, most, in_quotes(key.name),
                      key.entry.value.where);
}

double read_positive(const RunKey& key, Scope& scope) {
  const auto value = static_cast<double>(read_one_number(key, scope));
  if (value > 0) return value;
  throw InputError(key.entry.value.where,
                   in_quotes(key.name) + " is " + to_text(value) + ", but must be positive");
}

}  // namespace ddesem
