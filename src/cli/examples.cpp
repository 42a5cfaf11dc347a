#include "examples.hpp"

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <map>
#include <sstream>
#include <vector>

#include "ddesem/detail/support/suggest.hpp"
#include "ddesem/detail/support/text.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {
namespace {

using Examples = std::map<std::string, std::filesystem::path>;

// A run file goes by its name without .ini, and the job script by its whole name.
Examples find_examples() {
  std::error_code error;
  const std::filesystem::path prefix =
      std::filesystem::read_symlink("/proc/self/exe", error).parent_path().parent_path();
  Examples examples;
  for (const char* folder : {"share/ddesem/examples", "runs"}) {
    for (const auto& entry : std::filesystem::directory_iterator(prefix / folder, error)) {
      const std::filesystem::path& path = entry.path();
      if (path.extension() == ".ini") examples[path.stem()] = path;
      if (path.extension() == ".sbatch") examples[path.filename()] = path;
    }
    if (!examples.empty()) return examples;
  }
  throw RunError("the examples are missing from " + (prefix / "share/ddesem/examples").string());
}

std::string first_comment(const std::filesystem::path& path) {
  std::ifstream in(path);
  for (std::string line; std::getline(in, line);) {
    if (line.starts_with("# ")) return std::string(trim(line.substr(2)));
  }
  return "";
}

// The file itself, and any CSV file beside it that it names as its start.
std::vector<std::filesystem::path> files_of_example(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  std::vector<std::filesystem::path> files{path};
  for (const auto& entry : std::filesystem::directory_iterator(path.parent_path())) {
    if (entry.path().extension() == ".csv" &&
        text.str().find(entry.path().filename()) != std::string::npos) {
      files.push_back(entry.path());
    }
  }
  return files;
}

}  // namespace

std::string list_examples() {
  const Examples examples = find_examples();
  std::size_t width = 0;
  for (const auto& [name, path] : examples) width = std::max(width, name.size());
  std::ostringstream text;
  for (const auto& [name, path] : examples) {
    text << name << std::string(width + 2 - name.size(), ' ') << first_comment(path) << '\n';
  }
  text << "\n'ddesem example NAME' writes one into the current folder.\n";
  return text.str();
}

std::string write_example(const std::string& name) {
  namespace fs = std::filesystem;
  const Examples examples = find_examples();
  const auto found = examples.find(name.ends_with(".ini") ? name.substr(0, name.size() - 4) : name);
  if (found == examples.end()) {
    std::vector<std::string> names;
    for (const auto& [known, path] : examples) names.push_back(known);
    const std::string hint = did_you_mean(name, names);
    throw InputError("there is no example " + in_quotes(name) +
                     (hint.empty() ? "; 'ddesem example' lists them" : hint));
  }
  const std::vector<fs::path> files = files_of_example(found->second);
  for (const fs::path& file : files) {
    if (fs::exists(fs::symlink_status(file.filename()))) {
      throw InputError(Location{file.filename()},
                       "already exists; move it away, or go to another folder");
    }
  }
  std::string text;
  for (const fs::path& file : files) {
    std::error_code error;
    if (!fs::copy_file(file, file.filename(), error)) {
      throw InputError(Location{file.filename()}, "cannot be written: " + error.message());
    }
    fs::permissions(file.filename(), fs::perms::owner_write, fs::perm_options::add, error);
    text += "wrote " + file.filename().string() + "\n";
  }
  const std::string written = found->second.filename();
  return text + (written.ends_with(".ini")
                     ? "next: ddesem run " + written + "\n"
                     : "next: edit its first lines, then sbatch " + written + " RUN.ini\n");
}

}  // namespace ddesem
