// The ways in which the library fails. Only `cli` turns them into messages and exit statuses.
#pragma once

#include <stdexcept>
#include <string>

namespace ddesem {

/// A place in the user's input. Lines and columns count from 1; 0 means unknown.
struct Location {
  std::string source;  ///< A file name, or the command-line option that gave the text.
  int line = 0;
  int column = 0;
};

/// "mg.ini:2:19", leaving out what is unknown.
std::string to_text(const Location& where);

/// The input is wrong, and the user can mend it.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
  InputError(const Location& where, const std::string& cause);
};

/// The input is well formed, but the work could not be done: a library, the disk or the machine
/// failed. It says nothing about the equations, so it never becomes a result.
class RunError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The computation ran as it should and found no answer, as when Newton's method diverges. It would
/// fail in the same way again, so it may be stored as a result.
class NumericalError : public RunError {
 public:
  using RunError::RunError;
};

/// Calls a model. A model uses no library, so whatever RunError it throws is numerical.
template <class Call>
auto in_model(const Call& call) {
  try {
    return call();
  } catch (const RunError& error) {
    throw NumericalError(error.what());
  }
}

}  // namespace ddesem
