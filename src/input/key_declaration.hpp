// What there is to know about a key of the run file, stated once for the parser, for
// `ddesem check` and for the settings text of the results file.
#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "ddesem/detail/input/keywords.hpp"
#include "ddesem/detail/input/run_file.hpp"
#include "scope.hpp"
#include "setting_text.hpp"
#include "value_list.hpp"

namespace ddesem {

/// A run file on its way into a study, which has its model and all earlier keys.
struct KeyReading {
  const RunKeys& keys;
  Scope& scope;
  Warnings& warnings;
  Study& study;
  std::filesystem::path folder;    ///< Where a file that a key names is looked for.
  std::vector<ValueList> swept{};  ///< The lists of [sweep], whose values are not written out yet.
};

/// A key's default is what a new Study holds, unless `otherwise` says more. Its functions throw
/// InputError.
struct KeyDeclaration {
  using Text = std::function<std::string(const Study&)>;

  std::string name;
  std::string alias{};  ///< A second spelling.
  /// Called if the key is given. Empty for one that its section reads together with others.
  std::function<void(const RunKey&, KeyReading&)> read{};
  /// Called if it is not given, for a default that depends on the rest of the file.
  std::function<void(KeyReading&)> otherwise{};
  /// Its value in the settings text, which must not change once it is released.
  Text setting{};
  /// Its line in `ddesem check`; none if that is empty. Without `shown` the line is
  /// "NAME = SETTING", if the key is given and differs from its default.
  Text shown{};
  std::string heading{};  ///< Of that line, if it is not the section's name.
  /// The keys of its section that an override of this one takes out of the file.
  std::vector<std::string> displaces{};
  bool is_file_name = false;
};

struct SectionDeclaration {
  std::string name;
  std::vector<KeyDeclaration> keys{};  ///< None where the user chooses them.
  /// Called after its keys are read, for what concerns several of them.
  std::function<void(KeyReading&)> complete{};
  /// Settings that tell apart what earlier releases took for the same run.
  std::function<std::vector<Setting>(const Study&)> distinctions{};
};

/// In the order in which they are read and shown.
const std::vector<SectionDeclaration>& declared_sections();

/// By either spelling; null if there is none.
const KeyDeclaration* find_declaration(std::string_view section, std::string_view name);

void read_section(const SectionDeclaration& section, KeyReading& reading);

/// Appends to `run.settings` and `run.description` what the keys say about `run.study`.
void describe_sections(const RunKeys& keys, RunFile& run);

/// The key's value in lower case.
std::string word_of(const RunKey& key);

/// The position of the key's value among `keywords`, in any letter case. `besides` tells what else
/// the key may be, as in " or a number".
std::size_t read_keyword(const RunKey& key, const Keywords& keywords,
                         std::string_view besides = {});

/// Nothing if the value is no way of saying yes or no.
std::optional<bool> yes_or_no(const RunKey& key);

int read_whole_number(const RunKey& key, std::size_t least, std::size_t most, Scope& scope);
double read_positive(const RunKey& key, Scope& scope);

// The usual kinds of key. `path` leads from a Study to the member that holds the value, as in
// switch_key<&Study::solver, &SolverOptions::condition>("condition").

template <auto... path, class AnyStudy>
auto& member_at(AnyStudy& study) {
  return (study.*....*path);
}

template <auto... path>
std::string setting_at(const Study& study) {
  return setting_text(member_at<path...>(study));
}

template <auto... path>
KeyDeclaration keyword_key(const std::string& name, const Keywords& keywords) {
  return {.name = name,
          .read =
              [keywords](const RunKey& key, KeyReading& reading) {
                auto& value = member_at<path...>(reading.study);
                value = std::remove_reference_t<decltype(value)>(read_keyword(key, keywords));
              },
          .setting =
              [keywords](const Study& study) {
                return keyword_of(member_at<path...>(study), keywords);
              }};
}

template <auto... path>
KeyDeclaration switch_key(const std::string& name) {
  return {.name = name,
          .read =
              [](const RunKey& key, KeyReading& reading) {
                const std::optional<bool> value = yes_or_no(key);
                member_at<path...>(reading.study) =
                    value ? *value : read_keyword(key, {"yes", "no"}) == 0;
              },
          .setting = [](const Study& study) { return member_at<path...>(study) ? "yes" : "no"; }};
}

template <auto... path>
KeyDeclaration whole_key(const std::string& name, std::size_t least, std::size_t most) {
  return {.name = name,
          .read =
              [=](const RunKey& key, KeyReading& reading) {
                member_at<path...>(reading.study) =
                    read_whole_number(key, least, most, reading.scope);
              },
          .setting = setting_at<path...>};
}

template <auto... path>
KeyDeclaration positive_key(const std::string& name) {
  return {.name = name,
          .read =
              [](const RunKey& key, KeyReading& reading) {
                member_at<path...>(reading.study) = read_positive(key, reading.scope);
              },
          .setting = setting_at<path...>};
}

}  // namespace ddesem
