// Lets a long computation that was stopped go on, with no need to save its state: it runs again
// from the start, and its costly calls are answered from the logbook until that runs out.
//
// The computation must make the same calls in the same order each time, and the answer to a call
// must not depend on the calls before it. A call is known by its number, so equal arguments for
// another model are another call. A hash of its arguments shows if the two runs have parted.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <typeinfo>
#include <utility>
#include <vector>

#include "ddesem/detail/support/machine.hpp"
#include "ddesem/detail/support/member_bytes.hpp"
#include "ddesem/support/error.hpp"

namespace ddesem {

/// Where the pages of a logbook outlast their process. They must come from this build alone.
class PageStore {
 public:
  virtual ~PageStore() = default;

  /// The oldest page that has not been read, of those that earlier runs left.
  virtual std::optional<Bytes> next() = 0;
  /// Behind the others. Returns false if there is no room.
  virtual bool append(const Bytes& page) = 0;
  virtual void clear() = 0;
};

/// These decide what is kept, and so how long a resumed run takes, but never its result.
struct LogbookSettings {
  /// Nothing is hashed or copied before this, so that short computations pay nothing.
  double quiet_seconds = 0.25;
  /// The work that a killed process loses.
  double seconds_per_page = 1;
  /// An answer that is computed faster than a slow disk takes it is not kept.
  double bytes_per_second = 5e7;
};

class Logbook {
 public:
  explicit Logbook(PageStore& store, LogbookSettings settings = {});

  /// What `compute()` returns, or the NumericalError that it throws. `arguments` are what it
  /// depends on, and it must leave them as they are. Calls within `compute` are not logged.
  template <class Compute, class... Arguments>
  auto answer(const Compute& compute, const Arguments&... arguments) -> decltype(compute());

  /// For a `compute` that fetches an answer made earlier or elsewhere: the time that this took.
  void credit(double seconds) { credit_ += seconds; }

  /// To be called now and then: saves a page if one is due.
  void poll();
  /// Saves all answers so far.
  void save();

  /// The calls that were answered from the store.
  std::size_t recalled() const { return recalled_; }
  /// Whether the store has refused a page. Nothing is kept after that.
  bool is_full() const { return is_full_; }

 private:
  struct Entry {
    std::uint64_t call = 0;
    std::size_t question = 0;  ///< The hash of its arguments.
    bool has_failed = false;
    Bytes answer;  ///< The message, if it has failed.
  };

  /// Marks a call as under way while it lives.
  class Call {
   public:
    explicit Call(Logbook& logbook) : logbook_(logbook) { logbook_.is_in_call_ = true; }
    ~Call() { logbook_.is_in_call_ = false; }
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;

   private:
    Logbook& logbook_;
  };

  /// Counts a call, and says whether the store has an entry with its number.
  bool begin_call();
  /// That entry, unless it answers another question.
  std::optional<Entry> recall(std::size_t question);
  void turn_page();
  bool is_recording() const;
  bool is_worth_keeping(std::size_t bytes, double seconds) const;
  void record(Entry entry);

  PageStore& store_;
  LogbookSettings settings_;
  Stopwatch clock_;
  std::uint64_t call_ = 0;
  bool is_in_call_ = false;
  bool is_full_ = false;
  std::size_t recalled_ = 0;
  std::vector<Entry> ahead_;  ///< What is left of the page being read, the next entry last.
  std::vector<Entry> unsaved_;
  double unsaved_since_ = 0;
  double credit_ = 0;  ///< Of the call under way.
};

template <class Compute, class... Arguments>
auto Logbook::answer(const Compute& compute, const Arguments&... arguments) -> decltype(compute()) {
  if (is_in_call_) return compute();
  const Call under_way(*this);
  const auto question = [&] {
    Bytes bytes = typeid(Compute).name();
    (member_bytes::write(bytes, arguments), ...);
    return std::hash<Bytes>()(bytes);
  };
  decltype(compute()) result{};
  if (const std::optional<Entry> entry = begin_call() ? recall(question()) : std::nullopt) {
    if (entry->has_failed) throw NumericalError(entry->answer);
    ByteReader reader(entry->answer);
    member_bytes::read(reader, result);
    return result;
  }
  const Stopwatch taken;
  credit_ = 0;
  try {
    result = compute();
  } catch (const NumericalError& error) {
    // A derived error holds more than its message, so its call is made again.
    if (is_recording() && typeid(error) == typeid(NumericalError)) {
      record({call_, question(), true, error.what()});
    }
    throw;
  }
  if (is_recording()) {
    const double seconds = taken.seconds() + credit_;
    Bytes bytes;
    member_bytes::write(bytes, result);
    if (is_worth_keeping(bytes.size(), seconds))
      record({call_, question(), false, std::move(bytes)});
  }
  return result;
}

/// `Logbook::answer`, or just `compute()` if there is no logbook.
template <class Compute, class... Arguments>
auto logged(Logbook* logbook, const Compute& compute, const Arguments&... arguments) {
  return logbook != nullptr ? logbook->answer(compute, arguments...) : compute();
}

}  // namespace ddesem
