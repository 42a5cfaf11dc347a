#include "ddesem/detail/support/logbook.hpp"

#include <algorithm>

namespace ddesem {

Logbook::Logbook(PageStore& store, LogbookSettings settings) : store_(store), settings_(settings) {
  turn_page();
}

void Logbook::turn_page() {
  const std::optional<Bytes> page = store_.next();
  if (!page) return;
  ByteReader reader(*page);
  member_bytes::read(reader, ahead_);
  std::ranges::reverse(ahead_);
}

bool Logbook::begin_call() {
  ++call_;
  return !ahead_.empty() && ahead_.back().call <= call_;
}

std::optional<Logbook::Entry> Logbook::recall(std::size_t question) {
  if (ahead_.back().call != call_ || ahead_.back().question != question) {
    ahead_.clear();
    store_.clear();
    return std::nullopt;
  }
  Entry entry = std::move(ahead_.back());
  ahead_.pop_back();
  if (ahead_.empty()) turn_page();
  ++recalled_;
  return entry;
}

// Entries are added only behind the last that is stored, so that they stay in the order of calls.
bool Logbook::is_recording() const {
  return ahead_.empty() && !is_full_ &&
         (recalled_ > 0 || clock_.seconds() >= settings_.quiet_seconds);
}

bool Logbook::is_worth_keeping(std::size_t bytes, double seconds) const {
  return static_cast<double>(bytes + sizeof(Entry)) / settings_.bytes_per_second <= seconds;
}

void Logbook::record(Entry entry) {
  if (unsaved_.empty()) unsaved_since_ = clock_.seconds();
  unsaved_.push_back(std::move(entry));
  poll();
}

void Logbook::poll() {
  if (!unsaved_.empty() && clock_.seconds() - unsaved_since_ >= settings_.seconds_per_page) save();
}

void Logbook::save() {
  if (unsaved_.empty()) return;
  Bytes page;
  member_bytes::write(page, std::exchange(unsaved_, {}));
  is_full_ = !store_.append(page);
}

}  // namespace ddesem
